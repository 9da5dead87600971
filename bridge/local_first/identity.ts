// Who is using the page, while no server has said so. It decides only what is shown: an ask is sent
// only once a server has named the caller that it was kept for.
import { fingerprint } from "../fingerprint.ts";
import type { Database } from "./database.ts";
import { type CallerRecord, CALLERS } from "./stored_queue.ts";

const SUBJECT = "subject ";

/** Tells one user's token from another's, and cannot stand in for it. A JWT keeps its hint when renewed. */
export function hintOf(token: string | undefined): string {
  if (!token) return "";
  try {
    const { iss, sub } = JSON.parse(
      atob(token.split(".")[1]!.replace(/-/g, "+").replace(/_/g, "/")),
    );
    if (sub) return SUBJECT + fingerprint(JSON.stringify([iss, sub]), 0);
  } catch {
    // It is no JWT.
  }
  return fingerprint(token, 0);
}

/** Whether these are the tokens of two users, and not one that has been renewed. */
export function areStrangers(one: string, other: string): boolean {
  return one !== other && one.startsWith(SUBJECT) && other.startsWith(SUBJECT);
}

/** The only caller that a server has last accepted with such a token. */
export function callerWith(database: Database, hint: string): Promise<string | undefined> {
  return database.transact(async (records) => {
    const found = (await records.list<CallerRecord>(CALLERS)).filter(([, it]) => it.hint === hint);
    return found.length === 1 ? found[0]![0].slice(CALLERS.length) : undefined;
  });
}
