// The table of the server's actors. `add server` and `add workflow` share it, in either order.
import { tableIn } from "../actors/registry.ts";
import type { Plan } from "../files/plan.ts";
import { sameName } from "../names.ts";
import type { ActorsFolder } from "../project/actors_folder.ts";
import { Refusal } from "../refusal.ts";
import { importsOf } from "../source/bindings.ts";
import { addImports, sameModule } from "../source/imports.ts";
import { keyOf, nameIn, propertyKey, rangeOf } from "../source/syntax.ts";
import { SERVER, serverActorsFile } from "../templates/server.ts";
import { tableToEdit, wire } from "./wiring.ts";

const TABLE = "serverActors";

/** The entry of this name, however it is spelt. A fault in the file is for the wiring to report. */
export function hostedAs(plan: Plan, folder: ActorsFolder, name: string) {
  try {
    const source = plan.source(folder.at(SERVER.actors));
    const entries = tableIn(source, TABLE)?.properties ?? [];
    const entry = entries.find((one) => keyOf(one) === name) ??
      entries.find((one) => sameName(keyOf(one) ?? "", name));
    const local = entry?.type === "ObjectProperty" ? nameIn(entry.value) : undefined;
    const module = importsOf(source).find((one) => one.local === local)?.module;
    return entry && { type: keyOf(entry)!, module };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
  }
}

/** Whether the actor of `file` is hosted as `type`. Refuses if another one is. */
export function isHosted(plan: Plan, folder: ActorsFolder, type: string, file: string): boolean {
  const hosted = hostedAs(plan, folder, type);
  if (!hosted) return false;
  if (sameModule(hosted.module ?? "", folder.linkFrom(SERVER.actors)(file))) return true;
  const why = `${SERVER.actors} has another actor of the type ${JSON.stringify(hosted.type)}`;
  throw new Refusal("exists", `The name is taken: ${why}.`);
}

/** Adds an export of `file` to the table, which is made if need be, and never overwritten. */
export function host(plan: Plan, folder: ActorsFolder, type: string, file: string, name: string) {
  if (plan.read(folder.at(SERVER.actors)) === undefined) {
    plan.create(folder.render({ [SERVER.actors]: serverActorsFile }));
  }
  const module = folder.linkFrom(SERVER.actors)(file);
  const entry = (local: string) => `${propertyKey(type)}: ${local}`;
  wire(plan, folder, [{
    file: SERVER.actors,
    byHand: `import { ${name} } from "${module}";\n${entry(name)}, // in ${TABLE}`,
    apply(plan, path) {
      const source = plan.source(path);
      const table = tableToEdit(source, TABLE);
      plan.edit(source, (editor) => {
        const [local] = addImports(editor, module, name);
        editor.append(rangeOf(table), table.properties, [entry(local)], ",");
      });
    },
  }]);
}
