const RULES = {
  name: [/\S/, "Tell us who to deliver to."],
  email: [/^[^\s@]+@[^\s@]+\.[^\s@]+$/, "An email address looks like name@example.com."],
  postcode: [/^[\dA-Z][\dA-Z -]{1,8}[\dA-Z]$/i, "A postcode has 3 to 10 letters or digits."],
};

/** Anything with `safeParse` is a schema. One from Zod or Valibot would go in the same place. */
export const Customer = {
  safeParse(form) {
    const data = {};
    const issues = [];
    for (const [field, [pattern, message]] of Object.entries(RULES)) {
      data[field] = String(form?.[field] ?? "").trim();
      if (!pattern.test(data[field])) issues.push({ path: [field], message });
    }
    return issues.length ? { success: false, error: { issues } } : { success: true, data };
  },
};
