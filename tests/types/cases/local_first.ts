import { defineActor } from "@greenroom/actors";
import { connect } from "@greenroom/actors/client";
import { localFirst } from "@greenroom/actors/local-first";
import { get } from "svelte/store";
import { same } from "./same.js";

const Board = defineActor({
  state: () => ({ cards: [] as string[] }),
  asks: {
    add: (c, card: string) => c.set({ cards: [...c.state.cards, card] }),
    move: (_, { from, to }: { from: number; to: number }) => to - from,
  },
});
const actors = { board: Board };

const local = localFirst({
  actors,
  predict: { board: ["add", "move"] },
  onRejected: ({ payload, error }) => console.log(payload, error.errmsg.length),
});
const board = connect<typeof actors>("/actors", { local }).ref("board", "b");

same<number>()(get(local.pending));
for (const ask of local.unconfirmed(board).value) {
  if (ask.asktype === "add") same<string>()(ask.payload);
  else same<{ from: number; to: number }>()(ask.payload);
}

// @ts-expect-error: there is no such ask.
localFirst({ actors, predict: { board: ["ad"] } });
// @ts-expect-error: there is no such type.
localFirst({ actors, predict: { bord: [] } });
// @ts-expect-error: it is no result of localFirst().
connect("/actors", { local: {} });
