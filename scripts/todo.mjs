// Runs the to-do example. The argument `cloudflare` or `rivet` runs it on that engine.
import { runExample } from "./example.mjs";

await runExample("examples/todo", (engine) => [engine ? `${engine}/start.js` : "server.js"]);
