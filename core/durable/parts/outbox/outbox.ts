import { refusedAgain } from "../../../base/refusals.ts";
import type { ActorError, ActorResult } from "../../../base/result.ts";
import type { Entry } from "../../commit/journal.ts";
import type { Part, PartOwner } from "../../commit/part.ts";
import { type Row, row } from "../../commit/rows.ts";
import { type StoredResult, storeResult } from "../../commit/stored_result.ts";
import { SET_ASIDE, withNote } from "../jobs/attempt.ts";
import { Heap } from "../jobs/heap.ts";
import { lastErrorOf, newJob, type ReplyTo } from "../jobs/job.ts";
import type { Jobs } from "../jobs/jobs.ts";
import { deliveryMayPass, type RetryPolicy } from "../jobs/retry.ts";
import { type Delivery, PROOF_MS } from "./delivery.ts";
import { Lane, readLanes, type Tell } from "./lane.ts";

/** To all receivers together, those that are set aside included. */
const MAX_TELLS = 100_000;

/** How long an empty lane stays open for more, before the receiver is told that it may forget it. */
const LINGER_MS = 10_000;

/** A receiver that is full or away often comes back by itself, so the waits stay short. */
const MAX_WAIT_MS = 60_000;

/** The `errdata` by which a receiver says that it does not exist, having looked at its marks. */
export const NOT_CREATED = "not created";

interface OutboxOptions {
  readonly policy: RetryPolicy;
  /** Where a tell goes that cannot be delivered. `open` makes them if there are none. */
  jobs(open: boolean): Jobs | undefined;
  /** A lane may have become ready. */
  onReady(): void;
}

/** What an actor has told others. Each receiver has a lane, so one that is stuck holds up no other. */
export class Outbox implements Part {
  readonly #owner: PartOwner;
  readonly #options: OutboxOptions;
  readonly #lanes: Map<string, Lane>;
  /** An entry whose lane has moved on is dropped when it comes first. */
  readonly #byTime = new Heap<[due: number, lane: Lane]>(([one], [other]) => one - other);
  /** The lanes that are busy, or wait for a commit. */
  readonly #underWay = new Set<Lane>();
  #count = 0;

  /** Throws if a row is malformed. */
  constructor(owner: PartOwner, rows: Map<string, string>, options: OutboxOptions) {
    this.#owner = owner;
    this.#options = options;
    this.#lanes = readLanes(rows);
    for (const lane of this.#lanes.values()) {
      this.#count += lane.tells.size;
      this.#place(lane);
    }
  }

  get needsLaterFormat(): boolean {
    return this.#lanes.size > 0;
  }

  /** How many tells are undelivered. */
  get size(): number {
    return this.#count;
  }

  get wakeAt(): number | undefined {
    return this.#underWay.size ? 0 : this.nextAt;
  }

  /** When `take` will next have a lane, unless `onReady` is called first. */
  get nextAt(): number | undefined {
    const heap = this.#byTime;
    while (heap.first && !this.#waits(heap.first)) heap.removeFirst();
    return heap.first?.[0];
  }

  /** Throws if there is no room for one more to that receiver, beyond those that a transaction holds back. */
  expectRoom(to: string, heldFor: number, heldInAll: number): void {
    const { policy: { maxMessages }, jobs } = this.#options;
    if ((this.#lanes.get(to)?.tells.size ?? 0) + heldFor >= maxMessages) {
      throw new RangeError(
        `${maxMessages} messages to "${to}" are undelivered, which is the limit.`,
      );
    }
    if (this.#count + heldInAll + (jobs(false)?.table.undelivered ?? 0) >= MAX_TELLS) {
      throw new RangeError(
        `${MAX_TELLS} messages of this actor are undelivered, which is the limit.`,
      );
    }
  }

  /** `byHost` if it is not the actor's own code that tells, which also works once that has stopped. */
  add(to: string, tell: Tell, byHost?: boolean): void {
    const known = this.#lanes.get(to);
    const lane = known ?? new Lane(to);
    const number = ++lane.last;
    const rows = [lane.rowOf(number, tell)];
    this.#lanes.set(to, lane);
    if (!lane.tells.size) {
      lane.due = lane.attempts = lane.refusals = 0;
      rows.push(lane.row);
    }
    lane.tells.set(number, tell);
    this.#count++;
    this.#place(lane, false);
    const undo = () => {
      lane.tells.delete(number);
      this.#count--;
      if (!known) this.#lanes.delete(to);
      this.#place(lane);
    };
    const entry = this.#entry(lane, rows, () => lane.committed = number);
    if (byHost) this.#owner.write(entry);
    else this.#owner.change({ ...entry, undo }, "its messages to other actors");
  }

  /** Tells a message's result to whoever waits for it. */
  reply({ to, ask, token, errorsOnly }: ReplyTo, result: StoredResult, span?: string): void {
    if (errorsOnly && !result[1]) return;
    this.add(to, { ask, payload: JSON.stringify({ token, result }), reply: true, span }, true);
  }

  /** The first lane that is due. It is busy until `ended`. */
  take(now: number): Lane | undefined {
    while (this.nextAt! <= now) {
      const [, lane] = this.#byTime.first!;
      lane.busy = true;
      this.#place(lane);
      if (lane.asOf > now - PROOF_MS / 4) return lane;
      this.#save(lane, []);
    }
  }

  ended(lane: Lane, { tells, release }: Delivery, [last, error]: ActorResult): void {
    const rows: Row[] = [];
    if (release !== undefined && lane.tells.size) return this.#save(lane, rows);
    if (error && !this.#givesUp(lane, error, release === undefined)) return this.#save(lane, rows);
    if (release !== undefined) {
      this.#lanes.delete(lane.to);
      this.#place(lane);
      return this.#owner.write({ rows: [row("lane", lane.to, undefined)] });
    }
    const cause = error && this.#causeOf(lane, error);
    for (const [number] of tells) {
      if (cause) this.#setAside(lane, lane.tells.get(number)!, cause);
      else if (number > (last as number)) break;
      lane.tells.delete(number);
      this.#count--;
      rows.push(lane.rowOf(number, undefined));
    }
    if (cause) {
      this.#report(
        lane,
        cause,
        tells.every(([, , , reply]) => reply && reply !== true) ? "Its sender is told." : SET_ASIDE,
      );
    } else lane.unsure = false;
    lane.attempts = lane.refusals = 0;
    lane.due = lane.tells.size ? 0 : Date.now() + LINGER_MS;
    this.#save(lane, rows);
  }

  /** If not, sets the time of the next try. */
  #givesUp(lane: Lane, error: ActorError, reports: boolean): boolean {
    const { policy } = this.#options;
    const passing = deliveryMayPass(error);
    if (!passing && ++lane.attempts >= policy.maxAttempts) return true;
    const delay = passing
      ? Math.min(policy.delayAfterRefusal(++lane.refusals), MAX_WAIT_MS)
      : policy.delayAfterFailure(lane.attempts);
    lane.unsure ||= passing;
    lane.lastError = lastErrorOf(error);
    lane.due = Date.now() + delay;
    if (reports) this.#report(lane, error, `It is tried again in ${delay} ms.`);
    return false;
  }

  /** A host that lacks the receiver's type cannot say whether an earlier delivery has arrived. */
  #causeOf(lane: Lane, error: ActorError): ActorError {
    const unseen = error.errcode === "ACTOR_NOT_FOUND" && error.errdata !== NOT_CREATED;
    return lane.unsure && unseen ? refusedAgain(error) : error;
  }

  #setAside({ to, attempts }: Lane, tell: Tell, cause: ActorError): void {
    const { ask, payload, input, reply, span } = tell;
    if (reply && reply !== true) return this.reply(reply, storeResult([null, cause]), span);
    const { table } = this.#options.jobs(true)!;
    const [, error] = storeResult([null, cause]);
    const fields = { ask, payload: JSON.parse(payload), to, input, span, attempts, error };
    table.put(newJob("message", table.nextMessageId(), fields));
  }

  #report({ to }: Lane, error: ActorError, fate: string): void {
    const told = withNote({ ...error, errmsg: `Cannot tell "${to}". ${error.errmsg}` }, fate);
    this.#owner.write({ release: (failed) => failed ?? this.#owner.report(told, "tell") });
  }

  /** The lane stays busy until this is committed, so a release never gets ahead of the store. */
  #save(lane: Lane, rows: Row[]): void {
    this.#owner.write(this.#entry(lane, [...rows, lane.row], () => lane.busy = false));
  }

  #entry(lane: Lane, rows: Row[], committed: () => void): Entry {
    const now = Date.now();
    return {
      rows,
      release: (error) => {
        if (error) return;
        lane.asOf = now;
        committed();
        this.#place(lane);
        this.#options.onReady();
      },
    };
  }

  #place(lane: Lane, schedule = true): void {
    const open = this.#lanes.get(lane.to) === lane;
    if (open && (lane.busy || !lane.ready)) return void this.#underWay.add(lane);
    this.#underWay.delete(lane);
    if (!open || !schedule) return;
    this.#byTime.add([lane.due, lane]);
    if (this.#byTime.size <= 2 * this.#lanes.size + 16) return;
    const seen = new Set<Lane>();
    this.#byTime.keep((entry) => this.#waits(entry) && !seen.has(entry[1]) && !!seen.add(entry[1]));
  }

  #waits([due, lane]: [number, Lane]): boolean {
    return due === lane.due && this.#lanes.get(lane.to) === lane && !this.#underWay.has(lane);
  }
}
