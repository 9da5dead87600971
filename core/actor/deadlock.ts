import type { Ask } from "./ask.ts";
import { type ActorResult, failure } from "../base/result.ts";

/** The asks that must end before this one can. */
export function blockersOf(ask: Ask): Iterable<Ask | undefined> {
  return ask.blockers?.() ?? (ask.runner && ask.waitsFor) ?? [];
}

export function deadlock(ids: string[]): ActorResult {
  return failure("DEADLOCK", `Deadlock: ${ids.join(" -> ")}.`, ids);
}

/** A path of asks, each waiting for the next, from `ask` back to `goal`. */
function findPath(ask: Ask, goal: Ask, seen: Set<Ask>): Ask[] | undefined {
  for (const next of blockersOf(ask)) {
    if (!next || seen.has(next)) continue;
    const rest = next === goal ? [] : findPath(next, goal, seen.add(next));
    if (rest) return [ask, ...rest];
  }
}

/** Answers one waiting ask of each cycle that `ask` is part of with `DEADLOCK`. */
export async function breakCycles(ask: Ask): Promise<void> {
  // Two ticks let a handler that has already returned give up its turn.
  await Promise.resolve().then();
  for (let cycle; (cycle = findPath(ask, ask, new Set()));) {
    const at = cycle.findIndex((member) => member.evict);
    const ids = [...cycle.slice(at + 1), ...cycle.slice(0, at + 1)]
      .filter((member) => !member.blockers || member === cycle![at])
      .map((member) => member.actorid);
    cycle[at]!.evict!(deadlock(ids));
  }
}

/**
 * A promise that notices being waited for. `await` calls `then` on a subclass, though not on a
 * plain promise, and that tells a handler that needs a reply from one that only sent a message.
 */
class WatchedReply extends Promise<ActorResult> {
  onAwait: (() => void) | undefined;

  override then<A, B>(
    onReply?: ((result: ActorResult) => A | PromiseLike<A>) | null,
    onError?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.onAwait?.();
    return super.then(onReply, onError);
  }
}

/** Returns `reply`, and counts `waiter` as blocked by `ask` from when it waits for it. */
export function watchReply(
  waiter: Ask,
  ask: Ask,
  reply: Promise<ActorResult>,
): Promise<ActorResult> {
  const watched: WatchedReply = new WatchedReply((resolve) =>
    reply.then((result) => {
      watched.onAwait = undefined;
      waiter.waitsFor?.delete(ask);
      resolve(result);
    })
  );
  watched.onAwait = () => {
    if (!waiter.runner) return;
    (waiter.waitsFor ??= new Set()).add(ask);
    breakCycles(ask);
  };
  return watched;
}
