/**
 * An actor whose ask `go` sets the topic `t`, and whose ask `burst` publishes each item as the event
 * `e`. A page and a server each have their own `defineActor`.
 */
export function holderClass(defineActor) {
  return defineActor({
    state: (t = "first") => ({ t }),
    events: { e: null },
    asks: {
      go: (c, t) => (c.set({ t }), t),
      burst: (c, items) => items.forEach((item) => c.publish("e", item)),
    },
  });
}

/** An actor that has to be created, and that lets in only the callers in its topic `t`. */
export function clubClass(defineActor) {
  return defineActor({
    create: "explicit",
    state: (t) => ({ t }),
    events: { e: null },
    authorize: (c, { caller }) => caller.id === "owner" || c.state.t.includes(caller.id),
    asks: { go: (c, t) => (c.set({ t }), c.publish("e", t.length)) },
  });
}
