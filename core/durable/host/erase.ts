import type { Ask } from "../../actor/ask.ts";
import { type ActorError, type ActorResult, failure, messageOf } from "../../base/result.ts";
import { revise } from "../../values/revision.ts";
import type { AskId, Command } from "../command.ts";
import type { Sealed } from "../commit/committer.ts";
import { lossesIn } from "../commit/losses.ts";
import { ERASE, hasRows, META, outlivesActor, SWEEP } from "../commit/rows.ts";
import type { StoredActor } from "../commit/store.ts";
import { storeResult } from "../commit/stored_result.ts";
import { joinNextBatch } from "../commit/write.ts";
import { refuse } from "../parts/access.ts";
import { Marks } from "../parts/marks.ts";
import { ReplyLog } from "../parts/reply_log.ts";
import { type AbsentActor, initialAccess, notCreated } from "./absence.ts";
import { Activation } from "./activation.ts";
import { runLifeHook } from "./life_hooks.ts";
import { Records } from "./records.ts";
import { instantiate, restore } from "./restore.ts";

function repliesIn(rows: Map<string, string>): ReplyLog {
  const owner = { write() {} };
  try {
    return new ReplyLog(owner, rows);
  } catch {
    return new ReplyLog(owner, new Map());
  }
}

function marksIn(rows: Map<string, string>): Marks | undefined {
  try {
    return new Marks({ write() {} }, rows);
  } catch {
    return undefined;
  }
}

/** An instance for `onErase`, whose journal is never committed by itself. Unset if there can be none. */
async function lastActivation(
  actor: AbsentActor,
  stored: StoredActor,
): Promise<Activation | undefined> {
  const { host, id, Class, definition } = actor;
  if (!definition?.onErase || !stored.rows.has(META)) return;
  try {
    const restored = restore(Class, stored.rows, undefined, lossesIn(host, id));
    const activation = new Activation(actor, stored, restored, { mark() {} });
    await activation.data?.load();
    return activation;
  } catch (cause) {
    const message = `"${id}" cannot start, so it is erased without its onErase. ${
      messageOf(cause)
    }`;
    host.report(new Error(message, { cause }), id, "durable");
  }
}

/** Unset unless another actor has told it something that is still in its queue. */
function recordsWithTells(actor: AbsentActor, { rows }: StoredActor): Records | undefined {
  const ofMessages = new Map([...rows].filter(([key]) => /^(message|lane|tell):/.test(key)));
  if (![...ofMessages.values()].some((text) => /"(replyTo|told)":/.test(text))) return;
  try {
    return new Records(actor, { rows: ofMessages, wakeAt: undefined }, undefined, { mark() {} });
  } catch (cause) {
    actor.host.report(cause, actor.id, "durable");
  }
}

function commitErasure(
  { host: { committer, alarm }, id: actor }: AbsentActor,
  { rows }: StoredActor,
  replies: ReplyLog,
  id: AskId | undefined,
  farewell: Sealed | undefined,
): Promise<ActorError | undefined> {
  const changed = new Map<string, string | null>();
  let hasWork = hasRows(rows, "data");
  const marks = marksIn(rows);
  if (hasWork) changed.set(SWEEP, "true");
  for (const [key, text] of new Map([...rows, ...farewell?.change?.rows ?? []])) {
    if (marks && key.startsWith("mark:")) continue;
    const stays = text !== null && !/^(caller|mark):/.test(key) && outlivesActor(key, text);
    if (stays ? text !== rows.get(key) : rows.has(key)) changed.set(key, stays ? text : null);
    hasWork ||= stays;
  }
  // The ask in which an actor erases itself may still have to be answered from its record.
  replies.keepFor(rows.has(ERASE) ? "replies" : "numbers");
  if (id) replies.note(id, storeResult([undefined, null]));
  marks?.dropResults();
  for (const row of [...replies.takeRows(), ...marks?.takeRows() ?? []]) changed.set(...row);
  const expiresAt = Math.max(replies.expiresAt ?? 0, marks?.expiresAt ?? 0) || undefined;
  const wakeAt = hasWork ? 0 : expiresAt;
  return joinNextBatch(committer, () => ({
    change: { actor, rows: changed, wakeAt },
    done(error) {
      if (error) return alarm.retry(actor, "store");
      farewell?.done();
      if (wakeAt !== undefined) alarm.expect(wakeAt);
    },
  }));
}

/** After an erasure, subscribers see the state that the next use would begin with, if they may. */
function showInitial(actor: AbsentActor, input: unknown): void {
  const { host, id, Class, definition } = actor;
  if (!host.find(id)) return;
  const cell = host.committedCell(id);
  if (definition?.create) return cell.withdraw(notCreated(id));
  try {
    const seats = [...cell.audienceInUse?.seats.values() ?? []].filter(({ allowed }) => allowed);
    const access = seats.length ? initialAccess(actor, input) : undefined;
    for (const seat of seats) if (!access!.allows(seat)) refuse(cell, seat);
    const values = cell.topics.subscribers ? [...instantiate(Class, input).retainedValues()] : [];
    cell.showOnly(
      values.map(([topic, value]) => [topic, revise(cell.topics.revision(topic), value, topic)]),
    );
  } catch {
    // It cannot be made without an input, so there is nothing to show.
    cell.showOnly([]);
  }
}

/**
 * Removes an actor's rows, whether or not they can be read, apart from those that outlive it. `hook`
 * stands for its `onErase`. If that fails, nothing is erased.
 */
export async function erase(
  actor: AbsentActor,
  stored: StoredActor,
  { id, input }: Command,
  hook: Ask,
): Promise<ActorResult> {
  const replies = repliesIn(stored.rows);
  const earlier = id && replies.lookUp(id);
  if (earlier) return earlier;
  const hasNothing = [...stored.rows].every((row) => outlivesActor(...row));
  if (hasNothing && actor.definition?.create) return [null, notCreated(actor.id)];
  const last = await lastActivation(actor, stored);
  const error = last && await runLifeHook(actor.host, last, hook, () => {});
  if (error) return [null, error];
  const records = last ?? recordsWithTells(actor, stored);
  records?.jobsInUse?.orphan(failure("ACTOR_STOPPED", `"${actor.id}" was destroyed.`)[1]);
  const farewell = records?.journal.seal();
  last?.runs.stop(notCreated(actor.id), false);
  last?.instance.stop();
  last?.data?.close();
  const lost = await commitErasure(actor, stored, replies, id, farewell);
  if (lost) return [null, lost];
  showInitial(actor, input);
  return [undefined, null];
}
