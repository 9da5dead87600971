import { describe, it } from "node:test";
import { sqliteStore } from "../../../adapters/stores/sqlite.ts";
import { memoryStore } from "../../../core/durable/mod.ts";
import { collectionContract } from "../../contracts/collection.js";
import { library } from "../../support/collections.ts";
import { withFile } from "../../support/temporary.ts";

describe("the collection contract", () => {
  for (const [title, test] of Object.entries(collectionContract)) {
    const store = memoryStore();
    it(`memory: ${title}`, () => test(() => store, library));
    it(`SQLite: ${title}`, withFile((path) => test(() => sqliteStore(path), library)));
  }
});
