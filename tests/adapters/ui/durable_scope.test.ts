import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { durableScope } from "../../../adapters/ui/durable_scope.ts";
import { durableActors, memoryStore } from "../../../core/durable/mod.ts";
import { MockActorRef } from "../../../core/testing/mod.ts";
import { defineActor } from "../../../mod.ts";
import { holderClass } from "../../contracts/holder.js";

const mocks = () => durableScope({ ref: () => new MockActorRef() })[0];

describe("a component's durable refs", () => {
  it("differ for types and keys that only look alike", () => {
    const { ref } = mocks();
    const keys = ["a", ["a"], '["a"]', "a,b", ["a", "b"], "b/a"];
    const all = () => [...keys.map((key) => ref("t", structuredClone(key))), ref("t/b", "a")];
    assert.equal(new Set([...all(), ...all()]).size, keys.length + 1);
  });

  it("create the actor with the latest input", async () => {
    const host = durableActors({ actors: { t: holderClass(defineActor) }, store: memoryStore() });
    const [{ ref }] = durableScope(host);
    const first = ref("t", "k");
    assert.equal(ref("t", "k", { input: { loaded: true } }), first);
    assert.deepEqual(await first.waitFor("t"), [{ loaded: true }, null]);
    await host.close();
  });

  it("are the 10,000 that it used last", () => {
    const { ref } = mocks();
    const [kept, dropped] = [ref("t", "kept"), ref("t", "dropped")];
    for (let key = 0; key < 9_999; key++) {
      assert.equal((ref("t", `${key}`), ref("t", "kept")), kept);
    }
    assert.notEqual(ref("t", "dropped"), dropped);
  });

  it("refuse a bad key, and a mock that has no ref to give", () => {
    assert.throws(() => mocks().ref("t", undefined), /key must be a string or an array/);
    const [{ ref }] = durableScope({ ref() {} });
    assert.throws(() => ref("t", "k"), /actors\.ref\(\) must be a ref, but got undefined/);
  });
});

describe("a mock's withheld topic", () => {
  it("has no value and ends waitFor, until it is reset", async () => {
    const [mock, error] = [new MockActorRef(), { errcode: "FORBIDDEN", errmsg: "", errdata: 1 }];
    mock.emit("t", 1, true);
    const early = mock.waitFor("t", (t) => t === 2);
    assert.equal(mock.mockError("t", error).peek("t"), undefined);
    assert.deepEqual([await early, await mock.waitFor("t")], [[null, error], [null, error]]);
    mock.reset();
    const late = mock.waitFor("t");
    mock.emit("t", 3);
    assert.deepEqual(await late, [3, null]);
    assert.throws(() => mock.mockError("t", "FORBIDDEN"), /must be an object with an errcode/);
  });
});
