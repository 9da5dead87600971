// Hosts a durable actor on a SQLite file, with a line of standard input or output for each message.
import process from "node:process";
import { createInterface } from "node:readline";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { defineActor } from "../../mod.ts";
import { serveOn } from "../support/durable.ts";

/** Counts how often each caller has asked, and checks that no number comes twice or is skipped. */
const Tally = defineActor({
  state: () => ({ last: {}, faults: 0 }),
  asks: {
    add(c, [caller, number]) {
      const expected = (c.state.last[caller] ?? 0) + 1;
      c.set({
        last: { ...c.state.last, [caller]: expected },
        faults: c.state.faults + (number !== expected),
      });
    },
    get: (c) => c.state,
  },
});

const lines = createInterface({ input: process.stdin }).on("close", () => process.exit());
await serveOn(
  {
    listen: (listener) => void lines.on("line", (line) => listener.message(JSON.parse(line))),
    send: (message) => void process.stdout.write(`${JSON.stringify(message)}\n`),
    close() {},
  },
  Tally,
  sqliteStore(process.argv[2]),
);
