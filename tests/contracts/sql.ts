// What SQL must do on every host. Each test gets `open`, which gives a store on the same data each time.
import assert from "node:assert/strict";
import { sql } from "../../adapters/sql/mod.ts";
import { collection } from "../../core/collection/mod.ts";
import { observe } from "../../core/live/mod.ts";
import { until } from "../support/async.ts";
import { gate, hosted, NOTES, texts } from "../support/sql.ts";
import { drizzleContract } from "./sql_drizzle.ts";
import { textContract } from "./sql_text.ts";

const STAMPED =
  "CREATE TABLE notes (id TEXT DEFAULT (hex(randomblob(8))), text, at DEFAULT CURRENT_TIMESTAMP)";

const FAMILY = `CREATE TABLE parents (id INTEGER PRIMARY KEY, name);
  CREATE TABLE children (parent REFERENCES parents ON DELETE CASCADE, name);
  INSERT INTO parents VALUES (1, 'p'); INSERT INTO children VALUES (1, 'c')`;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const add = (db, text) => db.query`INSERT INTO notes (text) VALUES (${text})`;

const commits = {
  async "rows and state outlast the host, and a query sees what is not committed yet"(open) {
    await hosted(open, [NOTES], async ({ run }) => {
      const seen = await run(async (db, c) => {
        await add(db, "a");
        c.set({ count: 1 });
        return await db.query("SELECT * FROM notes");
      });
      assert.deepEqual(seen, [{ id: 1, text: "a" }]);
    });
    await hosted(open, [NOTES], async ({ run }) => {
      assert.deepEqual(await run(async (db, c) => [await texts(db), c.state.count]), [["a"], 1]);
    });
  },

  "64 asks in flight share commits, each of which has as many rows as its counter says": (open) =>
    hosted(open, [STAMPED], async ({ run, commits }) => {
      for (const how of ["plain", "atomic"]) {
        await run(() => {});
        const before = commits.length;
        const count = async (db, c) => {
          await add(db, "x");
          c.set({ count: c.state.count + 1 });
        };
        await Promise.all(Array.from({ length: 64 }, () => run(count, how)));
        assert.ok(commits.length - before <= 8, `${commits.length - before} commits`);
      }
      assert.equal((await run(texts)).length, 128);
    }),

  "a commit that fails keeps neither the rows nor the state": (open) =>
    hosted(open, [NOTES], async ({ run, store, errors }) => {
      await run((db) => add(db, "kept"));
      store.spoil = true;
      const lost = run(async (db, c) => (await add(db, "lost"), c.set({ count: 1 })));
      await assert.rejects(lost, { errcode: "STORAGE_ERROR" });
      assert.deepEqual(await run(async (db, c) => [await texts(db), c.state.count]), [["kept"], 0]);
      assert.equal(errors.splice(0).length, 1);
    }),

  async "a host that has been replaced cannot write"(open) {
    await hosted(open, [NOTES], async ({ run, store, errors }) => {
      await run((db) => add(db, "kept"));
      await store.claim();
      await assert.rejects(run((db) => add(db, "lost")), { errcode: "STORAGE_ERROR" });
      errors.length = 0;
    });
    await hosted(open, [NOTES], async ({ run }) => assert.deepEqual(await run(texts), ["kept"]));
  },

  "a statement that fails leaves the others alone, in an atomic handler too": (open) =>
    hosted(open, [NOTES], async ({ run }) => {
      for (const how of ["plain", "atomic"]) {
        await run(async (db) => {
          await add(db, `${how} 1`);
          const half = db.query("INSERT INTO notes (text) VALUES ('half'), (NULL)");
          await assert.rejects(half, { message: "NOT NULL constraint failed: notes.text" });
          const unread = db.query("INSERT INTO notes (text) VALUES ('big') RETURNING 1 << 60");
          await assert.rejects(unread, /beyond 2\^53/);
          await assert.rejects(db.query("SELECT * FROM closed"), {
            message: "no such table: closed",
          });
          await add(db, `${how} 2`);
        }, how);
      }
      assert.deepEqual(await run(texts), ["plain 1", "plain 2", "atomic 1", "atomic 2"]);
    }),

  "a crash takes back the handler's rows with its state": (open) =>
    hosted(open, [NOTES], async ({ run, errors }) => {
      await run((db) => add(db, "kept"));
      await assert.rejects(run(async (db, c) => {
        await sleep(1);
        await add(db, "lost");
        c.set({ count: 1 });
        c.crash(new Error("On purpose"));
      }));
      assert.deepEqual(await run(async (db, c) => [await texts(db), c.state.count]), [["kept"], 0]);
      assert.ok(errors.splice(0).length);
    }),

  "rows, a collection and a schedule are one commit": (open) =>
    hosted(open, [NOTES], async ({ run }) => {
      for (const how of ["plain", "atomic"]) {
        await run(async (db, c) => {
          c.data.rows.put(how, 1);
          await add(db, how);
          c.schedule.after(3_600_000, "plain", 0);
        }, how);
      }
      const all = (db, c) =>
        Promise.all([texts(db), c.data.rows.count(), c.schedule.list().length]);
      assert.deepEqual(await run(all), [["plain", "atomic"], 2, 2]);
    }, { data: { rows: collection() } }),
};

const transactions = {
  "an atomic handler reads its own writes across an await, and a throw takes them back": (open) =>
    hosted(open, [NOTES], async ({ run }) => {
      const failing = run(async (db) => {
        await add(db, "a");
        await sleep(1);
        await db.query("CREATE TABLE more (x)");
        await add(db, "b");
        await sleep(1);
        throw new Error(`Saw ${await texts(db)}`);
      }, "atomic");
      await assert.rejects(failing, /Saw a,b/);
      assert.deepEqual(await run(texts), []);
      await assert.rejects(run((db) => db.query("SELECT * FROM more")), /no such table/);
    }),

  "while an atomic handler waits, earlier asks are answered and nobody sees its writes": (open) =>
    hosted(open, [NOTES], async ({ run }) => {
      const [written, go] = [gate(), gate()];
      const earlier = run((db) => add(db, "earlier"));
      const waiting = run(async (db) => {
        const rows = await db.query("INSERT INTO notes (text) VALUES ('own') RETURNING id");
        written.open();
        await go;
        return rows;
      }, "atomic");
      await Promise.all([earlier, written]);
      for (const how of ["beside", "live"]) assert.deepEqual(await run(texts, how), ["earlier"]);
      go.open();
      assert.deepEqual([await waiting, await run(texts)], [[{ id: 2 }], ["earlier", "own"]]);
    }),

  "an atomic handler runs again if another ask writes one of its tables, and only then": (open) =>
    hosted(open, [NOTES, "CREATE TABLE other (x)"], async ({ run }) => {
      for (const [table, expected] of [["other (x)", 1], ["notes (text)", 2]]) {
        const [written, go] = [gate(), gate()];
        let runs = 0;
        const waiting = run(async (db) => {
          const [{ id }] = await db.query("INSERT INTO notes (text) VALUES ('own') RETURNING id");
          runs++;
          written.open();
          await go;
          return id;
        }, "atomic");
        await written;
        await run((db) => db.query(`INSERT INTO ${table} VALUES ('between')`), "beside");
        go.open();
        const id = await waiting;
        assert.equal(runs, expected);
        const found = await run((db) => db.query`SELECT text FROM notes WHERE id = ${id}`);
        assert.deepEqual(found, [{ text: "own" }]);
      }
    }),

  async "random values and times that an atomic handler has seen are the ones that are kept"(open) {
    const migrations = [
      STAMPED,
      `CREATE TABLE plain (x); CREATE VIEW luck AS SELECT random() % 1000000000 AS n;
       CREATE TRIGGER lucky AFTER INSERT ON plain BEGIN UPDATE plain SET x = (SELECT n FROM luck); END`,
    ];
    const all = async (
      db,
    ) => [await db.query("SELECT * FROM notes"), await db.query("SELECT * FROM plain")];
    let seen;
    await hosted(open, migrations, async ({ run }) => {
      for (
        const write of [
          "INSERT INTO notes (text) VALUES (strftime('%f', 'now'))",
          "INSERT INTO plain VALUES (0)",
        ]
      ) {
        const before = await run(all);
        let [runs, meanwhile] = [0, undefined];
        const earlier = run((_, c) => c.set({ count: c.state.count + 1 }));
        seen = await run(async (db) => {
          runs++;
          await db.query(write);
          await sleep(2);
          const first = await all(db);
          await earlier;
          meanwhile = run(all, "beside").catch(() => {});
          await sleep(5);
          assert.deepEqual(await all(db), first);
          return first;
        }, "atomic");
        assert.notDeepEqual(seen, before);
        assert.deepEqual([runs, await meanwhile, await run(all)], [1, seen, seen]);
      }
    });
    await hosted(open, migrations, async ({ run }) => assert.deepEqual(await run(all), seen));
  },

  "an atomic handler that does not await a write fails, and changes nothing": (open) =>
    hosted(open, [NOTES], async ({ run }) => {
      const hasty = run((db, c) => void (add(db, "a"), c.set({ count: 1 })), "atomic");
      await assert.rejects(hasty, /Await each query/);
      assert.deepEqual(await run(async (db, c) => [await texts(db), c.state.count]), [[], 0]);
    }),
};

const life = {
  async "migrations run in order, once each, before init"(open) {
    const second =
      "INSERT INTO notes (text) VALUES ('2a'); -- ;\n INSERT INTO notes (text) VALUES (';')";
    const inInit = [];
    const init = async (c) => void inInit.push(await texts(c.data.db));
    for (const migrations of [[NOTES], [NOTES, second], [NOTES, `/* Said anew */ ${second};`]]) {
      await hosted(open, migrations, ({ run }) => run(() => {}), { init });
    }
    assert.deepEqual(inInit, [[], ["2a", ";"], ["2a", ";"]]);
  },

  async "a migration that fails is named, and leaves the database as it was"(open) {
    await hosted(open, [NOTES], ({ run }) => run((db) => add(db, "a")));
    const broken = [
      NOTES,
      "DELETE FROM notes",
      "CREATE TABLE more (x); INSERT INTO gone VALUES (1)",
    ];
    await hosted(open, broken, async ({ run, errors }) => {
      await assert.rejects(run(texts), /migration 3 has failed: no such table: gone/);
      assert.equal(errors.splice(0).length, 1);
    });
    await hosted(open, [NOTES, "CREATE TABLE more (y)"], async ({ run }) => {
      assert.deepEqual(await run(texts), ["a"]);
    });
  },

  async "older code leaves a newer database intact, and an edited migration is reported"(open) {
    const newer = [NOTES, "ALTER TABLE notes ADD more"];
    await hosted(open, newer, ({ run }) => run((db) => add(db, "a")));
    await hosted(open, [NOTES], async ({ run, errors }) => {
      await assert.rejects(run(texts), /has had 2 migrations, and this code has only 1/);
      errors.length = 0;
    });
    await hosted(open, [NOTES, "ALTER TABLE notes ADD other"], async ({ run, errors }) => {
      assert.deepEqual(await run((db) => db.query("SELECT text, more FROM notes")), [{
        text: "a",
        more: null,
      }]);
      assert.match(errors.splice(0).join(), /migration 2 has been edited/);
    });
  },

  async "a migration that makes a table anew keeps its children, and may leave no orphan"(open) {
    await hosted(open, [FAMILY], ({ run }) => run(() => {}));
    await hosted(open, [FAMILY, "DELETE FROM parents"], async ({ run, errors }) => {
      await assert.rejects(run(() => {}), /migration 2 has failed: It leaves a row of children/);
      errors.length = 0;
    });
    const anew =
      `PRAGMA foreign_keys=OFF; CREATE TABLE next (id INTEGER PRIMARY KEY, name NOT NULL);
      INSERT INTO next SELECT * FROM parents; DROP TABLE parents; ALTER TABLE next RENAME TO parents;
      PRAGMA foreign_keys=ON`;
    await hosted(open, [FAMILY, anew], async ({ run }) => {
      const children = (db) => db.query("SELECT name FROM children");
      assert.deepEqual(await run(children), [{ name: "c" }]);
      await assert.rejects(
        run((db) => db.query("INSERT INTO children VALUES (9, '')")),
        /FOREIGN KEY/,
      );
      await run((db) => db.query("DELETE FROM parents"));
      assert.deepEqual(await run(children), []);
    });
  },

  async "onCreate and onErase can query, and destroy() removes the database"(open) {
    const migrations = [
      NOTES,
      FAMILY,
      "CREATE VIRTUAL TABLE search USING fts5(text); CREATE VIEW v AS SELECT 1",
    ];
    const last = [];
    let refuse = true;
    const hooks = {
      async onCreate(c) {
        await add(c.data.db, "born");
        await sleep(1);
        if (refuse) return c.fail("NOT_YET");
      },
      async onErase(c) {
        await add(c.data.db, "dying");
        last.push(await texts(c.data.db));
      },
    };
    await hosted(open, migrations, async ({ run, ref }) => {
      await Promise.all([1, 2, 3].map(() => assert.rejects(run(texts), { errcode: "NOT_YET" })));
      assert.deepEqual(await ref.exists(), [false, null]);
      refuse = false;
      await run((db) => add(db, "a"));
      assert.deepEqual(await ref.destroy(), [undefined, null]);
      assert.deepEqual([last, await run(texts)], [[["born", "a", "dying"]], ["born"]]);
    }, hooks);
  },

  async "an actor with SQL has format 2, and keeps its database under one name"(open) {
    await hosted(open, [NOTES], async ({ run, store }) => {
      await run(() => {});
      assert.equal(JSON.parse((await store.read("c/k")).rows.get("meta")).greenroom, 2);
    });
    await hosted(open, [NOTES], async ({ run, errors }) => {
      await assert.rejects(run(texts), /An actor has one database/);
      errors.length = 0;
    }, { data: { second: sql() } });
  },
};

const liveAsks = {
  "a live ask runs again for a table that it reads, however it gets there, and for no other": (
    open,
  ) =>
    hosted(open, [
      NOTES,
      FAMILY,
      `CREATE TABLE log (line); CREATE TABLE unread (x);
       CREATE VIEW family AS SELECT c.name FROM parents p JOIN "Children" c ON c.parent = p.id;
       CREATE VIRTUAL TABLE search USING fts5(text, content = 'notes', content_rowid = 'id');
       CREATE TRIGGER indexed AFTER INSERT ON notes BEGIN
         INSERT INTO search (rowid, text) VALUES (new.id, new.text);
         INSERT INTO log VALUES (CASE WHEN new.text = '' THEN 'none' ELSE 'note' END);
       END;
       CREATE TRIGGER mourned AFTER DELETE ON children BEGIN INSERT INTO log VALUES ('child'); END`,
    ], async ({ run, ref, script }) => {
      const watch = (text) => {
        const watched = { runs: 0, rows: undefined, changed: gate() };
        const read = async (db) => (watched.runs++, (await db.query(text)).flatMap(Object.values));
        watched.stop = observe(ref, "live", script(read), ([rows, error]) => {
          watched.rows = error ?? rows;
          watched.changed.open();
        });
        return watched;
      };
      const all = [
        "SELECT * FROM family",
        "SELECT line FROM log",
        "SELECT text FROM search WHERE search MATCH 'fern'",
        "SELECT name FROM children",
      ].map(watch);
      const [family, log, search, children] = all;
      async function after(write, how, expected) {
        const runs = all.map((watched) => watched.runs + (expected.has(watched) ? 1 : 0));
        for (const watched of all) watched.changed = gate();
        await run((db) => db.query(write), how);
        for (const [watched, rows] of expected) {
          await watched.changed;
          assert.deepEqual(watched.rows, rows);
        }
        await run(() => {});
        assert.deepEqual(all.map((watched) => watched.runs), runs, write);
      }
      await Promise.all(all.map(({ changed }) => changed));
      await after("INSERT INTO unread VALUES (1)", "plain", new Map());
      const noted = new Map([[log, ["note"]], [search, ["a fern"]]]);
      await after("INSERT INTO notes (text) VALUES ('a fern')", "atomic", noted);
      const gone = new Map([[family, []], [children, []], [log, ["note", "child"]]]);
      await after("WITH x AS (SELECT 1) DELETE FROM main.[Parents]", "plain", gone);
      for (const { stop } of all) stop();
    }),

  "a write in a live ask throws": (open) =>
    hosted(open, [NOTES], async ({ run }) => {
      const writes = ["WITH x AS (SELECT 1) REPLACE INTO notes VALUES (1, '')", "DROP TABLE notes"];
      for (const write of writes) {
        await assert.rejects(run((db) => db.query(write), "live"), /only reads/);
      }
      assert.deepEqual(await run((db) => db.query("SELECT replace('a', 'a', 'b') AS x"), "live"), [{
        x: "b",
      }]);
    }),
};

export const sqlContract = {
  ...commits,
  ...transactions,
  ...life,
  ...liveAsks,
  ...textContract,
  ...drizzleContract,
};

/** The same, and what concerns only the hosts whose own database has the tables. */
export const sharedSqlContract = {
  ...sqlContract,
  async "tables that a kill has left after an erasure are dropped by the next host"(open) {
    const { platform, handle } = open().sharedDatabase;
    const find = "SELECT 1 FROM sqlite_master WHERE name IN ('notes', 'greenroom_migrations')";
    const tables = async () =>
      (platform === "rivet" ? (await handle.execute(find)).rows : handle.sql.exec(find).toArray())
        .length;
    await hosted(
      open,
      [NOTES],
      async ({ run, ref, store, errors }) => {
        await run((db) => add(db, "a"));
        store.sharedDatabase.clear = () => Promise.reject(new Error("Killed"));
        assert.deepEqual(await ref.destroy(), [undefined, null]);
        errors.length = 0;
      },
      {},
      { onError() {} },
    );
    assert.equal(await tables(), 2);
    await hosted(open, [NOTES], () => until(async () => !await tables()));
  },
};
