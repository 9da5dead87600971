import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { rawRouteOf, readRest } from "../../../bridge/raw/route.ts";

const KINDS = new Map([["files", "raw"], ["chat", "plain"]]);
const routeOf = (path, upgrade = false) => rawRouteOf(path, upgrade, (type) => KINDS.get(type));
const words = (...all) => fc.array(fc.constantFrom(...all), { minLength: 1, maxLength: 7 });

describe("the route of a raw handler", () => {
  it("is read the same whatever the mount, the key and the rest", () => {
    const any = words("raw", "ask", "send", "snapshot", "create", "files", "chat", "k", "");
    const key = fc.constantFrom("k", "raw", "ask", "files", "chat");
    const property = fc.property(words("api", "raw", "ask"), key, any, (mount, key, rest) => {
      const prefix = `/${mount.join("/")}/files/${key}/raw`;
      assert.deepEqual(routeOf(`${prefix}/${rest.join("/")}`), {
        prefix,
        type: "files",
        key,
        rest,
      });
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  it("leaves the other routes alone, also with raw in a mount, key or name", () => {
    const paths = [
      "/api/files/raw/ask/x",
      "/files/files/ask/raw",
      "/chat/chat/raw/ask/say",
      "/a/b/raw/chat/k/snapshot",
      "/a/b/raw/chat/k/events",
    ];
    for (const path of paths) assert.equal(routeOf(path), undefined, path);
    assert.equal(routeOf("/a/b/raw/actors", true), undefined);
  });

  it("gives the handler a path that is the name which the rules saw", () => {
    const piece = fc.constantFrom(
      "a",
      "%61",
      ".",
      "%2e",
      "%2F",
      "%25",
      "2e",
      "%3F",
      "%23",
      "%20",
      "%5c",
      "%09",
      "%C3%A9",
      "%",
    );
    const segment = fc.array(piece, { maxLength: 3 }).map((pieces) => pieces.join(""));
    let accepted = 0;
    const property = fc.property(fc.array(segment, { minLength: 1, maxLength: 3 }), (rest) => {
      const { name, path } = readRest(rest) ?? {};
      if (name === undefined) return;
      accepted++;
      assert.equal(decodeURIComponent(new URL(`http://host${path}`).pathname), `/${name}`);
      assert.equal(name.split("/").length, rest.length);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
    assert.ok(accepted > 100);
  });
});
