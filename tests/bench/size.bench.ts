import { bundle, gzipped, sizeOf, SIZES } from "./sizes.ts";

const print = (name, bytes, note = "") =>
  console.log(`  ${name.padEnd(50)}${String(bytes).padStart(6)} B  ${note}`);

for (const row of SIZES) {
  const bytes = sizeOf(row);
  print(row.name, bytes, `budget ${row.budget}`);
}
print(
  "XState: createMachine, createActor and assign",
  gzipped(bundle('export { createMachine, createActor, assign } from "xstate";', [])),
);
