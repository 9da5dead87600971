import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { ActorDevTools } from "../../devtools/mod.ts";
import { defineActor } from "../../mod.ts";
import { startDurable } from "../support/durable.ts";
import { line, SHAPES } from "../support/edits.ts";

async function diffOf(before, change, options) {
  const Class = defineActor({
    state: () => ({ t: before }),
    asks: { go: (c) => c.set({ t: change(c.state.t) }) },
  });
  const { host, ref } = startDurable(Class);
  const devtools = host.devtools = new ActorDevTools(options);
  await ref.ask("go");
  await host.close();
  return devtools.getLog().findLast(({ type }) => type === "publish").diff;
}

describe("the diff of a large durable value", () => {
  const lines = SHAPES.append[0](5_000);

  it("shows changes beyond what a preview holds", async () => {
    const change = (
      list,
    ) => [...list.with(4_000, { ...list[4_000], text: "New" }).toSpliced(3_000, 1), line(9)];
    assert.deepEqual(await diffOf(lines, change), [
      { path: "[3999].text", kind: "changed", before: line(4_000).text, after: "New" },
      { path: "[4999]", kind: "added", after: line(9) },
      { path: "[3000]", kind: "removed", before: line(3_000) },
    ]);
  });

  it("names the keys of maps and records, and keeps to redact", async () => {
    const user = (n) => ({ name: `n${n}`, password: { hash: `h${n}` } });
    const before = { users: new Map(lines.map(({ id }) => [`u${id}`, user(0)])), gone: 1 };
    const change = ({ users }) => ({
      users: new Map(users).set("u900", user(1)).set("password", 7),
    });
    assert.deepEqual(await diffOf(before, change, { redact: ["password"] }), [
      { path: "users.u900.name", kind: "changed", before: "n0", after: "n1" },
      { path: "users.u900.password", kind: "changed", before: "[redacted]", after: "[redacted]" },
      { path: "users.password", kind: "added", after: "[redacted]" },
      { path: "gone", kind: "removed", before: 1 },
    ]);
    assert.doesNotMatch(JSON.stringify(await diffOf(before, change, { redact: ["t"] })), /n1|u900/);
  });

  it("has at most fifty entries", async () => {
    assert.equal((await diffOf(lines, (list) => list.slice(0, 10))).length, 50);
  });
});
