// MODEL names a model of the AI Gateway, which also needs AI_GATEWAY_API_KEY. Without it, a mock.
import { env } from "node:process";
import { simulateReadableStream } from "ai";
import { MockLanguageModelV4 } from "ai/test";
import { type Card, COLUMNS } from "./state.ts";

export const modelName = env.MODEL || null;

/** The mock reads no question. It sums the board up, a word at a time. */
export function modelFor(cards: Card[]) {
  if (modelName) return modelName;
  const lines = COLUMNS.map((column) => {
    const titles = cards.filter((card) => card.column === column).map(({ title }) => title);
    return `${column}: ${titles.slice(0, 2).join("; ") || "nothing"} (${titles.length} in all).`;
  });
  const words = ["Here is where the board stands.", ...lines].join("\n").split(/(?<= )/);
  const stream = simulateReadableStream({
    chunkDelayInMs: 80,
    chunks: [
      { type: "text-start" as const, id: "1" },
      ...words.map((delta) => ({ type: "text-delta" as const, id: "1", delta })),
      { type: "text-end" as const, id: "1" },
    ],
  });
  return new MockLanguageModelV4({ doStream: { stream } });
}
