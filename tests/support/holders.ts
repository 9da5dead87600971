import { freeze, produce } from "immer";
import { atomic, defineActor } from "../../mod.ts";
import { line, SHAPES } from "./edits.ts";

/** The shapes that the benchmarks change: how to make each, and how to make its next value. */
export const BENCH_SHAPES = {
  ...SHAPES,
  "append, frozen": [
    (size) => freeze(SHAPES.append[0](size), true),
    (list, n) => produce(list, (draft) => void draft.push(line(n))),
  ],
  "append, atomic": SHAPES.append,
};

const change = (c, n) => c.set({ value: BENCH_SHAPES[c.key[0]][1](c.state.value, n) });

/** Holds one large value. Its key is the shape and the size. */
export const Holder = defineActor({
  state: () => ({ value: null }),
  init: (c) => c.set({ value: BENCH_SHAPES[c.key[0]][0](+c.key[1]) }),
  asks: { change, atomicChange: atomic(change) },
});
