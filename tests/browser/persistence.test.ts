import assert from "node:assert/strict";
import { describe } from "node:test";
import { browserTests, servePages } from "../support/site.ts";

/** Runs in the page. */
async function startNotes(storageName) {
  const { ActorSystem, defineActor, PersistentActor, persistTo } = await import(
    "/greenroom/index.js"
  );
  const storage = globalThis[storageName];
  const Notes = defineActor({
    state: () => ({ notes: new Map() }),
    persist: persistTo({ storage, key: "notes" }),
    asks: { add: (c, [title, note]) => c.set({ notes: new Map(c.state.notes).set(title, note) }) },
  });
  globalThis.errors = [];
  const system = new ActorSystem({ onError: (error) => errors.push(error.cause.name) });
  globalThis.notes = system.registerChild("app", "notes", new Notes());
  globalThis.theme = new PersistentActor();
  theme.setupPersistence({ storage, key: "theme" });
}

describe("persistence in a browser", () => {
  const test = browserTests(servePages);

  for (const storageName of ["localStorage", "sessionStorage"]) {
    const reload = async (page) => {
      await page.reload();
      await page.evaluate(startNotes, storageName);
    };

    test(`${storageName} keeps values across a reload`, async (page) => {
      await page.evaluate(startNotes, storageName);
      await page.evaluate(() => {
        notes.ask("add", ["first", { at: new Date(5), size: 2n ** 70n }]);
        theme.publish("mode", "dark", true);
      });
      await reload(page);
      const values = await page.evaluate(() => [[...notes.peek("notes")], theme.getstore("mode")]);
      assert.deepEqual(values, [[["first", { at: new Date(5), size: 2n ** 70n }]], "dark"]);
    });

    test(`a full ${storageName} is reported, and the next write catches up`, async (page) => {
      await page.evaluate(startNotes, storageName);
      const errors = await page.evaluate((name) => {
        const megabytes = (count) => "x".repeat(count * 2 ** 20);
        globalThis[name].setItem("ballast", megabytes(4));
        notes.ask("add", ["large", megabytes(2)]);
        globalThis[name].removeItem("ballast");
        notes.ask("add", ["small", ""]);
        return globalThis.errors;
      }, storageName);
      assert.deepEqual(errors, ["QuotaExceededError"]);
      await reload(page);
      assert.deepEqual(await page.evaluate(() => [...notes.peek("notes").keys()]), [
        "large",
        "small",
      ]);
    });
  }
});
