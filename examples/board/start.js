// For trying it out: bundles the page, and starts the board on loopback, on `node`, `cloudflare` or
// `rivet`. The engines are those of the to-do example.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import process, { env } from "node:process";
import { buildSync } from "esbuild";
import { freePorts } from "../todo/rivet/engine.js";

const here = import.meta.dirname;
const [host = "node"] = process.argv.slice(2);
const data = resolve(env.BOARD_DATA ?? join(here, "data"), host);
mkdirSync(data, { recursive: true });

const app = join(here, "public/app.js");
const { outputFiles: [{ text }] } = buildSync({
  entryPoints: [join(here, "page/main.tsx")],
  bundle: true,
  minify: true,
  format: "esm",
  write: false,
});
// A write restarts a wrangler that is serving this folder.
if (!existsSync(app) || readFileSync(app, "utf8") !== text) writeFileSync(app, text);

// Kept, so that people stay signed in through a restart.
const keyFile = join(data, "signing_key");
if (!existsSync(keyFile)) writeFileSync(keyFile, crypto.randomUUID(), { mode: 0o600 });
env.SIGNING_KEY ??= readFileSync(keyFile, "utf8");
env.PORT = env.PORT === "0" ? (await freePorts(1))[0] : env.PORT ?? "4175";
// Passkeys need a name, and do not work at 127.0.0.1.
env.ORIGIN ??= `http://localhost:${env.PORT}`;

if (host === "cloudflare") {
  const { wranglerDev } = await import("../todo/cloudflare/wrangler_dev.js");
  const { ORIGIN, SIGNING_KEY, MODEL, AI_GATEWAY_API_KEY } = env;
  const vars = { ORIGIN, SIGNING_KEY, MODEL, AI_GATEWAY_API_KEY };
  wranglerDev(here, { ip: "localhost", port: env.PORT, data, vars });
} else if (host === "rivet") {
  const { startOwnEngine } = await import("../todo/rivet/own_engine.js");
  const { endpoint, token, secret } = await startOwnEngine(data);
  Object.assign(env, { RIVET_ENDPOINT: endpoint, RIVET_TOKEN: token, CLUSTER_SECRET: secret });
  await import("./server/rivet.ts");
} else {
  env.DATABASE = join(data, "board.db");
  await import("./server/node.ts");
}
