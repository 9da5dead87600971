// Given to `deno test`, with paths in tests/ as its arguments. Deno starts a new isolate for each file
// that it is given itself, which takes as long as the tests.
import process from "node:process";

for (const file of process.argv.slice(2)) await import(`../${file}`);
