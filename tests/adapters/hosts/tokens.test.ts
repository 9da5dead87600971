import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { SignJWT, UnsecuredJWT } from "jose";
import { createAccessToken, tokenAuth } from "../../../adapters/hosts/tokens.ts";
import { codeOf, record } from "../../support/actors.ts";
import { until } from "../../support/async.ts";
import { counterClass } from "../../support/durable.ts";
import { startServer } from "../../support/server.ts";

const signingKey = "k".repeat(32);
const tokenFor = (more) =>
  createAccessToken({
    signingKey,
    actorType: "c",
    actorId: ["a"],
    callerId: "u1",
    callerType: "service",
    ...more,
  });

function test(title, body) {
  it(title, async () => {
    const actors = {
      c: counterClass([], { asks: { who: (c) => [c.caller.id, c.caller.type] } }),
      other: counterClass(),
    };
    const site = await startServer({ actors, ...tokenAuth(signingKey) });
    await body(site).finally(site.close);
  });
}

describe("access tokens", () => {
  test("let their caller use their actor, and no other", async ({ connect }) => {
    const remote = connect(await tokenFor({ expiresIn: "5m" }));
    assert.deepEqual(await remote.ref("c", ["a"]).ask("who"), [["u1", "service"], null]);
    for (const [type, key] of [["c", "a"], ["c", '["a"]'], ["c", ["a", ""]], ["other", ["a"]]]) {
      assert.equal(await codeOf(remote.ref(type, key).ask("get")), "FORBIDDEN");
    }
  });

  test("are refused when expired, tampered with, unsigned, or signed otherwise, and are not logged", async ({ connect, http, errors }) => {
    const [header, , signature] = (await tokenFor()).split(".");
    const claims = { sub: "u1", actor: 'c/["a"]', callerType: "client", exp: 4e9 };
    const signed = (payload, typ) =>
      new SignJWT(payload).setProtectedHeader({ alg: "HS256", typ }).sign(
        new TextEncoder().encode(signingKey),
      );
    const tokens = [
      await tokenFor({ expiresIn: -5 }),
      [header, (await tokenFor({ callerId: "admin" })).split(".")[1], signature].join("."),
      new UnsecuredJWT(claims).encode(),
      await tokenFor({ signingKey: "x".repeat(32) }),
      await signed(claims, "JWT"),
      await signed({ ...claims, exp: undefined }, "greenroom+jwt"),
      "nonsense",
    ];
    for (const token of tokens) {
      assert.deepEqual([
        await codeOf(connect(token).ref("c", ["a"]).ask("get")),
        (await http(token, 'c/["a"]/ask/get', 0))[0],
      ], ["UNAUTHENTICATED", 401]);
    }
    assert.deepEqual([
      (await http(await signed(claims, "greenroom+jwt"), 'c/["a"]/ask/get', 0))[0],
      errors,
    ], [200, []]);
  });

  test("end an open connection when they expire; a token function renews it", async ({ connect, server }) => {
    let issued = 0;
    const [fixed, renewing] = [
      connect(await tokenFor({ expiresIn: 1 })),
      connect(() => tokenFor({ expiresIn: ++issued === 1 ? 1 : 600 })),
    ];
    const [old, fresh] = [fixed, renewing].map((remote) => record(remote.ref("c", ["a"]), "count"));
    await until(() => old.length && issued === 2 && fixed.status.value === "connecting");
    await server.ref("c", ["a"]).ask("add");
    await until(() => fresh.length === 2);
    assert.deepEqual([old, fresh, await codeOf(fixed.ref("c", ["a"]).ask("get"))], [
      [0],
      [0, 1],
      "UNAUTHENTICATED",
    ]);
  });

  it("need a signing key of 32 bytes, which the error does not show", async () => {
    const message = "signingKey must be at least 32 bytes, but got 6 bytes.";
    assert.throws(() => tokenAuth("s3cret"), { message });
    assert.throws(() => tokenAuth(undefined), /but got undefined/);
    await assert.rejects(tokenFor({ signingKey: "s3cret" }), { message });
  });
});
