import type { Ask } from "../core/actor/ask.ts";
import type { Instance } from "../core/actor/instance.ts";
import { ActorRef } from "../core/actor/ref.ts";
import type { Topics } from "../core/topics/topics.ts";

interface Frame {
  /** Unset for a delivery: a subscriber's code is not the publisher's. */
  readonly actorid?: string;
  isActive(): boolean;
}

/**
 * Knows whose code is running, for asks made through a ref that does not know its holder. That can
 * be told only until a handler first awaits.
 */
export class CallStack {
  readonly #frames: Frame[] = [];

  enterHandler(actorid: string, ask: Ask): void {
    const instance = ask.runner as Instance;
    this.#prune();
    this.#frames.push({ actorid, isActive: () => instance.current === ask });
  }

  enterDelivery(topics: Topics): void {
    // Outside any handler there is nobody to mistake a subscriber for.
    if (this.current()) this.#frames.push({ isActive: () => topics.activity !== "idle" });
  }

  current(): string | undefined {
    this.#prune();
    return this.#frames.at(-1)?.actorid;
  }

  #prune(): void {
    const frames = this.#frames;
    while (frames.length && !frames.at(-1)!.isActive()) frames.pop();
  }
}

/** The stack of the code that made an ask, without this library's frames where the engine allows. */
export function captureCallSite(): string {
  const engine = Error as { captureStackTrace?(holder: object, above: unknown): void };
  const holder = { stack: "" };
  engine.captureStackTrace?.(holder, ActorRef.prototype.ask);
  // There is nothing above a ref's `ask` for a scheduled ask, or one from a bridge.
  const stack = holder.stack?.includes("\n") ? holder.stack : new Error().stack ?? "";
  return stack.split("\n").map((line) => line.trim()).filter((line) => /:\d+/.test(line)).join(
    "\n",
  );
}
