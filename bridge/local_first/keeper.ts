import { type ActorError, failure, messageOf } from "../../core/base/result.ts";
import type { Caller } from "../../core/base/types.ts";
import type { LocalClient } from "../client/local_hooks.ts";
import type { PiecewiseSocket } from "../slow_link/piecewise_socket.ts";
import { onPageLife } from "../transports/page_life.ts";
import { Account } from "./account.ts";
import type { Cache } from "./cache.ts";
import { type Database, memoryDatabase } from "./database.ts";
import { Gates } from "./gates.ts";
import { LeaveGuard } from "./leave_guard.ts";
import type { LocalTopics } from "./local_topics.ts";
import type { OpenPlatform, Platform, TabMessage } from "./platform.ts";
import { Queue, type QueueOwner } from "./queue.ts";
import type { QueuedAsk } from "./queued_ask.ts";
import { Sender } from "./sender.ts";
import { SignIn } from "./sign_in.ts";
import { Turns } from "./turns.ts";

export interface KeeperOptions {
  readonly name: string | undefined;
  readonly callerId: string | undefined;
  /** Unset where there is no IndexedDB. */
  readonly openPlatform: OpenPlatform | undefined;
}

export interface KeeperOwner extends Pick<QueueOwner, "changed" | "removed" | "rejected"> {
  /** The queue is another, and nothing of the last caller's may be shown any more. */
  switched(): void;
  /** The caller's queue has been read, and its cache can be. */
  opened(): void;
}

/** Gives the page the queue and the cache of whoever is using it, and has that queue sent. */
export class Keeper {
  queue: Queue;
  /** As a handler in the page gets it. */
  caller: Caller | undefined;
  /** Unset unless tabs share the queue. */
  gates: Gates | undefined;
  readonly #options: KeeperOptions;
  readonly #owner: KeeperOwner;
  readonly #signIn: SignIn;
  readonly #guard = new LeaveGuard();
  #client!: LocalClient;
  #turns!: Turns;
  #platform: Platform | undefined;
  #memory: Database = memoryDatabase();
  #sender: Sender | undefined;
  /** Whose queue it is, from when that is being opened. Unset after `clear`, until it is needed again. */
  #holder: string | undefined;
  #opening: Promise<void> | undefined;
  #started = false;
  /** Whether the page was found to be nobody's, with no server to ask. */
  #stranded = false;
  readonly #reported = new Set<string>();

  constructor(options: KeeperOptions, owner: KeeperOwner) {
    this.#options = options;
    this.#owner = owner;
    this.queue = this.#newQueue();
    this.#signIn = new SignIn({
      database: () => this.#platform?.database,
      become: (caller, hint) => this.#become(caller, hint),
      stranded: (tokenless) => {
        this.#stranded = true;
        if (tokenless || this.queue.size) this.#warnOfStranding();
      },
    });
  }

  attach(client: LocalClient): void {
    const { remote } = this.#client = client;
    remote.connection.pacing = this.#turns = new Turns({
      isReady: () => !this.#holder || !!this.queue.account,
      asksTo: (actorid) => this.queue.asksTo(actorid),
    }, remote);
    remote.onLost = () => this.#sender?.lost();
    remote.status.subscribe((status) =>
      status === "closed" ? this.#close() : this.#sender?.proceed()
    );
    // An earlier page may have left asks, which go out even if this one never uses a ref.
    if (this.#options.name !== undefined && this.#options.openPlatform) this.start();
  }

  start(): void {
    if (this.#started || this.#client.remote.connection.error) return;
    const { name, callerId, openPlatform } = this.#options;
    this.#started = true;
    if (name !== undefined && !openPlatform) this.#failed("There is no IndexedDB here.");
    if (name !== undefined) this.#platform = openPlatform?.(name, (it) => this.#receive(it));
    this.gates = this.#platform && new Gates(this.#platform, () => this.#sender?.proceed());
    const stop = onPageLife(() => this.queue.account?.cache?.flush(), () => {});
    this.#client.remote.status.subscribe((status) => status === "closed" && stop());
    if (callerId !== undefined) {
      this.#signIn.guesses = false;
      this.#signIn.assume(JSON.stringify(["client", callerId]));
    }
    this.#client.open();
  }

  dialled(socket: PiecewiseSocket | undefined, token: string | undefined): void {
    this.start();
    this.#signIn.dialled(socket, token);
  }

  /** Returns the error if there is no room for it. */
  add(ask: QueuedAsk): ActorError | undefined {
    this.start();
    if (!this.#holder && this.#signIn.caller && this.#connected) this.#become(this.#signIn.caller);
    this.gates?.enter(ask);
    const error = this.queue.add(ask);
    if (!error && this.#options.name !== undefined) this.#guard.set(true);
    if (this.#stranded) this.#warnOfStranding();
    return error;
  }

  /** The queues whose marks the server sends. */
  marked(): readonly string[] {
    const { account } = this.queue;
    return account?.marked ? account.queues : [];
  }

  cache(): [Cache, queue: string] | undefined {
    const { account } = this.queue;
    return account?.cache && [account.cache, account.stored.id];
  }

  /** Rejects if the database could not be emptied. */
  async clear(): Promise<void> {
    const { name, openPlatform } = this.#options;
    const open = this.#platform;
    const platform = open ?? (name === undefined ? name : openPlatform?.(name, () => {}));
    this.#forget();
    try {
      platform?.post(["cleared"]);
      await platform?.database.transact((records) => Promise.resolve(records.clear()), true);
    } finally {
      if (!open) platform?.close();
    }
  }

  get #connected(): boolean {
    return this.#client.remote.connection.status === "connected";
  }

  #newQueue(): Queue {
    const queue: Queue = new Queue({
      position: () => this.#client.remote.asks.count,
      post: (message) => this.#platform?.post(message),
      changed: (actorids) => (this.#owner.changed(actorids), this.#turns.release()),
      saved: () => queue.account!.shared && this.#reported.delete("failed"),
      ready: () => this.#proceed(),
      removed: (asks) => (this.#owner.removed(asks), this.#proceed()),
      rejected: (asks) => this.#owner.rejected(asks),
    });
    return queue;
  }

  #proceed(): void {
    if (!this.queue.size) this.gates?.forgetOthers();
    if (!this.queue.unsaved) this.#guard.set(false);
    this.#sender?.proceed();
  }

  #receive(message: TabMessage): void {
    if (message[0] === "cleared") return this.#forget();
    if (message[0] === "answered") this.#sender?.lock?.heardOfProgress();
    this.queue.receive(message);
  }

  #become(caller: string | undefined, hint?: string): void {
    if (this.#client.remote.connection.error) return;
    if (caller !== this.#holder) {
      const message = "The client became another caller. The ask is kept for the one that made it.";
      const switching = !!this.#holder;
      if (switching) this.#leave(failure("INTERRUPTED", message)[1], true);
      const [type, id] = JSON.parse(caller ?? "[]");
      this.caller = caller ? { type, id } : undefined;
      this.#holder = caller;
      this.#stranded = false;
      this.#opening = caller ? this.#open(caller, this.queue) : undefined;
      if (switching) this.#owner.switched();
    }
    const { queue } = this;
    if (hint === undefined) return;
    this.#opening!.then(() => queue.account?.stored.noteAccepted(hint))
      .catch((cause) => queue === this.queue && this.#failed(cause));
  }

  async #open(caller: string, queue: Queue): Promise<void> {
    const { remote } = this.#client;
    const server = remote.topics as LocalTopics;
    const owner = {
      failed: (cause: unknown) => queue === this.queue && this.#failed(cause),
      queuesChanged: () => queue === this.queue && server.subscribeAgain(),
      keepsMarks: () => !!this.#signIn.accepted?.peer?.marks,
    };
    const [account, asks] = await Account.open(
      owner,
      caller,
      this.#platform,
      this.#memory,
    );
    queue.open(account, asks);
    if (queue !== this.queue || remote.connection.error) return;
    this.#sender = new Sender(
      {
        ...this.#client,
        online: () => this.#connected,
        isBehindOthers: (ask) => this.#turns.isBehindOthers(ask),
        isGated: (ask) => !!this.gates?.holdsUp(ask),
        inTurn: (ask) => this.#turns.inTurn(ask),
      },
      queue,
      account,
      this.#platform,
    );
    if (this.#connected) (server.subscribeAgain(), remote.asks.sendWaiting());
    this.#owner.opened();
  }

  /** Resolves when the last of the queue is written. */
  async #leave(error: ActorError, keep: boolean): Promise<void> {
    const { queue } = this;
    const opening = this.#opening;
    this.#sender?.stop();
    this.#sender = undefined;
    this.queue = this.#newQueue();
    queue.account?.cache?.close(!keep);
    queue.leave(error, keep);
    await opening;
    await queue.leave(error, keep);
    if (!this.queue.unsaved) this.#guard.set(false);
  }

  #forget(): void {
    const message = "clear() was called while the ask waited. It may have taken effect.";
    this.#leave(failure("INTERRUPTED", message)[1], false);
    this.#memory = memoryDatabase();
    this.#holder = this.caller = this.#opening = undefined;
    this.#signIn.signOut();
    if (!this.#client) return;
    const { asks, topics } = this.#client.remote;
    this.#owner.switched();
    if (this.#connected) (topics.sendWaiting(), asks.sendWaiting());
  }

  async #close(): Promise<void> {
    const platform = this.#platform;
    const leaving = this.#leave(this.#client.remote.connection.error!, true);
    this.#owner.changed(new Set());
    await leaving;
    this.#platform = undefined;
    platform?.close();
  }

  #failed(cause: unknown): void {
    const message =
      `The database "${this.#options.name}" has failed, so what it cannot take is kept only in this page's memory.`;
    // Chromium's QuotaExceededError has no message.
    const reason = messageOf(cause) || (cause as Error).name;
    this.#reportOnce("failed", failure("STORAGE_ERROR", `${message} ${reason}`, cause)[1]);
  }

  #warnOfStranding(): void {
    if (!this.#platform) return;
    const message =
      "No server has said who the caller is. Until one does, nothing stored is shown, and asks are kept only in this page's memory. Give localFirst a callerId to work offline.";
    this.#reportOnce("stranded", failure("STORAGE_ERROR", message)[1]);
  }

  #reportOnce(kind: string, error: ActorError): void {
    if (this.#reported.has(kind)) return;
    this.#reported.add(kind);
    this.#client.report(error, "", "storage");
  }
}
