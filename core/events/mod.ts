/**
 * A typed event bus, for messages that need no owner.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { createEventBus } from "@greenroom/actors/events";
 *
 * const bus = createEventBus<{ "toast:show": string; "toast:hide": void }>();
 * const heard: string[] = [];
 * bus.on("toast:*", (_, name) => heard.push(name));
 * bus.emit("toast:show", "Saved");
 * bus.emit("toast:hide");
 * assert.deepEqual(heard, ["toast:show", "toast:hide"]);
 * ```
 *
 * @module
 */
export { createEventBus } from "./bus.ts";
export type { EventBus, EventBusOptions } from "./types.ts";
