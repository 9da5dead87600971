import type { Ask } from "../actor/ask.ts";
import { aborted } from "../base/cancellation.ts";
import type { Instance } from "../actor/instance.ts";
import { Queue } from "../base/queue.ts";
import { type ActorResult, handlerError, toResult } from "../base/result.ts";

interface QueuedAsk {
  readonly ask: Ask;
  readonly resolve: (reply: ActorResult | Promise<ActorResult>) => void;
}

/** Decides when each ask to one address starts, and runs it. */
export class Mailbox {
  /** The instance whose asks may start; unset while it is absent or still starting. */
  #open: Instance | undefined;
  /** Asks that arrived while the mailbox was shut, or was busy starting earlier ones. */
  #arrivals: Queue<QueuedAsk> | undefined;
  /** Serial asks that wait for the turn. All are older than any of the arrivals. */
  #line: Queue<QueuedAsk> | undefined;
  #pumping = false;

  get size(): number {
    return (this.#arrivals?.size ?? 0) + (this.#line?.size ?? 0);
  }

  waiting(): Ask[] {
    return [...this.#line ?? [], ...this.#arrivals ?? []].map((queued) => queued.ask);
  }

  /** Lets asks start on `instance`; without one, shuts the mailbox. */
  open(instance?: Instance): void {
    this.#open = instance;
    this.#pump();
  }

  /** Runs the ask now, if nothing is ahead of it. */
  tryRun(ask: Ask): ActorResult | Promise<ActorResult> | undefined {
    const instance = this.#open;
    if (instance && !this.#pumping && !(instance.turn && instance.takesTurns(ask))) {
      return this.#run(instance, ask);
    }
  }

  /** Keeps the ask until it can start. `onEvict` is called if it leaves without starting. */
  lineUp(ask: Ask, onEvict: () => void): Promise<ActorResult> {
    return new Promise((resolve) => {
      const queued = { ask, resolve };
      const evict = ask.evict = (result) => {
        this.#take(queued);
        resolve(result);
        onEvict();
      };
      ask.onAbandon = () => evict(aborted());
      (this.#arrivals ??= new Queue()).add(queued);
      this.#pump();
    });
  }

  #take(queued: QueuedAsk): void {
    const { ask } = queued;
    ask.evict = ask.onAbandon = ask.blockers = undefined;
    this.#line?.delete(queued);
    this.#arrivals?.delete(queued);
  }

  #pump(): void {
    if (this.#pumping || !this.#arrivals) return;
    this.#pumping = true;
    for (let instance; (instance = this.#open);) {
      const queued = (!instance.turn && this.#line?.shift()) || this.#arrivals.shift();
      if (!queued) break;
      if (instance.turn && instance.takesTurns(queued.ask)) {
        (this.#line ??= new Queue()).add(queued);
      } else {
        this.#take(queued);
        queued.resolve(this.#run(instance, queued.ask));
      }
    }
    this.#pumping = false;
  }

  #run(instance: Instance, ask: Ask): ActorResult | Promise<ActorResult> {
    const outer = instance.current;
    let reply: unknown;
    if (instance.takesTurns(ask)) instance.turn = ask;
    ask.runner = instance;
    instance.current = ask;
    ask.onStart?.(ask);
    try {
      reply = ask.perform ? ask.perform() : instance.actor.ask(ask.asktype, ask.payload, ask);
    } catch (error) {
      reply = handlerError(error);
    }
    instance.current = outer;
    if (Array.isArray(reply)) return this.#finish(instance, ask, reply);
    const running = reply instanceof Promise ? reply : Promise.resolve(reply);
    // With no turn to give up, nothing has to happen at the end, and two closures are saved.
    if (instance.actor.mailbox !== "serial") {
      return ask.finishAfter(running).then(toResult, handlerError);
    }
    return this.#finishLater(instance, ask, running);
  }

  #finishLater(instance: Instance, ask: Ask, running: Promise<unknown>): Promise<ActorResult> {
    return running.then(
      (value) => this.#finish(instance, ask, value),
      (error) => this.#finish(instance, ask, handlerError(error)),
    );
  }

  #finish(instance: Instance, ask: Ask, reply: unknown): ActorResult {
    ask.finish();
    if (instance.turn === ask) {
      instance.turn = undefined;
      this.#pump();
    }
    return toResult(reply);
  }
}
