import { Ask } from "../../core/actor/ask.ts";
import type { Caller } from "../../core/base/types.ts";
import type { Blueprint, State } from "../../core/define_actor/blueprint.ts";
import { Context, Failure } from "../../core/define_actor/context.ts";
import { expectState, type StateModel } from "../../core/define_actor/state.ts";
import type { ActorKey } from "../../core/durable/key.ts";
import { INERT, partialObject, type Partly, UNKNOWN } from "./page_state.ts";
import type { QueuedAsk } from "./queued_ask.ts";

/** One actor, as far as the page knows it. */
export interface PageActor {
  readonly id: string;
  readonly type: string;
  readonly key: ActorKey;
  readonly blueprint: Blueprint;
  /** The ref's, which the actor may not have been created with. */
  readonly input: unknown;
  caller(): Caller | undefined;
}

/** The state that runs in the page work on. */
export interface Workspace {
  /** What has been set. It is replaced, never changed. */
  writes: State;
  keys(): string[];
  has(key: string): boolean | undefined;
  /** For a key that has not been set. */
  copyOf(key: string): unknown;
  /** Whether the ask's write of this key counts. If so, it is noted. */
  takes(ask: QueuedAsk, key: string): boolean;
}

/** A timetable that keeps nothing. */
const TIMETABLE = { plan: () => ({ id: INERT, add() {} }), has: INERT, list: INERT, cancel: INERT };

/** What a `Context` needs of its instance. Only `c.set` has any effect. */
export function pageInstance({ type, key }: PageActor): object {
  const nothing = () => {};
  const durable = {
    type,
    key,
    timetable: TIMETABLE,
    schedule: INERT,
    flush: INERT,
    waitUntil: nothing,
    report: nothing,
    ref: INERT,
    self: INERT,
    erase: nothing,
    connection: INERT,
    connections: INERT,
  };
  const data = {
    views: INERT,
    begin: () => ({ views: INERT, writes: 0, end: nothing, apply: nothing }),
  };
  return { durable, data, publish: nothing, crash: nothing };
}

/** The state as it was when `c.state` was read. As on a server, a later `set` does not change it. */
export class Snapshot implements Partly {
  readonly writes: State;
  readonly #workspace: Workspace;
  readonly #reader: Pick<Partly, "unknown">;

  constructor(workspace: Workspace, reader: Pick<Partly, "unknown">) {
    this.writes = workspace.writes;
    this.#workspace = workspace;
    this.#reader = reader;
  }

  keys(): string[] {
    return [...new Set([...this.#workspace.keys(), ...Object.keys(this.writes)])];
  }

  has(key: string): boolean | undefined {
    return Object.hasOwn(this.writes, key) || this.#workspace.has(key);
  }

  get(key: string): unknown {
    return Object.hasOwn(this.writes, key) ? this.writes[key] : this.#workspace.copyOf(key);
  }

  unknown(): never {
    return this.#reader.unknown();
  }
}

/** An ask whose caller and key are looked at only if the handler does. */
class PageAsk extends Ask {
  declare run: PageRun;

  override get signal(): AbortSignal {
    return new AbortController().signal;
  }
}
Object.defineProperties(PageAsk.prototype, {
  caller: {
    get(this: PageAsk) {
      return this.run.caller();
    },
    set() {},
  },
  key: {
    get(this: PageAsk) {
      return this.run.unknown();
    },
  },
});

/** One run of a handler in the page. It is the model behind a real `c`, so `atomic` and `validated` work. */
export class PageRun {
  readonly blueprint: Blueprint;
  readonly instance: object;
  /** So that `atomic` asks for each key, and does not list them. */
  readonly wide = true;
  readonly #actor: PageActor;
  readonly #workspace: Workspace;
  readonly #ask: QueuedAsk;
  #seen: State | undefined;
  #seenWrites: State | undefined;
  #open = true;
  #lacking = false;

  constructor(actor: PageActor, instance: object, workspace: Workspace, ask: QueuedAsk) {
    this.blueprint = actor.blueprint;
    this.instance = instance;
    this.#actor = actor;
    this.#workspace = workspace;
    this.#ask = ask;
  }

  get state(): State {
    if (!this.#open) this.unknown();
    if (this.#seenWrites === this.#workspace.writes) return this.#seen!;
    this.#seenWrites = this.#workspace.writes;
    return this.#seen = partialObject(new Snapshot(this.#workspace, this));
  }

  get input(): unknown {
    return this.#actor.input ?? this.unknown();
  }

  get vars(): unknown {
    return this.unknown();
  }

  /** A server tells its client the caller's type and id, and no other claim. */
  caller(): unknown {
    const caller = this.#actor.caller() ?? this.unknown();
    return partialObject({
      keys: () => Object.keys(caller),
      has: (key) => Object.hasOwn(caller, key) || undefined,
      get: (key) => caller[key],
      unknown: () => this.unknown(),
    });
  }

  set(patch: State): void {
    if (!this.#open) return;
    expectState(patch);
    const workspace = this.#workspace;
    const writes: Record<string, unknown> = { ...workspace.writes, ...patch };
    for (const key of Object.keys(patch)) {
      if (this.blueprint.reserved.has(key)) this.unknown();
      if (workspace.takes(this.#ask, key)) continue;
      if (Object.hasOwn(workspace.writes, key)) writes[key] = workspace.writes[key];
      else delete writes[key];
    }
    workspace.writes = writes;
  }

  isConcurrent(): boolean {
    return false;
  }

  /** Noted as well as thrown, since the handler may catch it. */
  unknown(): never {
    this.#lacking = true;
    throw UNKNOWN;
  }

  /** Calls the handler. If that gives a setback, the workspace may hold anything. */
  start(): QueuedAsk["setback"] {
    const { asktype } = this.#ask.record;
    const { asks, definition } = this.blueprint;
    const ask = new PageAsk(this.#actor.id, asktype);
    ask.run = this;
    try {
      const c = new Context(this as unknown as StateModel, ask);
      const result = asks.get(asktype)!.call(definition.asks, c, this.#ask.payload());
      if (result === INERT || !(result instanceof Promise)) {
        return this.#lacking || result instanceof Failure ? "failed" : undefined;
      }
      result.catch(() => {});
      return "awaited";
    } catch {
      return "failed";
    } finally {
      this.#open = false;
    }
  }
}
