import { sizeOf, SIZES } from "./sizes.ts";

for (const row of SIZES) {
  const bytes = sizeOf(row);
  const verdict = `target ${row.target}: ${bytes <= row.target ? "met" : "MISSED"}`;
  console.log(`  ${row.name.padEnd(50)}${String(bytes).padStart(6)} B  ${verdict}`);
}
