// The benchmark's workflow as a deployment, which Restate's server calls.
import { once } from "node:events";
import { createServer } from "node:http2";
import { createEndpointHandler, workflow } from "@restatedev/restate-sdk";
import { announce, countTo } from "./work.ts";

const count = workflow({
  name: "count",
  handlers: { run: (ctx, steps) => countTo(steps, (name, work) => ctx.run(name, work)) },
});
const server = createServer(createEndpointHandler({ services: [count] }));
await once(server.listen(0, "127.0.0.1"), "listening");
announce(`http://127.0.0.1:${server.address().port}`);
