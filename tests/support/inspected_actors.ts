// What the inspector's tests deploy, on every host.
import { sql } from "../../adapters/sql/mod.ts";
import { collection } from "../../core/collection/mod.ts";
import { defineWorkflow } from "../../core/workflow/mod.ts";
import { inspector } from "../../devtools/inspector/mod.ts";
import { defineActor, event } from "../../mod.ts";

/** What has happened in this process: the keys whose code has run, and the operators' actions. */
const [runs, actions] = [[], []];

const Desk = defineActor({
  idleMs: 20,
  state: () => ({ count: 0, open: true, broken: false, since: new Date(0) }),
  computed: { double: ({ count }) => count * 2 },
  data: { notes: collection() },
  init(c) {
    runs.push(c.key);
    if (c.state.broken) throw new Error("The desk is broken.");
  },
  authorize: (_, { name }) => name !== "private",
  asks: {
    add: (c, by = 1) => (c.set({ count: c.state.count + by }), c.state.count),
    who: (c) => c.caller?.id ?? "the host",
    note: (c, texts) => texts.forEach((text) => c.data.notes.append({ text })),
    plan: (c, [ms, ask, payload]) => c.schedule.after(ms, ask, payload),
    shut: (c) => c.set({ open: false }),
    /** A scheduled ask that fails so is set aside at once. */
    file: (c, by) =>
      c.state.open
        ? c.set({ count: c.state.count + by })
        : c.fail("VALIDATION_ERROR", "The desk is shut."),
    jam() {
      throw new Error("Paper jam");
    },
    tell: (c, [type, key, ask]) => c.ref(type, key).tell(ask, 7),
    private() {},
  },
});

const Books = defineActor({
  idleMs: 20,
  data: {
    db: sql({
      migrations: ['CREATE TABLE "all sums" (id INTEGER PRIMARY KEY, label TEXT, scan BLOB)'],
    }),
  },
  init: (c) => void runs.push(c.key),
  asks: {
    enter: (c, label) =>
      c.data.db.query(`INSERT INTO "all sums" (label, scan) VALUES (?, x'01ff')`, label),
  },
});

const failing = new Set();

const Errand = defineWorkflow({
  signals: { go: event() },
  async run(w, { failsOnce, flaky } = {}) {
    await w.step("pack", () => ({ boxes: 2 }));
    await w.step("post", () => {
      if (flaky) throw new Error("No answer");
      if (failsOnce && !failing.has(w.key) && failing.add(w.key)) {
        throw w.fail("CLOSED", "The post office is closed.");
      }
    }, { initialDelayMs: 600_000, maxDelayMs: 600_000 });
    await w.receive("pickup", "go");
  },
});

export const INSPECTED = {
  desk: Desk,
  books: Books,
  errand: Errand,
  parcel: defineActor({
    state: () => ({ text: "" }),
    asks: { write: (c, text) => c.set({ text }) },
  }),
  diary: defineActor({
    version: 2,
    migrate: ({ text }) => ({ words: text.split(" ") }),
    state: () => ({ words: [] }),
    asks: { add: (c, word) => (c.set({ words: [...c.state.words, word] }), c.state.words) },
  }),
  safe: defineActor({ create: "explicit" }),
  witness: defineActor({
    asks: {
      runs: (_, key) => runs.filter((one) => one === key).length,
      actions: (_, key) => actions.filter((action) => action.key === key),
    },
  }),
};

/** For a server whose tokens are ids. The caller `mallory` is refused by the server's own rule. */
export const INSPECTING = {
  authorize: ({ caller }) => caller.id !== "mallory",
  inspector: inspector({
    allow: ({ id }) => id.startsWith("ops"),
    onAction: (action) => actions.push(action),
  }),
};
