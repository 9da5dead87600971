// An actor whose handlers are written apart from its definition.
import { type ActorContext, atomic, defineActor } from "@greenroom/actors";
import { live } from "@greenroom/actors/live";

type Context = ActorContext<{ count: number }>;

const counting = { add: atomic((c: Context, by: number) => c.set({ count: c.state.count + by })) };
/** It says nothing of `c`, which must not make the state's type unknown. */
const about = { version: live(() => 1) };

export const Counter = defineActor({
  state: () => ({ count: 0 }),
  authorize: (c) => c.state.count < 10,
  asks: { ...counting, ...about, double: (c) => c.state.count * 2 },
});

const renaming = { rename: (c: ActorContext<{ name: string }>) => c.state.name };

export const Mismatched = defineActor({
  state: () => ({ count: 0 }),
  // @ts-expect-error: that handler is for another state.
  asks: renaming,
});
