import { describe } from "node:test";
import { togetherContract } from "../contracts/together.js";
import { browserTests, servePages } from "../support/site.ts";
import { hostAmong } from "../support/tabs.ts";

describe("actors together, from a tab that is not the host", () => {
  const test = browserTests(servePages, { path: "tabs.html?together" });

  for (const title of Object.keys(togetherContract)) {
    test(title, async (first, { open }) => {
      await hostAmong([first]);
      await (await open()).evaluate(async (title) => {
        const { togetherContract } = await import("/contracts/together.js");
        const as = (id) => ({
          ref: (type, key, more) =>
            tabs.ref(type, key, { ...more, caller: { id, type: "client" } }),
        });
        await togetherContract[title](as, "k");
        if (tabs.isHost.value) throw new Error("This tab has become the host.");
      }, title);
    });
  }
});
