import type { Name } from "../names.ts";
import type { Link } from "../project/actors_folder.ts";
import { dialectOf, type TestRunner } from "./tests.ts";

/** An actor's files, by their paths in the actors' folder. */
export function actorFiles({ kebab }: Name) {
  const stem = `${kebab}/${kebab}-actor`;
  return { actor: `${stem}.ts`, types: `${stem}-types.ts`, test: `${stem}.test.ts` };
}

export const definedActorFile = ({ pascal }: Name) =>
  `import { defineActor } from "@greenroom/actors";

export const ${pascal}Actor = defineActor({
  // Each key is a topic that components can subscribe to.
  state: () => ({ count: 0 }),
  asks: {
    increment(c, by: number) {
      c.set({ count: c.state.count + by });
      return c.state.count;
    },
  },
});
`;

export function classActorFile(link: Link, name: Name): string {
  const [Class, Asks, Topics] = ["Actor", "Asks", "Topics"].map((end) => name.pascal + end);
  return `import { Actor, type ActorResult } from "@greenroom/actors";
import type { ${Asks}, ${Topics} } from "${link(actorFiles(name).types)}";

export class ${Class} extends Actor<${Asks}, ${Topics}> {
  static readonly ASKS = { INCREMENT: "increment" } as const;
  static readonly TOPICS = { COUNT: "count" } as const;

  constructor(system?: unknown) {
    super(system);
    this.publish(${Class}.TOPICS.COUNT, 0, true);
  }

  override ask(asktype: string, data: unknown): ActorResult | Promise<ActorResult> {
    switch (asktype) {
      case ${Class}.ASKS.INCREMENT:
        return this.#increment(data as ${Asks}["increment"]["payload"]);
      default:
        return [null, this.errunsupportedask(asktype, data)];
    }
  }

  #increment(by: number): ActorResult<number> {
    // State is in retained topics, not in fields, so that hot reload and persistence keep it.
    const count = (this.getstore(${Class}.TOPICS.COUNT) ?? 0) + by;
    this.publish(${Class}.TOPICS.COUNT, count, true);
    return [count, null];
  }
}
`;
}

export const classTypesFile = ({ pascal }: Name) =>
  `import type { ActorAskMap } from "@greenroom/actors";

export type ${pascal}Asks = ActorAskMap & {
  increment: {
    payload: number;
    result: number;
  };
};

export interface ${pascal}Topics {
  count: number;
}
`;

export function testFile(link: Link, name: Name, runner: TestRunner): string {
  const { imports, equal } = dialectOf(runner);
  return `${imports}
import { ActorTestHarness } from "@greenroom/actors/testing";
import { ${name.pascal}Actor } from "${link(actorFiles(name).actor)}";

test("increment adds to the count, and publishes it", async () => {
  const harness = new ActorTestHarness(new ${name.pascal}Actor());
  ${equal('await harness.ask("increment", 2)', "[2, null]")}
  ${equal('harness.retained("count")', "2")}
  await harness.destroy();
});
`;
}
