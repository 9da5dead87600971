// XState's persisted snapshot, with what it would lose. docs/reference/formats.md describes it.
import {
  type AnyActor,
  type AnyStateMachine,
  type AnyStateNode,
  createActor,
  type Snapshot,
} from "xstate";
import type { StoredDelay } from "./delays.ts";
import { readRefs, type RefWriter } from "./refs.ts";
import { actorsFrom, childrenOf, machineStateOf } from "./tree.ts";

export type StoredSnapshot = Snapshot<unknown> & {
  readonly context?: unknown;
  readonly historyValue?: History;
  readonly children?: Record<string, { readonly snapshot: StoredSnapshot }>;
  readonly delays?: readonly StoredDelay[];
};

type History = Record<string, { id: string }[]>;

function mapValues<From, To>(
  object: Record<string, From> = {},
  map: (value: From, key: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]));
}

export function nodesOf(node: AnyStateNode): AnyStateNode[] {
  return [node, ...Object.values(node.states).flatMap(nodesOf)];
}

function complete(actor: AnyActor, persisted: StoredSnapshot, refs: RefWriter): StoredSnapshot {
  const state = machineStateOf(actor);
  if (!state) return refs.write(persisted);
  return {
    ...persisted,
    context: refs.write(state.context, state.children),
    output: refs.write(state.output),
    // Early versions of XState leave the state nodes themselves here.
    historyValue: mapValues(
      state.historyValue as History,
      (nodes) => nodes.map(({ id }) => ({ id })),
    ),
    children: mapValues(persisted.children, (child, key) => ({
      ...child,
      snapshot: complete(state.children[key], child.snapshot, refs),
    })),
  } as StoredSnapshot;
}

/** Throws if XState cannot persist the tree. */
export function snapshotOf(refs: RefWriter, delays: readonly StoredDelay[]): StoredSnapshot {
  const snapshot = complete(refs.root, refs.root.getPersistedSnapshot(), refs);
  return delays.length ? { ...snapshot, delays: refs.write(delays) } : snapshot;
}

/** Throws where an actor could not be made or restored, which XState only notes in its status. */
function expectSound(actor: AnyActor, stored?: StoredSnapshot): void {
  const { status, error } = actor.getSnapshot() as Snapshot<unknown>;
  if (status === "error") throw error;
  for (const [key, { snapshot }] of Object.entries(stored?.children ?? {})) {
    const child = childrenOf(actor)[key];
    if (child && snapshot?.status !== "error") expectSound(child, snapshot);
  }
}

export function createTree(machine: AnyStateMachine, input: unknown): AnyActor {
  const root = createActor(machine, { input });
  expectSound(root);
  return root;
}

/** Throws for a snapshot that does not fit the machine, or one of its children. */
export function restoreTree(
  machine: AnyStateMachine,
  stored: StoredSnapshot,
): [root: AnyActor, delays: readonly StoredDelay[]] {
  const [snapshot, link] = readRefs(stored);
  const root = createActor(machine, { snapshot });
  expectSound(root, snapshot);
  link(root);
  const ids = new Set<string>();
  for (const actor of actorsFrom(root)) {
    ids.add(actor.id);
    const state = machineStateOf(actor);
    if (!state) continue;
    // Early versions do not read them back either.
    state.historyValue = mapValues(
      state.historyValue as History,
      (nodes) =>
        nodes.flatMap(({ id }) => nodesOf(state.machine.root).filter((node) => node.id === id)),
    );
  }
  // A child without an id gets a number that starts again in each process, and would replace a stored one.
  const system = root.system as unknown as { _bookId(): string };
  const nextId = system._bookId;
  system._bookId = () => {
    let id = nextId();
    while (ids.has(id)) id = nextId();
    return id;
  };
  return [root, snapshot.delays ?? []];
}
