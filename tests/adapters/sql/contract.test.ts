import { describe, it } from "node:test";
import { memoryStore } from "../../../core/durable/mod.ts";
import { sqlContract } from "../../contracts/sql.ts";
import { kit } from "../../contracts/sql_drizzle.ts";
import { fromDisk } from "../../support/drizzle/from_disk.ts";

Object.assign(kit, fromDisk);

describe("the SQL contract: memory", () => {
  // The limits take a second to reach, and are tested on SQLite.
  for (
    const [title, test] of Object.entries(sqlContract).filter(([title]) => !/limit/.test(title))
  ) {
    it(title, () => {
      const store = memoryStore();
      return test(() => store);
    });
  }
});
