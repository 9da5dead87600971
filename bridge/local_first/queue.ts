import { type ActorError, type ActorResult, failure } from "../../core/base/result.ts";
import { startTimer } from "../../core/base/timer.ts";
import { withFate } from "../../core/durable/command.ts";
import { decode } from "../../core/values/decode.ts";
import { encodeText } from "../../core/values/encode.ts";
import type { Account } from "./account.ts";
import type { TabMessage } from "./platform.ts";
import { QueuedAsk } from "./queued_ask.ts";
import type { Numbered, StoredQueue } from "./stored_queue.ts";

export const MAX_QUEUED_ASKS = 10_000;
export const MAX_QUEUED_CHARACTERS = 32 * 2 ** 20;

/** How long an ask that another tab has removed waits for that tab's word of its answer. */
const ANSWER_GRACE_MS = 1_000;

/** How long after a write has failed the database is tried again. */
const RETRY_MS = 5_000;

const NONE: readonly QueuedAsk[] = [];

export interface QueueOwner {
  /** See `QueuedAsk`. */
  position(): number;
  post(message: TabMessage): void;
  /** Asks to these actors have come out of order, or have been answered. */
  changed(actorids: Set<string>): void;
  /** The database has taken asks. */
  saved(): void;
  /** There may be something to send. */
  ready(): void;
  /** These have left the queue. */
  removed(asks: QueuedAsk[]): void;
  /** These are this tab's to tell of. */
  rejected(asks: QueuedAsk[]): void;
}

/** The result as the application gets it. */
export function withoutFate([data, error]: ActorResult): ActorResult {
  if (!error) return [data, null];
  const { fate: _, ...rest } = error as ActorError & { fate?: unknown };
  return [null, rest];
}

/** The asks of one caller that are yet to be answered, as this tab knows them. */
export class Queue {
  /** By actor, in order. None is empty. */
  readonly lanes: Map<string, QueuedAsk[]> = new Map();
  size = 0;
  /** Unset until it is known whose asks these are. They wait in memory until then. */
  account: Account | undefined;
  readonly #owner: QueueOwner;
  #characters = 0;
  #unwritten: QueuedAsk[] = [];
  /** Those of the stored queue, by number. */
  readonly #shared = new Map<number, QueuedAsk>();
  #answered: QueuedAsk[] = [];
  /** Other tabs' answers to asks that this one does not know. */
  #early: TabMessage[] = [];
  #stale = false;
  #writing: Promise<void> | undefined;
  #removing: Promise<void> | undefined;
  /** Set while the database is left alone, after a failure. */
  #stopPause: (() => void) | undefined;
  #left = false;

  constructor(owner: QueueOwner) {
    this.#owner = owner;
  }

  /** Whether an ask would be lost with this page. Those that are stored come first in their lane. */
  get unsaved(): boolean {
    const stored = this.account?.shared && this.account.stored;
    for (const lane of this.lanes.values()) {
      const last = lane.at(-1)!;
      if (!last.answer && !(last.stored && last.queue === stored)) return true;
    }
    return false;
  }

  asksTo(actorid: string): readonly QueuedAsk[] {
    return this.lanes.get(actorid) ?? NONE;
  }

  /** Returns the error if there is no room for it. */
  add(ask: QueuedAsk): ActorError | undefined {
    if (this.size >= MAX_QUEUED_ASKS || this.#characters + ask.size > MAX_QUEUED_CHARACTERS) {
      const limit = `${MAX_QUEUED_ASKS} asks and ${MAX_QUEUED_CHARACTERS} characters`;
      return failure(
        "MAILBOX_FULL",
        `The queue of unconfirmed asks is full. It takes ${limit}.`,
      )[1];
    }
    this.#insert(ask);
    this.#unwritten.push(ask);
    this.#write();
  }

  open(account: Account, stored: Numbered[]): void {
    this.account = account;
    this.#show(this.#learn(stored, 0));
    // Another tab's word of more may have come while these were read.
    this.#stale = account.shared;
    this.#write();
    account.takeOverRejections((asks) => this.#tellRejected(asks));
  }

  receive(message: TabMessage): void {
    // While the database is being read, it may be about an ask that is about to be found.
    const early = message[0] === "answered" && (!this.account || this.#writing) &&
      !this.#shared.has(message[2]);
    if (early && this.#early.push(message) > MAX_QUEUED_ASKS) this.#early.shift();
    if (message[1] !== this.account?.stored.id) return;
    if (message[0] === "added") return (this.#stale = true, this.#write());
    const ask = message[0] === "answered" && this.#shared.get(message[2]);
    if (!ask) return;
    const result = decode(JSON.parse(message[3])) as ActorResult;
    ask.unmarked ||= message[4];
    this.answer(ask, result, false);
  }

  /** Takes an ask's outcome. With `own`, the other tabs are told. */
  answer(ask: QueuedAsk, result: ActorResult, own = true): void {
    if (ask.answer || this.#left) return;
    ask.answer = result;
    if (own && this.#shared.get(ask.number) === ask) {
      const text = encodeText(result, "result");
      this.#owner.post(["answered", ask.queue!.id, ask.number, text, ask.unmarked]);
    }
    if (this.#answered.push(ask) === 1) this.#removing = this.#remove(this.#removing);
  }

  /** Another tab has removed it, and its word of the answer may still be on its way. */
  lose(ask: QueuedAsk): void {
    const [, error] = failure("INTERRUPTED", "Another tab has had the answer to this ask.");
    ask.inFlight = true;
    startTimer(ANSWER_GRACE_MS, () => {
      if (ask.answer) return;
      ask.unmarked = true;
      this.answer(ask, [null, withFate(error, "done")], false);
    });
  }

  /** Answers those who wait with `error`. With `keep`, what is not stored yet still will be. */
  async leave(error: ActorError, keep: boolean): Promise<void> {
    this.#left = true;
    this.#stopPause?.();
    if (!keep) this.#unwritten = [];
    for (const lane of this.lanes.values()) {
      for (const ask of lane) this.#tell(ask, ask.answer ?? [null, error]);
    }
    await Promise.all([this.#writing, this.#removing]);
  }

  #tell(ask: QueuedAsk, result: ActorResult): void {
    ask.resolve?.(withoutFate(result));
    ask.resolve = undefined;
  }

  /** One that is stored goes before those of this tab that are not. */
  #insert(ask: QueuedAsk): void {
    const lane = this.lanes.get(ask.record.actorid) ?? [];
    let at = lane.length;
    while (ask.queue && at && lane[at - 1]!.queue !== ask.queue) at--;
    if (at === lane.length) lane.push(ask);
    else lane.splice(at, 0, ask);
    if (lane.length === 1) this.lanes.set(ask.record.actorid, lane);
    this.size++;
    this.#characters += ask.size;
  }

  /** Returns the actors that these are for. */
  #learn(asks: Numbered[], position: number): string[] {
    if (!asks.length || this.#left) return [];
    for (const [number, record] of asks) {
      const ask = new QueuedAsk(record, position);
      Object.assign(ask, { queue: this.account!.stored, number, stored: true });
      this.#shared.set(number, ask);
      this.#insert(ask);
    }
    for (const message of this.#early.splice(0)) this.receive(message);
    return asks.map(([, { actorid }]) => actorid);
  }

  #show(actorids: string[]): void {
    if (actorids.length && !this.#left) this.#owner.changed(new Set(actorids));
  }

  /** One write at a time, of all that has come meanwhile. */
  #write(): void {
    if (!this.account) return;
    this.#writing ??= (async () => {
      await undefined;
      while (this.#unwritten.length || (this.#stale && !this.#left)) {
        const batch = this.#unwritten.splice(0);
        this.#stale = false;
        await this.#store(batch, this.account!);
        this.#owner.ready();
      }
      this.#writing = undefined;
      this.#early = [];
      this.#owner.ready();
    })();
  }

  /** While an ask is in memory, the later ones follow it there, which keeps their order. */
  async #store(fresh: QueuedAsk[], account: Account): Promise<void> {
    for (const { gate } of fresh) if (gate) await gate.held;
    const recalled = this.#recall(account);
    const batch = recalled ? [...recalled, ...fresh] : fresh;
    try {
      await this.#addTo(account.stored, recalled ? batch : []);
      if (recalled) return void (batch.length && this.#owner.saved());
    } catch (cause) {
      for (const ask of batch) {
        this.#shared.delete(ask.number);
        Object.assign(ask, { queue: undefined, number: 0 });
      }
      account.failed(cause);
    }
    if (batch.length) await this.#addTo(await account.openSpare(), batch);
    if (this.#left || !this.#inMemory(account).length) return;
    this.#stopPause ??= startTimer(RETRY_MS, () => {
      this.#stopPause = undefined;
      this.#stale = true;
      this.#write();
    }, true);
  }

  #inMemory({ spare }: Account): QueuedAsk[] {
    return spare ? [...this.lanes.values()].flat().filter(({ queue }) => queue === spare) : [];
  }

  /**
   * Takes the asks out of the spare queue, for the database to be tried with them. Unset if they have to
   * stay: one that a server may have had must keep its number, or it would run twice.
   */
  #recall(account: Account): QueuedAsk[] | undefined {
    const asks = this.#inMemory(account);
    if (!asks.length) return asks;
    if (this.#stopPause || asks.some(({ claimed }) => claimed)) return;
    account.spare!.remove(asks.map(({ number }) => number));
    for (const ask of asks) Object.assign(ask, { queue: undefined, number: 0, stored: false });
    return asks;
  }

  async #addTo(queue: StoredQueue, asks: QueuedAsk[]): Promise<void> {
    let changed: string[] = [];
    try {
      await queue.add(asks.map(({ record }) => record), (others, first) => {
        changed = this.#learn(others, this.#owner.position());
        asks.forEach((ask, at) => Object.assign(ask, { queue, number: first + at }));
        if (queue !== this.account!.stored || !asks.length) return;
        for (const ask of asks) this.#shared.set(ask.number, ask);
        // Before the commit, so that this tab cannot end in between. A reader waits for the commit.
        this.#owner.post(["added", queue.id]);
      });
      for (const ask of asks) ask.stored = true;
    } finally {
      // Handlers and subscribers run only now: an open transaction holds up every tab's writes.
      this.#show(changed);
    }
  }

  async #remove(earlier: Promise<void> | undefined): Promise<void> {
    await undefined;
    this.#showAnswers();
    await earlier;
    this.#showAnswers();
    const asks = this.#answered.splice(0);
    const tellings = [];
    for (const queue of new Set(asks.map((ask) => ask.queue!))) {
      tellings.push(await this.account!.remove(queue, asks.filter((ask) => ask.queue === queue)));
    }
    const gone = new Set(asks);
    for (const actorid of new Set(asks.map(({ record }) => record.actorid))) {
      const lane = this.lanes.get(actorid)!.filter((ask) => !gone.has(ask));
      if (lane.length) this.lanes.set(actorid, lane);
      else this.lanes.delete(actorid);
    }
    for (const ask of asks) {
      this.size--;
      this.#characters -= ask.size;
      if (this.#shared.get(ask.number) === ask) this.#shared.delete(ask.number);
    }
    if (!this.#left) this.#owner.removed(asks);
    const told = tellings.map((telling) => telling((rejected) => this.#tellRejected(rejected)));
    for (const ask of asks) this.#tell(ask, ask.answer!);
    await Promise.all(told);
  }

  /** A page that has left the queue may be another caller's by now, who must not see the payloads. */
  #tellRejected(asks: QueuedAsk[]): boolean {
    const { shared, spare } = this.account!;
    const later = this.#left && shared && !(spare && asks[0]!.queue === spare);
    if (!later) this.#owner.rejected(asks);
    return !later;
  }

  #showAnswers(): void {
    this.#show(this.#answered.map(({ record }) => record.actorid));
  }
}
