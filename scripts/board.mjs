// Runs the board. The argument `cloudflare` or `rivet` runs it on that engine.
import { runExample } from "./example.mjs";

// The passkey library probes for algorithms that Node calls experimental.
const QUIET = "--disable-warning=ExperimentalWarning";

await runExample("examples/board", (engine = "node") => [QUIET, "start.js", engine]);
