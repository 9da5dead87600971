// The answer grows in the state, so whoever subscribes gets what there is so far, and then the rest.
import { atomic } from "@greenroom/actors";
import { live } from "@greenroom/actors/live";
import { validated } from "@greenroom/actors/validation";
import { streamText } from "ai";
import { post, text } from "./chat.ts";
import { modelFor, modelName } from "./model.ts";
import { type Context, personOf } from "./state.ts";

async function write(c: Context, question: string) {
  const cards = c.state.cards.map(({ column, title }) => `${column}: ${title}`).join("\n");
  let text = "";
  const { textStream } = streamText({
    model: modelFor(c.state.cards),
    instructions:
      `You help a team with its board. Answer briefly, in plain text. The cards:\n${cards}`,
    prompt: question,
    maxOutputTokens: 1_000,
    timeout: 60_000,
  });
  try {
    for await (const piece of textStream) c.set({ answer: { question, text: text += piece } });
  } finally {
    await c.self.ask("answered", text || "Sorry, the model did not answer.");
  }
}

/** Runs at each wake, so an answer that a kill has cut is written again. */
export function resumeAnswer(c: Context) {
  if (c.state.answer) c.waitUntil(write(c, c.state.answer.question));
}

export const assistantAsks = {
  askAssistant: validated(text, async (c: Context, question) => {
    if (c.state.answer) return c.fail("BUSY", "The assistant is still answering.");
    await post(c, personOf(c).name, question);
    c.set({ answer: { question, text: "" } });
    resumeAnswer(c);
  }),

  answered: atomic(async (c: Context, text: string) => {
    await post(c, "Assistant", text);
    c.set({ answer: null });
  }),

  model: live(() => modelName),
};
