// The list on a local workerd, with a new signing key.
import process from "node:process";
import { dataFolder } from "../data_folder.js";
import { wranglerDev } from "./wrangler_dev.js";

wranglerDev(import.meta.dirname, {
  port: process.env.PORT ?? 4174,
  data: dataFolder("cloudflare"),
  vars: { SIGNING_KEY: crypto.randomUUID() },
});
