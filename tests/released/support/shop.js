// An application that uses only what the first release has.

/** A value of each kind that it stores and sends. */
export const everyKind = () => ({
  nothing: undefined,
  numbers: [NaN, -0, Infinity, 1.5, 2n ** 70n],
  date: new Date("2030-01-02T03:04:05.678Z"),
  map: new Map([[{ sku: 1 }, new Set(["gift", null])]]),
  bytes: Uint8Array.of(0, 1, 254, 255),
  $date: "not a date",
  text: '</script>"\\\u2028\0 é 🌿 \ud83d',
});

/** Enough of them that a change of one crosses as a patch. */
export const lines = (count) => Array.from({ length: count }, (_, n) => ({ n, text: `line ${n}` }));

export function shopClass({ defineActor, event }, more = {}) {
  return defineActor({
    state: (input) => ({ currency: input?.currency, count: 0, value: null, log: [], online: 0 }),
    computed: { double: (state) => state.count * 2 },
    events: { rang: event() },
    onConnect: (c) => c.set({ online: c.state.online + 1 }),
    onDisconnect: (c) => c.set({ online: c.state.online - 1 }),
    ...more,
    asks: {
      add: (c, by) => (c.set({ count: c.state.count + by }), c.state.count),
      put: (c, value) => (c.set({ value }), value),
      append: (c, line) => c.set({ value: [...c.state.value, line] }),
      note: (c, entry) => c.set({ log: [...c.state.log, entry] }),
      plan: (c, [method, when, entry]) => c.schedule[method](when, "note", entry),
      cancel: (c, id) => c.schedule.cancel(id),
      ring: (c, value) => c.publish("rang", value),
      who: (c) => c.caller?.id,
      refuse: (c, data) => c.fail("SOLD_OUT", "None left", data),
      crash() {
        throw new Error("Down");
      },
      hang(c) {
        c.set({ value: "begun" });
        return new Promise((resolve) => c.signal.addEventListener("abort", () => resolve()));
      },
      ...more.asks,
    },
  });
}
