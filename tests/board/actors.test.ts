// The board's actors without a page: their rules, their limits, and what takes days.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { durableActors, memoryStore } from "@greenroom/actors/durable";
import { CHALLENGE_MS } from "../../examples/board/actors/accounts.ts";
import { actors } from "../../examples/board/actors/mod.ts";
import { codeOf } from "../support/actors.ts";
import { withClock } from "../support/clock.ts";

const DAY = 86_400_000;

/** The test gets a board with one card, as its owner, an editor, a viewer and a stranger. */
function test(title, body) {
  it(
    title,
    withClock(async (clock) => {
      const errors = [];
      await using host = durableActors({
        actors,
        store: memoryStore(),
        onError: (error) => errors.push(error),
      });
      const as = (id) => host.ref("board", "b", { caller: { id, name: id, type: "client" } });
      const [owner, editor, viewer, stranger] = ["owner", "editor", "viewer", "stranger"].map(as);
      const invite = async (role) => (await owner.ask("invite", role))[0];
      await owner.create({ title: "Garden" });
      await editor.ask("join", await invite("editor"));
      await viewer.ask("join", await invite("viewer"));
      await editor.ask("addCard", { id: "c", title: "Ferns", column: "To do" });
      const said = async () => (await owner.ask("messages"))[0].map(({ text }) => text);
      await body({ host, clock, as, owner, editor, viewer, stranger, invite, said });
      assert.deepEqual(errors, []);
    }),
  );
}

describe("the board's actors", () => {
  test("allow each role its own asks, and nobody the internal ones", async (all) => {
    const refused = {
      stranger: ["messages", "search", "online", "point", "say", "addCard"],
      viewer: [
        "say",
        "addCard",
        "editCard",
        "moveCard",
        "deleteCard",
        "askAssistant",
        "requestApproval",
      ],
      editor: ["invite", "revoke", "setRole", "decide"],
      owner: ["progress", "answered", "attached"],
    };
    for (const [role, names] of Object.entries(refused)) {
      for (const name of names) {
        assert.equal(await codeOf(all[role].ask(name)), "FORBIDDEN", `${role} ${name}`);
      }
    }
    assert.equal(await codeOf(all.editor.waitFor("invitations")), "FORBIDDEN");
    assert.equal(await codeOf(all.editor.destroy()), "FORBIDDEN");
    assert.equal(await codeOf(all.stranger.create({ title: "Mine" })), "ALREADY_EXISTS");
    assert.equal(await codeOf(all.owner.ask("setRole", { id: "owner" })), "OWNER");
    assert.equal(await codeOf(all.owner.ask("invite", "owner")), "VALIDATION_ERROR");
    const others = all.host.ref("myBoards", "owner", { caller: { id: "editor", type: "client" } });
    assert.equal(await codeOf(others.waitFor("boards")), "FORBIDDEN");
  });

  test("take an invitation once, and within a week", async ({ clock, as, owner, stranger, invite }) => {
    const [used, late] = [await invite("viewer"), await invite("viewer")];
    await owner.ask("join", used);
    await clock.tickAsync(7 * DAY - 1);
    assert.equal(await codeOf(as("first").ask("join", used)), undefined);
    assert.equal(await codeOf(stranger.ask("join", used)), "NO_INVITATION");
    await clock.tickAsync(1);
    assert.equal(await codeOf(stranger.ask("join", late)), "NO_INVITATION");
  });

  test("let a challenge expire", async ({ host, clock }) => {
    const [early, late] = ["a", "b"].map((key) => host.ref("challenge", key));
    await Promise.all([early.create(null), late.create(null)]);
    await clock.tickAsync(CHALLENGE_MS - 1);
    assert.deepEqual(await early.ask("take"), [null, null]);
    await clock.tickAsync(1);
    assert.equal(await codeOf(late.ask("take")), "ACTOR_NOT_FOUND");
  });

  test("remind three times, expire, and may be asked again", async ({ clock, owner, editor, said }) => {
    const request = () => editor.ask("requestApproval", { id: "c", remindAfterMs: DAY });
    await Promise.all([request(), request()]);
    await clock.tickAsync(5 * DAY);
    assert.equal(
      await codeOf(owner.ask("decide", { id: "c", decision: "approved" })),
      "NOT_WAITING",
    );
    await request();
    await owner.ask("decide", { id: "c", decision: "declined" });
    await clock.tickAsync(5 * DAY);
    assert.deepEqual(await said(), [
      ...Array(3).fill("“Ferns” is still waiting for approval."),
      "“Ferns” got no answer in time.",
      "“Ferns” is declined.",
    ]);
  });

  for (const [what, status] of [["card", "done"], ["board", "cancelled"]]) {
    test(`end the approval of a deleted ${what}`, async ({ host, clock, owner }) => {
      await owner.ask("requestApproval", { id: "c", remindAfterMs: DAY });
      await (what === "card" ? owner.ask("deleteCard", "c") : owner.destroy());
      await clock.tickAsync(1.5 * DAY);
      const [{ keys: [run] }] = await host.list("approval");
      assert.deepEqual(await host.ref("approval", run).ask("retry"), [false, null]);
      assert.deepEqual(await host.ref("approval", run).waitFor("status"), [status, null]);
    });
  }

  test("take any text, as a message or as a search", async ({ editor, said }) => {
    await editor.ask("say", "Größe\0 \ud800 NEAR it's");
    assert.deepEqual(await said(), ["Größe \ufffd NEAR it's"]);
    const hits = { 'größ"': 1, "NEAR(": 1, "it's": 1, "* -": 0, "": 0, "text: OR": 0, "\0": 0 };
    for (const [typed, count] of Object.entries(hits)) {
      assert.equal((await editor.ask("search", typed))[0]?.length, count, typed);
    }
  });

  test("refuse bad cards and titles, and store nothing of them", async ({ host, editor }) => {
    const card = { id: "d", title: "Moss", column: "Done" };
    assert.equal(await codeOf(editor.ask("addCard", { ...card, id: "c" })), "TAKEN");
    for (const bad of [{ column: "Later" }, { title: " " }]) {
      assert.equal(await codeOf(editor.ask("addCard", { ...card, ...bad })), "VALIDATION_ERROR");
    }
    assert.equal(
      await codeOf(editor.ask("editCard", { id: "c", title: undefined })),
      "VALIDATION_ERROR",
    );
    assert.equal(await codeOf(editor.ask("moveCard", card)), "NO_CARD");
    assert.deepEqual(await editor.waitFor("cards"), [[{
      id: "c",
      title: "Ferns",
      column: "To do",
      by: "editor",
    }], null]);
    const untitled = host.ref("board", "u", { caller: { id: "owner", type: "client" } });
    assert.equal(await codeOf(untitled.create({ title: 5 })), "VALIDATION_ERROR");
    assert.deepEqual(await untitled.exists(), [false, null]);
  });
});
