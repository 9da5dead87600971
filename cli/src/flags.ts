import { FRAMEWORKS } from "./templates/frameworks.ts";
import { type RuntimeName, RUNTIMES } from "./templates/runtimes.ts";

export interface Flag {
  type: "string" | "boolean";
  short?: string;
  /** What stands for its value in the help, or the values that it takes. */
  value?: string | readonly string[];
  help: string;
}

export const FLAGS = {
  "framework": {
    type: "string",
    value: Object.keys(FRAMEWORKS) as (keyof typeof FRAMEWORKS)[],
    help: "Instead of the detected one",
  },
  "devtools": { type: "boolean", help: "Show DevTools in development" },
  "no-devtools": { type: "boolean", help: "Leave DevTools out" },
  "class": { type: "boolean", help: "Write a class instead of using defineActor" },
  "test": {
    type: "string",
    value: ["vitest", "jest", "node", "deno", "none"],
    help: "The test's runner, instead of the detected one",
  },
  "runtime": {
    type: "string",
    value: Object.keys(RUNTIMES) as RuntimeName[],
    help: "What runs the server, instead of the package manager's runtime",
  },
  "name": { type: "string", value: "name", help: "The middleware's name; by default its kind" },
  "add-persistence": { type: "boolean", help: "Keep its state in localStorage" },
  "add-validation": { type: "boolean", help: "Check its payloads with Zod" },
  "json": { type: "boolean", help: "Print JSON" },
  "dry-run": { type: "boolean", help: "Show the diff, and change nothing" },
  "force": { type: "boolean", help: "Overwrite files that exist" },
  "dir": { type: "string", value: "folder", help: "Where actors live, from the project's root" },
  "cwd": { type: "string", value: "folder", help: "Run as if started there" },
  "yes": { type: "boolean", short: "y", help: "Ask nothing, and take the defaults" },
  "help": { type: "boolean", short: "h", help: "Show help" },
  "version": { type: "boolean", short: "v", help: "Show the version" },
} as const satisfies Record<string, Flag>;

export type FlagName = keyof typeof FLAGS;

/** The flags that every command takes. */
export const COMMON_FLAGS: FlagName[] = ["dir", "cwd", "yes", "help", "version"];

export type Flags = {
  [Name in FlagName]?: (typeof FLAGS)[Name] extends { value: infer Value }
    ? Value extends readonly (infer Choice)[] ? Choice
    : string
    : boolean;
};
