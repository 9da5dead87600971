import { atomic } from "@greenroom/actors";
import { live } from "@greenroom/actors/live";
import { validated } from "@greenroom/actors/validation";
import * as z from "zod";
import { type Context, personOf } from "./state.ts";

export interface Message {
  id: number;
  at: number;
  author: string;
  text: string;
  /** The id of an attachment. Its name is the text. */
  file: string | null;
}

export const migrations = [`
  CREATE TABLE messages (id INTEGER PRIMARY KEY, at INTEGER, author TEXT, text TEXT, file TEXT);
  CREATE VIRTUAL TABLE words USING fts5(author, text, content = messages, content_rowid = id);
  CREATE TRIGGER index_words AFTER INSERT ON messages BEGIN
    INSERT INTO words (rowid, author, text) VALUES (new.id, new.author, new.text);
  END;
`];

export const text = z.string().trim().min(1).max(4_000);

/** SQL refuses a string with a NUL or half a surrogate pair. */
const storable = (text: string) => text.toWellFormed().replaceAll("\0", "");

export async function post(c: Context, author: string, text: string, file: string | null = null) {
  await c.data.db.query`
    INSERT INTO messages (at, author, text, file)
    VALUES (${Date.now()}, ${storable(author)}, ${storable(text)}, ${file})`;
}

/** Quoted, so that what people type is never FTS5's syntax. Each word may be the start of one. */
const prefixes = (typed: string) =>
  (typed.match(/[\p{L}\p{M}\p{N}]+/gu) ?? [""]).map((word) => `"${word}"*`).join(" ");

export const chatAsks = {
  say: atomic(validated(text, (c: Context, text) => post(c, personOf(c).name, text))),

  /** The 120 messages up to that id, or the latest. */
  messages: live(
    validated(z.int().optional(), async (c: Context, upTo = Number.MAX_SAFE_INTEGER) => {
      const rows = await c.data.db.query<Message>`
      SELECT * FROM messages WHERE id <= ${upTo} ORDER BY id DESC LIMIT 120`;
      return rows.toReversed();
    }),
  ),

  search: live(validated(z.string().max(200), (c: Context, typed) =>
    c.data.db.query<Message>`
      SELECT messages.* FROM words JOIN messages ON id = words.rowid
      WHERE words MATCH ${prefixes(typed)} ORDER BY words.rowid DESC LIMIT 50`)),
};
