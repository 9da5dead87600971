// Runs a Worker of this folder on PORT, prints its address, and ends when its input does. Each line
// of input names an object to evict, and is answered when that is done.
import process from "node:process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";

const [name, folder] = process.argv.slice(2);
const here = (file) => fileURLToPath(new URL(file, import.meta.url));
const { outputFiles: [{ text }] } = buildSync({
  entryPoints: [here(`${name}.ts`)],
  bundle: true,
  format: "esm",
  write: false,
  loader: { ".sql": "text" },
  external: ["node:assert/strict", "node:timers"],
  alias: { "node:test": here("node_test.ts") },
});
const miniflare = new Miniflare({
  ...convertV4MiniflareOptions({
    name: "test",
    modules: true,
    script: text,
    compatibilityDate: "2026-12-01",
    // For the tests' own assertions. The example runs without it.
    compatibilityFlags: ["nodejs_compat"],
    durableObjects: {
      ACTORS: { className: "Actors", useSQLite: true },
      BARE: { className: "Bare", useSQLite: true },
    },
    host: "127.0.0.1",
    port: Number(process.env.PORT),
    cf: false,
  }),
  resourcePersistencePath: folder,
  telemetry: { enabled: false },
});
console.log((await miniflare.ready).origin);
for await (const name of createInterface(process.stdin)) {
  await miniflare.unsafeEvictDurableObject("test", "Actors", { name, webSockets: "hibernate" });
  console.log("evicted");
}
await miniflare.dispose();
