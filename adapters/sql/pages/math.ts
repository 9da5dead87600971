import type { Connection } from "./platform.ts";

const NAMES_IN_MATH =
  "acos acosh asin asinh atan atanh atan2 ceil cos cosh exp floor log2 log10 pow sin sinh sqrt tan tanh trunc";

/** Gives SQLite's mathematical functions to a build that lacks them, as Deno's does. */
export function addMath(connection: Connection): void {
  try {
    return connection.exec("SELECT sqrt(1)");
  } catch {
    // It has none.
  }
  const functions: Record<string, (...values: number[]) => number> = {
    ...Object.fromEntries(NAMES_IN_MATH.split(" ").map((name) => [name, Math[name as "sin"]])),
    ceiling: Math.ceil,
    power: Math.pow,
    ln: Math.log,
    log: (first, second) =>
      second === undefined ? Math.log10(first!) : Math.log(second) / Math.log(first!),
    mod: (dividend, divisor) => dividend! % divisor!,
    degrees: (angle) => angle! * 180 / Math.PI,
    radians: (angle) => angle! * Math.PI / 180,
    pi: () => Math.PI,
  };
  for (const [name, calculate] of Object.entries(functions)) {
    const keepsIntegers = /^(ceil|floor|trunc)/.test(name);
    const options = { deterministic: true, varargs: true, useBigIntArguments: true };
    connection.function(name, options, (...values: unknown[]) => {
      if (keepsIntegers && typeof values[0] === "bigint") return values[0];
      const numbers = values.map((value) =>
        typeof value === "object" || value === "" ? NaN : Number(value)
      );
      const result = calculate(...numbers);
      const undefinedHere = Number.isNaN(result) || (name[0] === "l" && !Number.isFinite(result));
      return undefinedHere ? null : result;
    });
  }
}
