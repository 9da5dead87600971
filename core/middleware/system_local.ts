import type { Ask } from "../actor/ask.ts";
import type { AskContext } from "../base/types.ts";

/**
 * A table for each system that a middleware serves. One middleware is often made at the top of a
 * module and used by every request's system, and those must not see each other's asks.
 */
export function systemLocal<Value>(): (ctx: AskContext) => Map<string, Value> {
  const tables = new WeakMap<object, Map<string, Value>>();
  return (ctx) => {
    const system = (ctx as Ask).system ?? tables;
    if (!tables.has(system)) tables.set(system, new Map());
    return tables.get(system)!;
  };
}
