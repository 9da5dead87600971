// Runs programs one after another in this process, which is much cheaper than one for each.
import process from "node:process";
import { pathToFileURL } from "node:url";

for (const file of process.argv.slice(2)) await import(pathToFileURL(file));
console.log("All have run.");
process.exit();
