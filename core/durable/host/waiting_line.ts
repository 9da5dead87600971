import type { Ask } from "../../actor/ask.ts";
import type { ActorResult } from "../../base/result.ts";
import type { Command } from "../command.ts";

export interface Waiting {
  readonly ask: Ask;
  readonly command: Command;
  readonly resolve: (reply: ActorResult | Promise<ActorResult>) => void;
  /** Set once the actor's own `authorize` has allowed it. */
  allowed?: true;
}

/** The commands that wait while an actor loads, unloads or is erased. */
export class WaitingLine {
  /** The handlers that have to end before the line moves, for finding deadlocks. */
  readonly #blockers: () => Iterable<Ask | undefined>;
  readonly #all: Waiting[] = [];

  constructor(blockers: () => Iterable<Ask | undefined>) {
    this.#blockers = blockers;
  }

  get size(): number {
    return this.#all.length;
  }

  get first(): Waiting | undefined {
    return this.#all[0];
  }

  add(waiting: Waiting): void {
    this.#all.push(waiting);
    waiting.ask.blockers = this.#blockers;
    waiting.ask.evict = (result) => this.answer(waiting, () => result);
  }

  addFirst(waiting: Waiting): void {
    this.#all.unshift(waiting);
  }

  /** Takes it out, and then has it answered, unless that has been done. */
  answer(waiting: Waiting, reply: () => ActorResult | Promise<ActorResult>): void {
    const index = this.#all.indexOf(waiting);
    if (index < 0) return;
    if (index) this.#all.splice(index, 1);
    else this.#all.shift();
    waiting.ask.blockers = waiting.ask.evict = undefined;
    waiting.resolve(reply());
  }
}
