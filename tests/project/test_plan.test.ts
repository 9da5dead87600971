import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { planRuns } from "../../scripts/test_plan.mjs";

const FILES = [
  "core/a.test.ts",
  "core/b.slow.test.ts",
  "core/c.long.test.ts",
  "browser/shop.test.ts",
  "package/d.slow.test.ts",
  "engines/e.test.ts",
  "engines/f.slow.test.ts",
  "engines/g.long.test.ts",
  "simulation/h.test.ts",
  "unheard_of/i.test.ts",
  "unheard_of/j.long.test.ts",
];

/** Each run's title, with the first letters of its files' names. */
function plan(...words) {
  return Object.fromEntries(
    planRuns(words, FILES).map(({ title, files }) => [
      title,
      files.map((file) => file.split("/")[1][0]).join(""),
    ]),
  );
}

const QUICK = { deno: "a", node: "a", bun: "a", browser: "s", tools: "i" };
const SLOW = { "deno-slow": "b", "node-slow": "b", "bun-slow": "b", "tools-slow": "d" };

describe("the test runner's plan", () => {
  it("has only quick files when nothing is named, those of an unknown folder included", () => {
    assert.deepEqual(plan(), QUICK);
  });

  it("has slow files on the runtimes of their folder", () => {
    assert.deepEqual(plan("slow"), SLOW);
  });

  it("has everything but the long files for `all`", () => {
    assert.deepEqual(plan("all"), {
      ...QUICK,
      ...SLOW,
      engines: "ef",
      simulation: "h",
      firefox: "s",
    });
  });

  it("has the long files of every folder for `long`", () => {
    assert.deepEqual(plan("long"), {
      "deno-long": "c",
      "node-long": "c",
      "bun-long": "c",
      "engines-long": "g",
      "tools-long": "j",
    });
  });

  it("is narrowed by a suite's name and by a part of a path", () => {
    assert.deepEqual(plan("engines"), { engines: "ef" });
    assert.deepEqual(plan("bun", "slow"), { "bun-slow": "b" });
    assert.deepEqual(plan("engines", "long"), { "engines-long": "g" });
    assert.deepEqual(plan("all", "package/"), { "tools-slow": "d" });
    assert.deepEqual(plan("cli"), {});
  });
});
