import { Refusal } from "./refusal.ts";

const MAX_LENGTH = 64;
const WINDOWS_DEVICES = /^(con|prn|aux|nul|com\d|lpt\d)$/;

/** One name, as a file, a key and a class spell it. */
export interface Name {
  kebab: string;
  camel: string;
  pascal: string;
}

/** Reads a name in any case. `suffix` is the word that generated code adds, and may be typed. */
export function parseName(text: string, suffix: "actor" | "middleware" | "workflow"): Name {
  const refuse = (rule: string) =>
    new Refusal("usage", `${JSON.stringify(text)} cannot be the ${suffix}'s name: ${rule}.`);
  if (!/^[\w -]*$/.test(text)) {
    throw refuse('use only A to Z, digits, "-" and "_"');
  }
  if (!/^[a-z]/i.test(text)) throw refuse("it must begin with a letter");
  if (text.length > MAX_LENGTH) {
    throw refuse(`it has over ${MAX_LENGTH} characters`);
  }

  const words = text
    .replace(/[ _-]+(?=\d)/g, "")
    .split(/[ _-]+|(?<=[a-z\d])(?=[A-Z][a-z])|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/)
    .filter(Boolean)
    .map((word) => word.toLowerCase());
  while (words.length > 1 && words.at(-1) === suffix) words.pop();
  const kebab = words.join("-");
  if (WINDOWS_DEVICES.test(kebab)) {
    throw refuse("Windows allows no file of that name");
  }
  const capitals = words.map((word) => word[0]!.toUpperCase() + word.slice(1));
  return { kebab, camel: words[0] + capitals.slice(1).join(""), pascal: capitals.join("") };
}

/** Whether two spellings differ only in case and separators. */
export function sameName(one: string, other: string): boolean {
  const letters = (text: string) => text.replace(/[ _-]/g, "").toLowerCase();
  return letters(one) === letters(other);
}
