import { after, before, describe } from "node:test";
import { inspectorContract } from "../../contracts/inspector.ts";
import { INSPECTED, INSPECTING } from "../../support/inspected_actors.ts";
import { startServer } from "../../support/server.ts";

describe("the inspector's API: a server", () => {
  let site;
  before(async () => site = await startServer({ actors: INSPECTED, ...INSPECTING }));
  after(() => site.close());
  inspectorContract(() => site.url);
});
