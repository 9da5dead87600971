import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { SourceMap } from "node:module";
import { describe, it } from "node:test";
import { SHORT_NAMES } from "../../scripts/internal_names.mjs";
import { readJson, root } from "../../scripts/project.mjs";
import { projectFiles } from "../support/project_files.ts";
import { propertyUses } from "../support/property_uses.ts";

/**
 * The files that describe an object with a shortened name in it. Add one only after making sure that
 * the object is never stored, sent, or exchanged with code outside the package.
 */
const IN_MEMORY_ONLY = [
  "adapters/hosts/rivet/index_client.ts",
  "adapters/hosts/rivet/wake_index.ts",
  "adapters/sql/database.ts",
  "adapters/sql/schema.ts",
  "adapters/stores/shared_database.ts",
  "adapters/ui/hooks.ts",
  "adapters/ui/query_observer.ts",
  "adapters/ui/selection.ts",
  "adapters/ui/svelte.ts",
  "adapters/ui/topic_observer.ts",
  "bridge/client/connection.ts",
  "bridge/client/durable_link.ts",
  "bridge/client/local_hooks.ts",
  "bridge/client/remote.ts",
  "bridge/client/remote_asks.ts",
  "bridge/client/remote_topics.ts",
  "bridge/host/backend.ts",
  "bridge/local_first/layer.ts",
  "bridge/local_first/page_run.ts",
  "bridge/local_first/replica.ts",
  "bridge/local_first/unconfirmed.ts",
  "bridge/raw/tunnel_router.ts",
  "bridge/server/http_snapshot.ts",
  "bridge/server/views.ts",
  "core/actor/instance.ts",
  "core/actor/ref.ts",
  "core/actor/schedule.ts",
  "core/actor/tracer.ts",
  "core/data/actor_data.ts",
  "core/data/source.ts",
  "core/define_actor/blueprint.ts",
  "core/define_actor/context.ts",
  "core/define_actor/rule.ts",
  "core/define_actor/state.ts",
  "core/durable/commit/part.ts",
  "core/durable/host/absence.ts",
  "core/durable/host/activation.ts",
  "core/durable/host/attendance.ts",
  "core/durable/raw/body.ts",
  "core/durable/raw/exchange.ts",
  "core/durable/host/restore.ts",
  "core/durable/host/scope.ts",
  "core/durable/host/turn.ts",
  "core/durable/parts/jobs/attempt.ts",
  "core/durable/parts/jobs/jobs.ts",
  "core/events/listeners.ts",
  "core/live/contract.ts",
  "core/live/run_reads.ts",
  "core/system/cell.ts",
  "core/system/observer.ts",
  "core/system/supervision.ts",
  "core/system/system.ts",
  "core/testing/harness.ts",
  "core/topics/topics.ts",
  "core/topics/watchable.ts",
  "core/workflow/execution.ts",
  "core/workflow/mod.ts",
  "devtools/recorder.ts",
];

const [long, short] = [Object.keys(SHORT_NAMES), Object.values(SHORT_NAMES)];
const read = (path) => readFileSync(`${root}/${path}`, "utf8");

describe("the names that the build shortens", () => {
  const uses = propertyUses((name) => [...long, ...short, "aborted", "$date"].includes(name));
  const shortened = uses.filter(({ name }) => long.includes(name));

  it("are all in use", () => {
    assert.deepEqual(long.filter((name) => !uses.some((use) => use.name === name)), []);
  });

  it("are not in the public types", () => {
    const api = read("public_api.txt");
    const isMember = (name) => new RegExp(`^ +(\\w+ )*${name}\\??[:(<]|"${name}"`, "m").test(api);
    assert.ok(isMember("errcode") && isMember("waitFor"));
    assert.deepEqual(long.filter(isMember), []);
  });

  it("are never the platform's, a peer's, untyped or quoted", () => {
    const isUnsafe = ({ kind }) => kind === "foreign" || kind === "quoted";
    const caught = (name) => uses.some((use) => use.name === name && isUnsafe(use));
    assert.ok(caught("aborted") && caught("$date"));
    assert.deepEqual(shortened.filter(isUnsafe), []);
  });

  it("belong only to objects that stay in memory", () => {
    assert.deepEqual(
      shortened.filter(({ kind, file }) => kind === "shape" && !IN_MEMORY_ONLY.includes(file)),
      [],
    );
  });

  it("are no field of a stored format, a fixture or the protocol", () => {
    const fixtures = projectFiles().filter((file) => /^tests\/fixtures\/[^/]+$/.test(file));
    const keys = fixtures.flatMap((file) => read(file).match(/(?<=")\w+(?=\\*":)/g) ?? []);
    const documented = ["formats", "protocol"].flatMap((page) =>
      `${read(`docs/reference/${page}.md`).match(/`\{[^`]*\}`/g)}`.match(/\w+/g)
    );
    assert.ok(keys.includes("empty") && documented.includes("confirmed"));
    assert.deepEqual(long.filter((name) => [...keys, ...documented].includes(name)), []);
  });

  it("become names that nothing else has", () => {
    assert.equal(new Set(short).size, long.length);
    assert.deepEqual(uses.filter(({ name }) => short.includes(name)), []);
  });

  it("are led back to the source by the source maps", () => {
    const lines = read("dist/core/system/directory.js").split("\n");
    const line = lines.findIndex((text) => text.startsWith(`  ${SHORT_NAMES.releaseIfUnused}(`));
    const map = new SourceMap(readJson("dist/core/system/directory.js.map"));
    const { originalSource, originalLine } = map.findEntry(line, 2);
    assert.equal(originalSource, "../../../core/system/directory.ts");
    assert.match(
      read("core/system/directory.ts").split("\n")[originalLine],
      /^ +releaseIfUnused\(/,
    );
  });
});
