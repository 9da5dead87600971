import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { it } from "node:test";
import { sqliteStore } from "../../../adapters/stores/sqlite.ts";
import { hosted, texts } from "../../support/sql.ts";
import { withFile } from "../../support/temporary.ts";

const STAMPED = "CREATE TABLE notes (text, at DEFAULT CURRENT_TIMESTAMP)";

it(
  "400 actors that all write at once have their own rows, and few open files",
  withFile((path) =>
    hosted(() => sqliteStore(path), [STAMPED], async ({ run }) => {
      const openFiles = () => readdirSync("/dev/fd").length;
      const keys = Array.from({ length: 400 }, (_, index) => `${index}`);
      const before = openFiles();
      let most = 0;
      await Promise.all(keys.map((key) =>
        run(
          async (db) => {
            // Every other one is exclusive.
            await db.query(
              `INSERT INTO notes (text) VALUES (?) ${key % 2 ? "RETURNING at" : ""}`,
              key,
            );
            await new Promise((resolve) => setTimeout(resolve, 1));
            if (key % 20 === 1) most = Math.max(most, openFiles());
            await db.query("UPDATE notes SET text = text || '!'");
          },
          "atomic",
          key,
        )
      ));
      assert.ok(most - before > 100 && most - before <= 3 * 128, `${most - before} files`);
      for (const key of keys) assert.deepEqual(await run(texts, "plain", key), [`${key}!`]);
    })
  ),
);
