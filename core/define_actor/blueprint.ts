import { DEFINITION, INTERNALS } from "../base/internals.ts";
import { expect, expectFunction } from "../base/options.ts";
import type { DataSource } from "../data/actor_data.ts";
import type { Persist } from "../persistence/persist_to.ts";
import type { Versioning } from "../actor/versioning.ts";
import type { ActorSocket } from "./socket.ts";
import type { ActorAccessRequest, ActorContext } from "./types.ts";

export type State = Readonly<Record<string, unknown>>;

export interface Handler {
  (c: ActorContext, payload?: unknown): unknown;
  /** Set by a wrapper such as `atomic`. One that wraps it passes this on. */
  readonly [INTERNALS]?: { readonly atomic?: boolean; readonly live?: unknown } | undefined;
}

/** A definition with its types erased. */
export interface Definition extends Versioning {
  state?: (input: unknown) => State;
  data?: Record<string, DataSource>;
  computed?: Record<string, (state: State) => unknown>;
  events?: Record<string, unknown>;
  asks?: Record<string, Handler>;
  concurrent?: readonly string[];
  persist?: Persist<string, never>;
  init?: Handler;
  destroy?: Handler;
  onConnect?: Handler;
  onDisconnect?: Handler;
  vars?: (input: unknown) => unknown;
  create?: "explicit";
  idleMs?: number;
  authorize?: (c: object, request: ActorAccessRequest) => unknown;
  onCreate?: Handler;
  onErase?: Handler;
  onRequest?: (c: ActorContext, request: Request) => unknown;
  onWebSocket?: (c: ActorContext, socket: ActorSocket, request: Request) => unknown;
}

/** A checked definition. Its tables are maps, so that `toString` is not taken for an ask. */
export interface Blueprint {
  readonly definition: Definition;
  readonly asks: Map<string, Handler>;
  readonly computed: [name: string, compute: (state: State) => unknown][];
  readonly concurrent: Set<string>;
  readonly events: Set<string>;
  /** The names of computed values and events, which state keys cannot have. */
  readonly reserved: Set<string>;
}

const KEYS = [
  "state",
  "events",
  "asks",
  "concurrent",
  "version",
  "migrate",
  "init",
  "computed",
  "destroy",
  "vars",
  "create",
  "idleMs",
  "authorize",
  "persist",
  "onConnect",
  "onDisconnect",
  "onCreate",
  "data",
  "onErase",
  "onRequest",
  "onWebSocket",
];

export function toBlueprint(definition: Definition): Blueprint {
  for (const key in definition) {
    expect(KEYS.includes(key), "A key of the definition", `one of ${KEYS}`, key);
  }
  const asks = new Map(Object.entries(definition.asks ?? {}));
  const computed = Object.entries(definition.computed ?? {});
  const concurrent = new Set([definition.concurrent ?? []].flat());
  const events = new Set(Object.keys(definition.events ?? {}));
  const reserved = new Set(events);
  if (definition.state) expectFunction(definition.state, "state");
  const { persist, data } = definition;
  expect(!persist || persist[INTERNALS], "persist", "a result of persistTo()", persist);
  // It would run again on each page load.
  expect(!persist || !definition.onCreate, "With persist, onCreate", "left out", "one");
  for (const name in data) {
    expect(data[name]?.[INTERNALS], `data.${name}`, "a result of collection()", data[name]);
  }
  for (const [name, handler] of asks) {
    expectFunction(handler, `asks.${name}`);
    if (handler[INTERNALS]?.live) concurrent.add(name);
  }
  for (const name of concurrent) {
    const handler = asks.get(name);
    expect(handler, "concurrent", "names of asks", name);
    expect(!handler[INTERNALS]?.atomic, "An atomic ask", "left out of concurrent", name);
  }
  for (const [name, compute] of computed) {
    expectFunction(compute, `computed.${name}`);
    expect(!events.has(name), "A computed key", "unlike every event", name);
    reserved.add(name);
  }
  return { definition, asks, computed, concurrent, events, reserved };
}

export function expectEvent({ events }: Blueprint, event: string): void {
  expect(events.has(event), "The event", "one of those in `events`", event);
}

/** The definition of a class from `defineActor`, or of one that extends it. */
export function definitionOf(Class: object | undefined): Definition | undefined {
  return (Class as { [DEFINITION]?: Definition } | undefined)?.[DEFINITION];
}
