/** An actor whose ask `go` sets the topic `t`. A page and a server each have their own `defineActor`. */
export function holderClass(defineActor) {
  return defineActor({
    state: () => ({ t: "first" }),
    asks: { go: (c, t) => (c.set({ t }), t) },
  });
}
