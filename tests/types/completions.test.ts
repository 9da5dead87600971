import assert from "node:assert/strict";
import { join } from "node:path";
import { describe, it } from "node:test";
import ts from "typescript-oldest";

const PROGRAM = `
import { Actor } from "@greenroom/actors";
import { createActorServer } from "@greenroom/actors/server";
import { Basket } from "./define_actor.js";

createActorServer({
  actors: { basket: Basket, untyped: class extends Actor {} },
  authenticate: (request) => ({ id: request.url, type: "client", role: "admin" }),
  authorize: ({ caller, type, name }) => type === "" && name === "" && !caller.id,
  view: ({ topic }) => topic === "",
});`;

const file = join(import.meta.dirname, "cases/edited.ts").replaceAll("\\", "/");
const read = (name) => name === file ? PROGRAM : ts.sys.readFile(name);
const service = ts.createLanguageService({
  ...ts.sys,
  useCaseSensitiveFileNames: () => true,
  getCompilationSettings: () => ({ strict: true, module: ts.ModuleKind.NodeNext, types: [] }),
  getScriptFileNames: () => [file],
  getScriptVersion: () => "1",
  getScriptSnapshot: (name) => ts.ScriptSnapshot.fromString(read(name) ?? ""),
  getDefaultLibFileName: ts.getDefaultLibFilePath,
});

const offeredAfter = (text) =>
  service.getCompletionsAtPosition(file, PROGRAM.indexOf(text) + text.length, {}).entries
    .map(({ name }) => name).sort();

describe("in authorize and view, an editor offers", () => {
  it("the actors' types", () =>
    assert.deepEqual(offeredAfter('type === "'), ["basket", "untyped"]));

  it("the topics, and for a name the asks too", () => {
    const topics = offeredAfter('topic === "');
    assert.deepEqual(topics, ["emptied", "items", "note", "paid", "total"]);
    const names = offeredAfter('name === "');
    for (const name of [...topics, "add", "pay", "resend"]) assert.ok(names.includes(name), name);
  });

  it("the caller's fields", () =>
    assert.deepEqual(offeredAfter("!caller."), ["id", "role", "type"]));
});
