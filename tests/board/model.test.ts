// The assistant with MODEL set. The `ai` package looks that name up in its default provider.
import assert from "node:assert/strict";
import process from "node:process";
import { it } from "node:test";
import { durableActors, memoryStore } from "@greenroom/actors/durable";
import { MockLanguageModelV4, MockProviderV4 } from "ai/test";
import { codeOf } from "../support/actors.ts";

it("a configured model gets the cards and the question, and its failure frees the assistant", async (t) => {
  const logged = t.mock.method(console, "error", () => {});
  const answer = Promise.withResolvers();
  const model = new MockLanguageModelV4({ doStream: () => answer.promise });
  globalThis.AI_SDK_DEFAULT_PROVIDER = new MockProviderV4({
    languageModels: { "maker/model": model },
  });
  process.env.MODEL = "maker/model";
  const { actors } = await import("../../examples/board/actors/mod.ts");
  await using host = durableActors({ actors, store: memoryStore() });
  const board = host.ref("board", "b", { caller: { id: "u", name: "Owner", type: "client" } });
  await board.create({ title: "Garden" });
  await board.ask("addCard", { id: "c", title: "Ferns", column: "Doing" });

  await board.ask("askAssistant", "What next?");
  assert.equal(await codeOf(board.ask("askAssistant", "And then?")), "BUSY");
  answer.reject(new Error("Out of credit"));
  assert.deepEqual(await board.waitFor("answer", (answer) => !answer), [null, null]);
  const [messages] = await board.ask("messages");
  assert.deepEqual(messages.map(({ text }) => text), [
    "What next?",
    "Sorry, the model did not answer.",
  ]);
  assert.match(JSON.stringify(model.doStreamCalls[0].prompt), /Doing: Ferns.*What next\?/);
  assert.match(`${logged.mock.calls[0].arguments}`, /Out of credit/);
});
