import { tableIn } from "../actors/registry.ts";
import type { Plan } from "../files/plan.ts";
import { type ActorsFolder, BARREL } from "../project/actors_folder.ts";
import { Refusal } from "../refusal.ts";
import { addExport, exportStatement } from "../source/imports.ts";
import type { Source } from "../source/syntax.ts";

/** One change to one of the folder's files, and the same change for a person to make. */
export interface Wire {
  file: string;
  byHand: string;
  apply(plan: Plan, path: string): void;
}

/** As `tableIn`, but refuses a file that has none. */
export function tableToEdit(source: Source, name: string) {
  const found = tableIn(source, name);
  if (!found) {
    throw new Refusal("edit", `${source.name} has no \`const ${name} = { ... }\`.`);
  }
  return found;
}

/** Exports by name, so that two actors' files may each have an `Item`. */
export function barrelWire(
  folder: ActorsFolder,
  file: string,
  names: string[],
  types = false,
): Wire {
  const module = folder.linkFrom(BARREL)(file);
  return {
    file: BARREL,
    byHand: exportStatement(module, names, types),
    apply: (plan, path) =>
      plan.edit(plan.source(path), (to) => addExport(to, module, names, types)),
  };
}

/** Makes all the changes. If one is refused, the refusal lists all of them. */
export function wire(plan: Plan, folder: ActorsFolder, wires: Wire[]): void {
  const instructions = wires.map(
    ({ file, byHand }) => `Add to ${plan.nameOf(folder.at(file))}:\n\n${byHand}`,
  );
  plan.orByHand(instructions.join("\n\n"), () => {
    for (const { file, apply } of wires) apply(plan, folder.at(file));
  });
}
