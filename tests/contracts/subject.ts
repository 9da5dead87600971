import { Actor } from "../../mod.ts";

/** What the ref contract needs its actor to do, given a way to publish. */
export function subjectAsks(publish) {
  let [order, list] = [[], []];
  return {
    echo: (payload) => [payload, null],
    refuse: (payload) => [null, { errcode: "REFUSED", errmsg: "No.", errdata: payload }],
    throw() {
      throw new Error("Broken");
    },
    never: () => new Promise(() => {}),
    note(value) {
      order = [...order, value];
      return [order, null];
    },
    edit([kind, id]) {
      list = kind === "append" ? [...list, { id }] : [list.at(-1), ...list.slice(0, -1)];
      publish("list", list, true);
      return [true, null];
    },
    publish(publishes) {
      for (const [topic, data, retain] of publishes) publish(topic, data, retain);
      return [true, null];
    },
  };
}

export class Subject extends Actor {
  #asks = subjectAsks((...args) => this.publish(...args));

  ask(asktype, payload) {
    return Object.hasOwn(this.#asks, asktype) ? this.#asks[asktype](payload) : super.ask(asktype);
  }
}
