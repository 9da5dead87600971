// A chat room for the benchmarks: on Greenroom, and as the SQL of one written directly for an engine.
import { collection } from "../../core/collection/mod.ts";
import { live } from "../../core/live/mod.ts";
import { defineActor } from "../../mod.ts";

export const PAGE = 50;

export const message = (n) => ({
  by: `u${n % 10}`,
  text: `Message number ${n}`.padEnd(80, "."),
  at: n,
});

export const Chat = defineActor({
  data: { messages: collection({ indexes: { author: (one) => [one.by, one.at] } }) },
  asks: {
    fill(c, [from, to]) {
      for (let n = from; n < to; n++) c.data.messages.append(message(n));
    },
    say: (c, n) => c.data.messages.append(message(n)),
    page: async (c, from) => (await c.data.messages.list({ from, limit: PAGE })).items,
    latest: live(async (c) => (await c.data.messages.list({ reverse: true, limit: PAGE })).items),
  },
});

export const CHAT_TABLES = `
  CREATE TABLE IF NOT EXISTS messages (key INTEGER PRIMARY KEY, by TEXT, text TEXT, at INTEGER);
  CREATE INDEX IF NOT EXISTS author ON messages (by, at)`;

/** The same asks. `query(sql, ...values)` gives rows, and `show` sends some to the observers. */
export function bareChat(query, show) {
  const insert = "INSERT INTO messages (by, text, at)";
  return {
    async fill([from, to]) {
      const all = Array.from({ length: to - from }, (_, n) => message(from + n));
      await query(
        `${insert} SELECT value ->> 'by', value ->> 'text', value ->> 'at' FROM json_each(?)`,
        JSON.stringify(all),
      );
    },
    async say(n) {
      await query(`${insert} VALUES (?, ?, ?)`, ...Object.values(message(n)));
      show(await query(`SELECT * FROM messages ORDER BY key DESC LIMIT ${PAGE}`));
    },
    page: (from) => query(`SELECT * FROM messages WHERE key >= ? ORDER BY key LIMIT ${PAGE}`, from),
  };
}
