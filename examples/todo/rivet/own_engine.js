import process from "node:process";
import { getEnginePath } from "@rivetkit/engine-cli";
import { startEngine } from "./engine.js";

/** Starts an engine that ends with this process. Gives what `rivetActors` needs to use it. */
export async function startOwnEngine(folder) {
  const { endpoint, token } = await startEngine(getEnginePath(), folder);
  // Ctrl-C reaches the engine too, so there is nobody to hand the actors over to.
  process.once("SIGINT", () => process.exit());
  return { endpoint, token, secret: crypto.randomUUID() };
}
