import { byId, showTopic } from "./dom.js";
import { money } from "./money.js";

function say(text, isError = false) {
  byId("receipt").textContent = text;
  byId("receipt").classList.toggle("error", isError);
}

function showIssues(form, issues) {
  for (const input of form.querySelectorAll("input")) {
    const issue = issues.find(({ path }) => path[0] === input.name);
    input.ariaInvalid = !!issue;
    byId(`${input.name}-error`).textContent = issue?.message ?? "";
  }
  form.querySelector('[aria-invalid="true"]')?.focus();
}

export function showPayment(payment) {
  showTopic(payment, "status", "payment-status");
  showTopic(payment, "restarts", "restarts");
  payment.subscribe("status", (_, status) => {
    byId("crash").disabled = byId("payment-status").classList.toggle(
      "down",
      status === "restarting",
    );
  });

  for (const [name, value] of Object.entries(payment.peek("customer"))) {
    byId("checkout").elements[name].value = value;
  }

  byId("crash").onclick = () => payment.ask("crash");
  byId("checkout").onsubmit = async (event) => {
    event.preventDefault();
    byId("pay").disabled = true;
    say("Waiting for the payment actor…");
    const [receipt, error] = await payment.ask(
      "pay",
      Object.fromEntries(new FormData(event.target)),
    );
    byId("pay").disabled = false;
    const issues = error?.errcode === "VALIDATION_ERROR" ? error.errdata : [];
    showIssues(event.target, issues);
    if (issues.length) say("");
    else if (error) say(error.errmsg, true);
    else say(`Paid ${money(receipt.total)}. The receipt goes to ${receipt.email}.`);
  };
}
