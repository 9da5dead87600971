import { cancellable } from "../../core/base/cancellation.ts";
import { expect } from "../../core/base/options.ts";
import { attempt } from "../../core/base/attempt.ts";
import { type ActorError, type ActorResult, notSerializable } from "../../core/base/result.ts";
import type { AskOptions } from "../../core/base/types.ts";
import type { Blueprint } from "../../core/define_actor/blueprint.ts";
import { parseDurableId } from "../../core/durable/key.ts";
import type { DurableLink } from "../../core/durable/ref.ts";
import { Topics } from "../../core/topics/topics.ts";
import { type Watchable, watchable } from "../../core/topics/watchable.ts";
import { encode, type EncodeHooks, encodeText } from "../../core/values/encode.ts";
import type { LocalClient, LocalHooks } from "../client/local_hooks.ts";
import type { PiecewiseSocket } from "../slow_link/piecewise_socket.ts";
import { DeterminismCheck } from "./determinism.ts";
import { Keeper, type KeeperOptions } from "./keeper.ts";
import { LocalTopics } from "./local_topics.ts";
import { withoutFate } from "./queue.ts";
import { QueuedAsk } from "./queued_ask.ts";
import { Replica, type ReplicaOwner } from "./replica.ts";
import type { RejectedAsk } from "./types.ts";

/** One type's handlers, and those of its asks that are listed. */
export interface PageType {
  readonly blueprint: Blueprint;
  readonly listed: ReadonlySet<string>;
}

export interface LayerOptions extends KeeperOptions {
  readonly types: ReadonlyMap<string, PageType>;
  readonly onRejected: ((rejected: RejectedAsk) => unknown) | undefined;
}

/** Where a ref's listed asks go. `input` is the text of its JSON. */
interface Target {
  readonly actorid: string;
  readonly input: string | undefined;
  readonly losses: EncodeHooks;
}

type Resolve = (result: ActorResult) => void;

/** Stands between a client's refs and its link. */
export class Layer implements LocalHooks {
  readonly Topics: typeof LocalTopics = LocalTopics;
  readonly pending: Watchable<number>;
  /** An event, named by the actor, for when its unconfirmed asks may have changed. */
  readonly changes: Topics;
  readonly keeper: Keeper;
  readonly #options: LayerOptions;
  readonly #setPending: (count: number) => void;
  /** Only actors that have subscribers. */
  readonly #replicas = new Map<string, Replica>();
  readonly #determinism = new DeterminismCheck();
  readonly #links = new WeakSet<object>();
  #client: LocalClient | undefined;

  constructor(options: LayerOptions) {
    const report = (error: unknown) => this.#client?.report(error, "", "subscriber");
    this.#options = options;
    [this.pending, this.#setPending] = watchable(0, report);
    this.changes = new Topics({ report });
    this.keeper = new Keeper(options, {
      changed: (actorids) => this.#changed(actorids),
      removed: (asks) => this.#removed(asks),
      rejected: (asks) => this.#rejected(asks),
      switched: () => this.#switched(),
      opened: () => this.#replicas.forEach((replica) => (replica.sync("values"), replica.load())),
    });
  }

  attach(client: LocalClient): void {
    expect(!this.#client, "local", "a localFirst() that no other connect() has", "a used one");
    this.#client = client;
    this.#server.listener = {
      marked: () => this.keeper.marked(),
      mark: (actorid, queue, value) => this.#replicas.get(actorid)?.confirmed.hear(queue, value),
      received: (actorid) => this.#replicas.get(actorid)?.sync(),
      lost: () => this.#replicas.forEach((replica) => replica.lost()),
    };
    this.keeper.attach(client);
  }

  dialled(socket?: PiecewiseSocket, token?: string): void {
    this.keeper.dialled(socket, token);
  }

  wrap(link: DurableLink, input: unknown): DurableLink {
    const { actorid } = link;
    const { asks, connection } = this.#client!.remote;
    const listed = this.#options.types.get(parseDurableId(actorid)!.type)?.listed;
    const losses = asks.lossesOf(actorid);
    const creation = input === undefined ? input : encodeText(input, "input", losses);
    const target = { actorid, input: creation, losses };
    const wrapped: DurableLink = {
      ...link,
      ask: (asktype, payload, options, operation) => {
        if (listed?.has(asktype) && !operation && !options?.volatile && !connection.error) {
          return this.#ask(target, asktype, payload, options);
        }
        const reply = link.ask(asktype, payload, options, operation);
        if (listed && !options?.volatile) this.keeper.gates?.noteUnlisted(actorid, reply);
        return reply;
      },
      find: () => ({
        version: (topic) => this.#replicas.get(actorid)?.shown.version(topic) ?? 0,
        peek: (topic) => {
          const shown = this.#replicas.get(actorid)?.shown;
          if (shown?.version(topic)) return shown.peek(topic);
          // A value that the server has sent, and that is held back, is not one to peek at.
          const source = link.find()!;
          return source.version(topic) ? undefined : source.peek(topic);
        },
      }),
      open: () => (this.#replicas.get(actorid) ?? this.#replicate(link, input)).shown,
    };
    this.#links.add(wrapped);
    return wrapped;
  }

  owns(link: object): boolean {
    return this.#links.has(link);
  }

  unconfirmed(actorid: string): QueuedAsk[] {
    return this.#replicas.get(actorid)?.unconfirmed() ??
      this.keeper.queue.asksTo(actorid).filter(({ answer }) => !answer);
  }

  get #server(): LocalTopics {
    return this.#client!.remote.topics as LocalTopics;
  }

  #ask(
    target: Target,
    asktype: string,
    payload: unknown,
    options: AskOptions | undefined,
  ): Promise<ActorResult> {
    const start = (resolve: Resolve) => this.#enqueue(target, asktype, payload, resolve);
    return options ? cancellable(options, start) : new Promise(start);
  }

  #enqueue(
    { actorid, input, losses }: Target,
    asktype: string,
    payload: unknown,
    resolve: Resolve,
  ): void {
    let ask: QueuedAsk | undefined;
    let error: ActorError | undefined;
    try {
      const json = encode(payload, "payload", losses);
      const record = { actorid, asktype, payload: JSON.stringify(json) };
      const position = this.#client!.remote.asks.count;
      ask = new QueuedAsk(input === undefined ? record : { ...record, input }, position, json);
      ask.resolve = resolve;
      error = this.keeper.add(ask);
    } catch (thrown) {
      [, error] = notSerializable(thrown);
    }
    if (error) return (this.#reject(actorid, asktype, payload, error), resolve([null, error]));
    this.#replicas.get(actorid)?.predict(ask!);
    this.changes.publish(actorid, undefined);
    this.#setPending(this.keeper.queue.size);
  }

  #replicate(link: DurableLink, input: unknown): Replica {
    const { actorid: id } = link;
    const { keeper } = this;
    const { remote, report } = this.#client!;
    const { type, key } = parseDurableId(id)!;
    const { blueprint, listed } = this.#options.types.get(type) ?? {};
    const owner: ReplicaOwner = {
      server: this.#server,
      report,
      determinism: this.#determinism,
      cache: () => keeper.cache(),
      marked: () => keeper.marked(),
      asksTo: (actorid) => keeper.queue.asksTo(actorid),
      predicts: ({ record }) => !!listed?.has(record.asktype),
      ended: () => remote.connection.error,
      advanced: (actorid) => this.changes.publish(actorid, undefined),
      vacated: (actorid) => this.#replicas.delete(actorid),
    };
    const actor = blueprint && { id, type, key, blueprint, input, caller: () => keeper.caller };
    const replica = new Replica(owner, id, () => (keeper.start(), link.open()), actor);
    this.#replicas.set(id, replica);
    return replica;
  }

  #changed(actorids: Iterable<string>): void {
    for (const actorid of actorids) {
      const replica = this.#replicas.get(actorid);
      if (replica) replica.sync("asks");
      else this.changes.publish(actorid, undefined);
    }
    this.#setPending(this.keeper.queue.size);
  }

  #removed(asks: QueuedAsk[]): void {
    for (const ask of asks) this.#replicas.get(ask.record.actorid)?.retain(ask);
    this.#setPending(this.keeper.queue.size);
  }

  #rejected(asks: QueuedAsk[]): void {
    for (const ask of asks) {
      const { actorid, asktype } = ask.record;
      this.#reject(actorid, asktype, ask.payload(), withoutFate(ask.answer!)[1]!);
    }
  }

  #switched(): void {
    this.#server.forgetRemembered();
    for (const replica of this.#replicas.values()) replica.forget();
    for (const actorid of this.changes.names()) this.changes.publish(actorid, undefined);
    this.#setPending(this.keeper.queue.size);
  }

  /** The page that would have had the promise may be gone, so with no `onRejected`, `onError` is told. */
  #reject(actorid: string, asktype: string, payload: unknown, error: ActorError): void {
    const { report } = this.#client!;
    const { onRejected = () => report(error, actorid, "queue") } = this.#options;
    attempt(
      () => onRejected({ ...parseDurableId(actorid)!, asktype, payload, error }),
      (thrown) => report(thrown, actorid, "onRejected"),
    );
  }
}
