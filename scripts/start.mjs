// Installs what is needed, builds, and serves the showcase.
import process from "node:process";
import { installAll } from "./install.mjs";
import { run } from "./run.mjs";

await installAll(".", "examples/shop");
run(process.execPath, ["scripts/build.mjs"]);
const { serveShop } = await import("../examples/shop/serve.mjs");
const { url } = await serveShop(Number(process.env.PORT ?? 4173));
console.log(`The Greenroom shop is at ${url}`);
