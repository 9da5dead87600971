import { actorCode } from "../actors/actor_code.ts";
import { actorNamed, registeredActors } from "../actors/registry.ts";
import type { Plan } from "../files/plan.ts";
import { type Name, parseName } from "../names.ts";
import {
  type ActorsFolder,
  ADDRESSES,
  type Link,
  openFolder,
  REGISTRATION,
} from "../project/actors_folder.ts";
import { frameworkIn } from "../project/framework.ts";
import { Refusal } from "../refusal.ts";
import { importsOf } from "../source/bindings.ts";
import { addImports, sameModule } from "../source/imports.ts";
import { Resolver } from "../source/resolver.ts";
import { memberNamed, rangeOf } from "../source/syntax.ts";
import {
  actorFiles,
  classActorFile,
  classTypesFile,
  definedActorFile,
  testFile,
} from "../templates/actor.ts";
import { FRAMEWORKS } from "../templates/frameworks.ts";
import type { Command, Context } from "./command.ts";
import { entryOf } from "./steps.ts";
import { testRunnerOf, testSteps } from "./test_runner.ts";
import { barrelWire, tableToEdit, type Wire, wire } from "./wiring.ts";

function addressWire({ camel, kebab }: Name, resolver: Resolver): Wire {
  const entry = `${camel}: "${kebab}"`;
  return {
    file: ADDRESSES,
    byHand: `${entry}, // in ActorAddress`,
    apply(plan, path) {
      const source = plan.source(path);
      const addresses = tableToEdit(source, "ActorAddress");
      const existing = memberNamed(addresses.properties, camel);
      if (!existing) {
        plan.edit(
          source,
          (to) => to.append(rangeOf(addresses), addresses.properties, [entry], ","),
        );
      } else if (!("value" in existing) || resolver.string(source, existing.value) !== kebab) {
        throw new Refusal("edit", `In ${source.name}, ${camel} is already another address.`);
      }
    },
  };
}

function registrationWire(name: Name, link: Link): Wire {
  const [Class, module] = [`${name.pascal}Actor`, link(actorFiles(name).actor)];
  const entry = (addresses: string, made: string) =>
    `[${addresses}.${name.camel}]: () => new ${made}()`;
  return {
    file: REGISTRATION,
    byHand: `import { ${Class} } from "${module}";\n${entry("ActorAddress", Class)}, // in actors`,
    apply(plan, path) {
      const source = plan.source(path);
      const actors = tableToEdit(source, "actors");
      plan.edit(source, (editor) => {
        const [addresses] = addImports(editor, link(ADDRESSES), "ActorAddress");
        const [made] = addImports(editor, module, Class);
        editor.append(rangeOf(actors), actors.properties, [entry(addresses, made)], ",");
      });
    },
  };
}

/** The actor of this name, if it is registered. A fault in the file is for the wiring to report. */
function lookUp(plan: Plan, folder: ActorsFolder, resolver: Resolver, name: Name) {
  try {
    const source = plan.source(folder.at(REGISTRATION));
    const actor = actorNamed(registeredActors(resolver, source), name.kebab);
    return actor && { ...actor, modules: importsOf(source).map(({ module }) => module) };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
  }
}

async function run({ project, plan, questions, flags, argument }: Context) {
  const folder = openFolder(project, flags.dir);
  const check = (text: string) => parseName(text, "actor");
  const typed = argument ?? (await questions.text("What is the actor called?", "", check));
  if (!typed) {
    throw new Refusal("usage", "Name the actor, as in `add actor basket`.");
  }

  const resolver = new Resolver(plan, folder.compiler.aliases);
  const registered = lookUp(plan, folder, resolver, check(typed));
  const name = check(registered?.address ?? typed);
  const paths = actorFiles(name);
  const link = folder.linkFrom(REGISTRATION);
  if (registered && !registered.modules.some((one) => sameModule(one, link(paths.actor)))) {
    const why = `${REGISTRATION} has another actor at "${registered.address}"`;
    throw new Refusal("exists", `The name is taken: ${why}.`);
  }

  const runner = flags.test ?? testRunnerOf(project, folder);
  const files = folder.render({
    [paths.actor]: (link) => (flags.class ? classActorFile(link, name) : definedActorFile(name)),
    ...(flags.class && { [paths.types]: () => classTypesFile(name) }),
    ...(runner !== "none" && { [paths.test]: (link: Link) => testFile(link, name, runner) }),
  });
  const existing = flags.force ? undefined : actorCode(resolver, registered?.made());
  plan.create(files, existing?.style === (flags.class ? "class" : "defineActor"));
  const types = [`${name.pascal}Asks`, `${name.pascal}Topics`];
  wire(plan, folder, [
    ...(registered ? [] : [addressWire(name, resolver), registrationWire(name, link)]),
    barrelWire(folder, paths.actor, [`${name.pascal}Actor`]),
    ...(flags.class ? [barrelWire(folder, paths.types, types, true)] : []),
  ]);

  const framework = frameworkIn(project, folder);
  const { file, barrel } = entryOf(project, folder, framework);
  const code = FRAMEWORKS[framework].use(barrel, `ActorAddress.${name.camel}`);
  return {
    steps: [...testSteps(project, runner), { text: `Use it (the path is from ${file}):`, code }],
  };
}

export const addActor: Command = {
  name: "add actor",
  argument: "<name>",
  summary: "Write an actor and its test, and register it",
  flags: ["class", "test", "dry-run", "force"],
  run,
};
