import type { Ask } from "../../actor/ask.ts";
import type { ActorError } from "../../base/result.ts";
import {
  ruleAllows,
  ruleAllowsTopic,
  type RuleOwner,
  StateReads,
} from "../../define_actor/rule.ts";
import type { StateModel } from "../../define_actor/state.ts";
import { accessOf, type Command, forbidden } from "../command.ts";
import type { Journal } from "../commit/journal.ts";
import { isMark } from "../mark_topic.ts";
import type { Seat } from "./audience.ts";
import type { CommittedCell } from "./committed_cell.ts";
import { isLive, parseLive } from "../../topics/live_topic.ts";

/** An actor's own `authorize`, applied to its instance's state. */
export class Access {
  /** Counts the times that state was set. What was allowed stays so while this is the same. */
  changes = 0;
  readonly #owner: RuleOwner;
  readonly #model: StateModel;
  readonly #cell: () => CommittedCell;
  /** The verdicts that still hold, and what the rule has read for them. */
  #verdicts = new WeakMap<Seat, boolean>();
  #reads = new StateReads();
  /** The seats whose verdict may differ from the one in force. Unset if that goes for all. */
  #unsettled: Set<Seat> | undefined;
  #inPlace = false;

  constructor(owner: RuleOwner, model: StateModel, cell: () => CommittedCell) {
    this.#owner = owner;
    this.#model = model;
    this.#cell = cell;
    (model.watchers ??= new Set()).add((patch) => {
      this.changes++;
      if (this.#reads.touchedBy(patch)) this.#forget();
    });
  }

  /**
   * A member who is deleted in place, with no `set`, is refused asks at once, and must not go on
   * receiving. `differs` says whether a value with one of those keys is unlike what is stored.
   */
  noticeChangesInPlace(differs: (isRead: (key: string) => boolean) => boolean): void {
    if (!this.#cell().audienceInUse?.seats.size || !this.#unsettled) return;
    const before = this.#inPlace;
    this.#inPlace = differs((key) => this.#reads.has(key));
    if (before || this.#inPlace) this.#forget();
  }

  /** Why the ask's caller may not have this done. The host's own code has no caller, and may. */
  refusal({ actorid, asktype, payload, caller }: Ask, command: Command): ActorError | undefined {
    const { operation, input } = command;
    if (!caller || operation === "wake") return;
    const { action, name } = accessOf(operation, asktype);
    const given = action === "create" ? input : action === "destroy" ? undefined : payload;
    const allowed = ruleAllows(this.#model, this.#owner, { caller, action, name, payload: given });
    return allowed ? undefined : forbidden(actorid, action, name);
  }

  /** By the state as it is now, committed or not. `undefined` while its caller is not known. */
  allows(seat: Seat): boolean | undefined {
    const caller = this.#cell().audience.members.get(seat.connection)?.caller;
    if (!caller) return;
    // A mark is no topic of the actor's. It goes to whoever may have any of those.
    if (isMark(seat.topic)) {
      return this.#seatsBeside(seat).some((other) => !isMark(other.topic) && this.allows(other));
    }
    let allowed = this.#verdicts.get(seat);
    if (allowed === undefined) {
      allowed = ruleAllowsTopic(this.#model, this.#owner, caller, seat.topic, this.#reads);
      this.#verdicts.set(seat, allowed);
    }
    return allowed;
  }

  /**
   * Has the seat judged with the next batch. If it is new and allowed already, it must not miss the
   * events in the rest of that batch, so this returns what to release at this point of the journal.
   */
  arrived(seat: Seat): ((error?: ActorError) => void) | undefined {
    this.#unsettled?.add(seat);
    for (const mark of this.#marksBeside(seat)) this.#unsettled?.add(mark);
    if (seat.allowed !== undefined || !this.allows(seat)) return;
    return (error) => {
      // The batch's last state may have refused it. A retained value may be older than its right to it.
      if (error || seat.allowed !== undefined) return;
      const cell = this.#cell();
      if (!cell.topics.revision(seat.topic)) cell.audience.admit(seat);
    };
  }

  /**
   * Called as a batch is sealed. Whoever its last state refuses gets nothing of the batch, and
   * whoever that admits gets only that state. Returns whether any verdict changes.
   */
  settle(journal: Journal): boolean {
    if (this.#unsettled?.size === 0) return false;
    const cell = this.#cell();
    const seats = [...this.#unsettled ?? cell.audienceInUse?.seats.values() ?? []];
    this.#unsettled = new Set();
    const [refused, admitted] = [false, true].map((verdict) =>
      seats.filter((seat) => this.allows(seat) === verdict && seat.allowed !== verdict)
    ) as [Seat[], Seat[]];
    if (!refused.length && !admitted.length) return false;
    // Also if the commit fails, since it may have gone through.
    journal.addFirst(() => cell.asOne(() => refused.forEach((seat) => refuse(cell, seat))));
    journal.add({
      release: (error) =>
        error ?? cell.asOne(() => admitted.forEach((seat) => cell.audience.admit(seat))),
    });
    return true;
  }

  #seatsBeside({ connection }: Seat): Seat[] {
    return [...this.#cell().audience.seatsOf(connection) ?? []];
  }

  /** Those that are refused, and that this seat may bring in. */
  #marksBeside(seat: Seat): Seat[] {
    if (!this.#cell().marksInUse) return [];
    return this.#seatsBeside(seat).filter(({ topic, allowed }) => !allowed && isMark(topic));
  }

  #forget(): void {
    this.#verdicts = new WeakMap();
    this.#reads = new StateReads();
    this.#unsettled = undefined;
  }
}

export function refuse(cell: CommittedCell, seat: Seat): void {
  const query = isLive(seat.topic) ? parseLive(seat.topic)[0] : undefined;
  cell.audience.refuse(
    seat,
    forbidden(cell.id, query ? "observe" : "subscribe", query?.name ?? seat.topic),
  );
}
