// While an actor has the row `hold`, it does not start, and so nothing of it changes.
import type { Ask } from "../../actor/ask.ts";
import { type ActorError, type ActorResult, failure } from "../../base/result.ts";
import { META, SWEEP } from "../commit/rows.ts";
import type { ActorChange, StoredActor } from "../commit/store.ts";
import { writeChanges } from "../commit/write.ts";
import type { HostServices } from "./services.ts";

export const HOLD = "hold";

export interface Hold {
  /** `reserved` is for an actor that an import has read and not yet written, and `import` from then on. */
  readonly reason: "export" | "moved" | "reserved" | "import";
  /** The id of the file. */
  readonly file: string;
  /** When it ends by itself, if it does. */
  readonly until?: number | undefined;
  /** The actor's own wake time, which the store does not have meanwhile. */
  readonly wakeAt?: number | undefined;
}

export function holdIn<Kind extends Hold = Hold>({ rows }: StoredActor): Kind | undefined {
  const text = rows.get(HOLD);
  return text === undefined ? text : JSON.parse(text);
}

export function holding(actor: string, hold: Hold): ActorChange {
  return { actor, rows: new Map([[HOLD, JSON.stringify(hold)]]), wakeAt: hold.until };
}

export function releasing(actor: string, { wakeAt }: Pick<Hold, "wakeAt">): ActorChange {
  return { actor, rows: new Map([[HOLD, null]]), wakeAt };
}

function refusalFor(id: string, { reason }: Hold): ActorError {
  if (reason === "moved") {
    return failure("ACTOR_STOPPED", `"${id}" has been moved to another host by an export.`)[1];
  }
  const why = reason === "export"
    ? "exported. Try again later."
    : "imported. If that import has failed, run it again.";
  return failure("MAILBOX_FULL", `"${id}" is being ${why}`)[1];
}

/** Why an actor that has the row cannot be used. A hold that is over is removed, also from `stored`. */
export async function heldBack(
  host: HostServices,
  id: string,
  stored: StoredActor,
): Promise<ActorError | undefined> {
  const hold = holdIn(stored)!;
  if (!(hold.until! <= Date.now())) {
    if (hold.until) host.alarm.expect(hold.until);
    return refusalFor(id, hold);
  }
  const error = await writeChanges(host.committer, [releasing(id, hold)]);
  if (error) return (host.alarm.retry(id, "store"), error);
  stored.rows.delete(HOLD);
  Object.assign(stored, { wakeAt: hold.wakeAt });
}

/** Whether a `destroy` drops a held actor: the host's own code may, if the hold would never end. */
export function dropsHeld({ caller, from }: Ask, stored: StoredActor): boolean {
  return !caller && !from && holdIn(stored)!.until === undefined;
}

/** Its life goes on elsewhere, or has not begun here, so no hook runs and no outbox stays. */
export async function dropHeld(
  host: HostServices,
  actor: string,
  stored: StoredActor,
): Promise<ActorResult> {
  const rows = new Map<string, string | null>([...stored.rows.keys()].map((key) => [key, null]));
  rows.set(META, null).set(SWEEP, "true");
  const error = await writeChanges(host.committer, [{ actor, rows, wakeAt: 0 }]);
  host.alarm.expect(0);
  return error ? [null, error] : [undefined, null];
}
