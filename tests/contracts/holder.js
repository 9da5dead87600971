/**
 * An actor whose ask `go` sets the topic `t`, and whose ask `burst` publishes each item as the event
 * `e`. A page and a server each have their own `defineActor`.
 */
export function holderClass(defineActor, more) {
  return defineActor({
    state: (t = "first") => ({ t }),
    events: { e: null },
    ...more,
    asks: {
      go: (c, t) => (c.set({ t }), t),
      burst: (c, items) => items.forEach((item) => c.publish("e", item)),
    },
  });
}
