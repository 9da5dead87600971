import { parseDurableId } from "../key.ts";
import type { DurableClass } from "./restore.ts";

/** Whether the operation is one that needs none of this actor's code, and so not its type either. */
export function needsNoType(id: string, operation: unknown): boolean {
  return (operation === "inspect" || operation === "transfer") && !!parseDurableId(id);
}

/**
 * Stands for a type that is no longer deployed, so that its actors can be looked at, transferred
 * and erased as any that cannot start. It has no instances.
 */
export const Retired = class {
  constructor() {
    throw new Error("Its type is not deployed.");
  }
} as unknown as DurableClass;
