import { describe, it } from "node:test";
import { sqliteStore } from "../../../adapters/stores/sqlite.ts";
import { sqlContract } from "../../contracts/sql.ts";
import { kit } from "../../contracts/sql_drizzle.ts";
import { fromDisk } from "../../support/drizzle/from_disk.ts";
import { withFile } from "../../support/temporary.ts";

Object.assign(kit, fromDisk);

describe("the SQL contract: SQLite", () => {
  for (const [title, test] of Object.entries(sqlContract)) {
    it(title, withFile((path) => test(() => sqliteStore(path))));
  }
});
