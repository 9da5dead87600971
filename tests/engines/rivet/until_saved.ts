import { setTimeout } from "node:timers/promises";

/** The engine refuses writes while too many wait for cold storage. */
export async function untilSaved(save) {
  for (;;) {
    try {
      return await save();
    } catch {
      await setTimeout(20);
    }
  }
}
