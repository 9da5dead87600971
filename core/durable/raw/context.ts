import { INTERNALS } from "../../base/internals.ts";
import type { ActorResult } from "../../base/result.ts";
import { Context } from "../../define_actor/context.ts";

/** The `c` of a raw handler. Many run side by side, so it has to tell its own changes from others'. */
export class RawContext extends Context {
  #setting = false;
  /** The names of its asks of its own actor that have no reply yet. */
  readonly #asking: string[] = [];

  /** Whether the state that is being set now is set through it, or by an ask of its own. */
  get isSetting(): boolean {
    const { instance } = this[INTERNALS].model;
    const ask = instance.current ?? instance.turn;
    return this.#setting || (!!ask && !ask.caller && this.#asking.includes(ask.asktype));
  }

  override get set(): Context["set"] {
    const set = super.set;
    return (patch) => {
      this.#setting = true;
      try {
        return set(patch);
      } finally {
        this.#setting = false;
      }
    };
  }

  /** A ref is made for each use, so it can be changed. */
  override get self(): Context["self"] {
    const ref = super.self;
    const send = ref.ask.bind(ref) as (...args: unknown[]) => Promise<ActorResult>;
    const asking = this.#asking;
    function ask(name: string, ...rest: unknown[]) {
      asking.push(name);
      const reply = send(name, ...rest);
      // Not by its own `then`, which would count as the handler's wait for it.
      Promise.prototype.then.call(reply, () => asking.splice(asking.indexOf(name), 1));
      return reply;
    }
    return Object.assign(ref, { ask });
  }
}
