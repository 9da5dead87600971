// The benchmark's workflow on DBOS, behind the least of HTTP servers: a request's path is the run's
// id, its body is the input, and its answer is the output.
import { once } from "node:events";
import { createServer } from "node:http";
import process from "node:process";
import { json } from "node:stream/consumers";
import { DBOS } from "@dbos-inc/dbos-sdk";
import { announce, countTo } from "./work.ts";

const count = DBOS.registerWorkflow(
  (steps) => countTo(steps, (name, work) => DBOS.runStep(work, { name })),
  { name: "count" },
);
DBOS.setConfig({
  name: "bench",
  systemDatabaseUrl: process.argv[2],
  enableOTLP: false,
  runAdminServer: false,
  logLevel: "error",
});
await DBOS.launch();
const server = createServer(async (request, response) => {
  const steps = await json(request);
  response.end(`${await DBOS.withNextWorkflowID(request.url, () => count(steps))}`);
});
await once(server.listen(0, "127.0.0.1"), "listening");
announce(`http://127.0.0.1:${server.address().port}`);
