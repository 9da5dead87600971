import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { sqliteStore } from "../../../adapters/stores/sqlite.ts";
import { exportActors, importActors } from "../../../core/transfer/mod.ts";
import { defineActor } from "../../../mod.ts";
import { counterClass, fill, spyStore } from "../../support/durable.ts";
import { eventually } from "../../support/eventually.ts";
import { withFile } from "../../support/temporary.ts";
import {
  contentOf,
  data,
  exported,
  fileOf,
  linesIn,
  streamOf,
  withHosts,
} from "../../support/transfer.ts";

const actors = { c: counterClass(), d: counterClass() };
const counts = (imported, skipped) => [{ imported, skipped }, null];
const get = (host, key) => data(host.ref("c", key).ask("get"));
const refusal = async (host, key) => (await host.ref("c", key).ask("get"))[1]?.errmsg;

/** A file of the counters a, b and c, at 1, 2 and 3. */
async function counters(start) {
  const host = start({ actors });
  for (const [at, key] of ["a", "b", "c"].entries()) await host.ref("c", key).ask("add", at + 1);
  return await exported(host);
}

describe("exportActors and importActors", () => {
  it(
    "carry every row as it is, also of an unknown kind, of an erased actor, and over a commit's size",
    withHosts(async (start) => {
      const meta = '{"greenroom":1,"version":1,"input":null}';
      const stored = {
        "c/large": {
          rows: { meta, 'topic:"note"': JSON.stringify("é🌿\n".repeat(400_000)), 'new:"x"': "" },
          wakeAt: 4e12,
        },
        'c/["odd\\n","🌿"]': { rows: { meta }, wakeAt: undefined },
        "d/erased": { rows: { 'sender:"l"': '{"last":3}' }, wakeAt: undefined },
      };
      const store = spyStore();
      await fill(store, { ...stored, "%problems": { rows: { a: "b" } } });
      const to = start({ actors });
      assert.deepEqual(
        await importActors(to, exportActors(start({ actors, store }))),
        counts(3, 0),
      );
      const { ['%data/%import/c/["odd\\n","🌿"]']: receipt, ...arrived } = await contentOf(
        to.store,
      );
      assert.deepEqual([arrived, Object.values(receipt.rows)], [stored, ["done"]]);
    }),
  );

  it(
    "take more actors than an import keeps in memory, through SQLite",
    withFile(withHosts(async (start, path) => {
      const from = start({ actors, store: sqliteStore(path) });
      const keys = Array.from({ length: 520 }, (_, at) => `${at}`.padStart(200, "k"));
      await Promise.all(keys.map((key, at) => from.ref("c", key).ask("add", at + 1)));
      const [file, to] = [await exported(from), start({ actors })];
      assert.equal(
        (await importActors(to, streamOf(file.slice(0, -50))))[1].errcode,
        "BAD_REQUEST",
      );
      assert.deepEqual(await contentOf(to.store), {});
      assert.deepEqual(await importActors(to, streamOf(file)), counts(520, 0));
      assert.deepEqual(linesIn(await exported(to)).slice(1), linesIn(file).slice(1));
      assert.equal(Object.keys(await contentOf(to.store)).length, 521);
    })),
  );

  it(
    "give one moment of a host that goes on",
    withHosts(async (start) => {
      const from = start({ actors });
      const both = (patch) =>
        Promise.all(["a", "b"].map((key) => from.ref("c", key).ask("set", patch)));
      await both({ count: 1, note: "n".repeat(100_000) });
      const reader = exportActors(from).getReader();
      const chunks = [(await reader.read()).value];
      await both({ count: 2 });
      for (let next; !(next = await reader.read()).done;) chunks.push(next.value);
      const to = start({ actors });
      await data(importActors(to, new Blob(chunks).stream()));
      assert.deepEqual([await get(to, "a"), await get(to, "b"), await get(from, "b")], [1, 1, 2]);
    }),
  );

  it(
    "take only the given types, and refuse options that make no sense",
    withHosts(async (start) => {
      const host = start({ actors });
      await Promise.all(["c", "d"].map((type) => host.ref(type, "k").ask("add")));
      const ids = async (types) =>
        linesIn(await exported(host, { types })).flatMap(({ actor }) => actor ?? []);
      assert.deepEqual([await ids(["d"]), await ids([])], [["d/k"], []]);
      assert.throws(() => exportActors(host, { types: ["e"] }), /one of c, d, but got e/);
      assert.throws(() => exportActors(host, { type: "c" }), /types or move, but got type/);
      assert.throws(
        () => exportActors(start({ store: { ...spyStore(), snapshot: undefined } })),
        /snapshot\(\)/,
      );
      assert.match((await importActors(host, "text"))[1].errmsg, /ReadableStream/);
      assert.match(
        (await importActors(host, streamOf(""), { replace: true }))[1].errmsg,
        /overwrite/,
      );
      const [, error] = await importActors(start({ actors: { c: actors.c } }), exportActors(host));
      assert.match(error.errmsg, /^Line \d+ has an actor .*"d\/k" is not of a durable type/);
    }),
  );

  it(
    "move an actor whose type is no longer deployed, and can call that off",
    withHosts(async (start) => {
      const Note = defineActor({
        state: () => ({ text: "" }),
        asks: { swap: (c, text) => [c.state.text, c.set({ text })][0] },
      });
      const first = start({ actors: { note: Note } });
      await data(first.ref("note", "a").ask("swap", "kept"));
      await first.close();
      const file = await exported(start({ store: first.store }), { move: true });
      for (const store of [spyStore(), first.store]) {
        const without = start({ store });
        assert.deepEqual(await data(importActors(without, streamOf(file))), {
          imported: 1,
          skipped: 0,
        });
        await without.close();
        assert.equal(
          await data(start({ store, actors: { note: Note } }).ref("note", "a").ask("swap", "")),
          "kept",
        );
      }
    }),
  );

  it(
    "read the fixture of format 1",
    withHosts(async (start) => {
      const host = start();
      const file = readFileSync(new URL("../../fixtures/export_format_1.jsonl", import.meta.url));
      assert.deepEqual(await importActors(host, streamOf(file)), counts(5, 0));
      await data(host.ref("loan", "l").ask("approved", "ann"));
      assert.deepEqual(await host.ref("loan", "l").waitFor("output", Boolean), ["ann", null]);
      const ids = ["l fee", "l payout", "scheduled", "voucher", "voucher debit"];
      await eventually(
        async () => assert.deepEqual(await data(host.ref("journal", "main").ask("ids")), ids),
        4_000,
      );
      const { balance, booked } = await data(host.ref("account", "1").ask("books"));
      assert.deepEqual([balance, booked], [1_000 - 1 + 50 - 7 + 20, balance]);
    }),
  );
});

describe("an import", () => {
  it(
    "skips what exists, or with overwrite replaces it for its subscribers too",
    withHosts(async (start) => {
      const [file, host, seen] = [await counters(start), start({ actors }), []];
      await host.ref("c", "b").ask("set", { count: 20, note: "mine" });
      host.ref("c", "b").subscribe("count", (_, count) => seen.push(count));
      assert.deepEqual(await importActors(host, streamOf(file)), counts(2, 1));
      assert.deepEqual(await importActors(host, streamOf(file), { overwrite: true }), counts(3, 0));
      assert.deepEqual(await host.ref("c", "b").waitFor("note", (note) => !note), ["", null]);
      assert.deepEqual(seen, [20, 2]);
    }),
  );

  it(
    "leaves none of the data of an actor that it replaces",
    withHosts(async (start) => {
      const [from, to] = [start(), start()];
      await data(from.ref("journal", "j").ask("book", { id: "kept", amount: 1 }));
      await data(to.ref("journal", "j").ask("book", { id: "x".repeat(50_000), amount: 1 }));
      await data(importActors(to, exportActors(from), { overwrite: true }));
      assert.deepEqual(await data(to.ref("journal", "j").ask("ids")), ["kept"]);
      assert.ok(Object.keys((await contentOf(to.store))["%data/journal/j"].rows).length < 20);
    }),
  );

  it(
    "does not bring back an actor that was erased after the same file had brought it in",
    withHosts(async (start) => {
      const [file, host] = [await counters(start), start({ actors })];
      await data(importActors(host, streamOf(file)));
      await data(host.ref("c", "a").destroy());
      assert.deepEqual(await importActors(host, streamOf(file)), counts(0, 3));
      assert.deepEqual(await host.ref("c", "a").exists(), [false, null]);
    }),
  );

  it(
    "refuses a file that is cut or damaged anywhere, with its line, and changes nothing",
    withHosts(async (start) => {
      const [file, host] = [await counters(start), start({ actors })];
      await host.ref("c", "a").ask("add", 10);
      const [before, lines] = [await contentOf(host.store), file.trimEnd().split("\n")];
      async function expectRefusal(text, line, pattern) {
        const [, error] = await importActors(host, streamOf(text), { overwrite: true });
        assert.deepEqual([error.errcode, error.errdata], ["BAD_REQUEST", { line }], error.errmsg);
        assert.match(error.errmsg, pattern);
        assert.deepEqual(await contentOf(host.store), before);
      }
      for (const [at, line] of lines.entries()) {
        const head = lines.slice(0, at).map((line) => `${line}\n`).join("");
        await expectRefusal(
          head,
          at + 1,
          /is missing: the file is (cut|empty)\. Nothing was imported\.$/,
        );
        await expectRefusal(head + line.slice(0, -5), at + 1, /is not (JSON|the start)/);
        await expectRefusal(
          lines.with(at, line.replace(',"sum"', ',"a":1,"sum"')).join("\n"),
          at + 1,
          /checksum/,
        );
        await expectRefusal(lines.toSpliced(at, 1).join("\n"), at + 1, /checksum|start|cut/);
      }
      await expectRefusal(file + file, lines.length + 1, /checksum/);
      await expectRefusal(gzipSync(file), 1, /gzip/);
      await expectRefusal(
        fileOf([{ greenroom: 2, export: "a" }]),
        1,
        /format 2, and this Greenroom reads 1/,
      );
      await expectRefusal(fileOf(linesIn(file).with(2, { novel: 1 })), 3, /no kind/);
      assert.deepEqual(await importActors(host, streamOf(file)), counts(2, 1));
    }),
  );

  it(
    "takes a file as Windows and editors save it, in chunks of any size",
    withHosts(async (start) => {
      const from = start({ actors });
      await from.ref("c", "é🌿").ask("add", 4);
      const file = await exported(from);
      const utf16 = Buffer.from(`\ufeff${file}`, "utf16le");
      const saved = [
        `\ufeff${file}`,
        file.replaceAll("\n", " \r\n\r\n"),
        file.trimEnd(),
        file.replaceAll("é", "\\u00e9"),
      ];
      for (
        const bytes of [
          ...saved.map((text) => Buffer.from(text)),
          utf16,
          Buffer.from(utf16).swap16(),
        ]
      ) {
        const host = start({ actors });
        const stream = new ReadableStream({
          start: (
            controller,
          ) => (bytes.forEach((byte) => controller.enqueue(Uint8Array.of(byte))),
            controller.close()),
        });
        await data(importActors(host, stream));
        assert.equal(await get(host, "é🌿"), 4);
      }
    }),
  );

  it(
    "that fails at any commit shows no actor that is not whole, and can be run again",
    withHosts(async (start) => {
      const file = await counters(start);
      const answers = new Set();
      for (let good = 0, failed = true; failed; good++) {
        const host = start({ actors });
        let left = good;
        host.store.before = () => left-- > 0 || Promise.reject(new Error("Disk full"));
        failed = (await importActors(host, streamOf(file)))[1];
        host.store.before = undefined;
        if (good) {
          const [count, error] = await host.ref("c", "b").ask("get");
          answers.add(count ?? error.errmsg);
        }
        await data(importActors(host, streamOf(file)));
        assert.deepEqual(await Promise.all(["a", "b", "c"].map((key) => get(host, key))), [
          1,
          2,
          3,
        ]);
      }
      assert.deepEqual([...answers], [
        '"c/b" is being imported. If that import has failed, run it again.',
        2,
      ]);
    }),
  );
});

describe("an export with move", () => {
  it(
    "has the last change, and the actors stay stopped until they are imported or destroyed",
    withFile(withHosts(async (start, path) => {
      const old = start({ actors, store: sqliteStore(path) });
      await old.ref("c", "a").ask("schedule", ["after", 3_600_000, "add", 5]);
      const last = old.ref("c", "b").ask("add", 2);
      const file = await exported(old, { move: true });
      assert.deepEqual([await last, await refusal(old, "new")], [[2, null], "The host is closed."]);

      const again = start({ actors, store: sqliteStore(path) });
      assert.match(await refusal(again, "a"), /has been moved to another host/);
      assert.match(await refusal(again, "new"), /moved its type to another host/);
      assert.equal((await again.store.read("c/a")).wakeAt, undefined);
      assert.deepEqual(linesIn(await exported(again)).slice(1), linesIn(file).slice(1));
      const caller = { id: "u", type: "client" };
      assert.equal((await again.ref("c", "b", { caller }).destroy())[1].errcode, "ACTOR_STOPPED");
      await data(again.ref("c", "b").destroy());
      assert.deepEqual(await again.ref("c", "b").exists(), [false, null]);
      assert.deepEqual(await importActors(again, streamOf(file)), counts(2, 0));
      assert.deepEqual([await get(again, "b"), await get(again, "new")], [2, 0]);
      assert.equal((await again.store.read("c/a")).wakeAt, linesIn(file)[1].wakeAt);
    })),
  );
});
