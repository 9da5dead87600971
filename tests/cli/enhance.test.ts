import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { describe, it } from "node:test";
import { actorFile, inPage, Project } from "./support/project.ts";

const BOTH = "enhance cart --add-persistence --add-validation";

/** A project whose actor `cart` is this source. */
async function withCart(source, files = {}) {
  const project = await Project.after(["add actor cart --test none"], files);
  project.write({ [actorFile("cart")]: source });
  return project;
}

const defined = (asks, rest = "") =>
  `import { defineActor } from "@greenroom/actors";\n${rest}
export const CartActor = defineActor({\n  state: () => ({ count: 0 }),\n  asks: {\n${asks}\n  },\n});\n`;

const classy = (body, base = "Actor") =>
  `import { Actor } from "@greenroom/actors";
import { ValidatedActor } from "@greenroom/actors/validation";
class Base extends Actor {}
export class CartActor extends ${base} {\n${body}\n}\n`;

async function cartOf(project) {
  const { actorRef, actorSystem } = await project.import();
  return actorRef(actorSystem(), "cart");
}

/** Every comment, and every line that is not one of `rewritten`, must still be there, in order. */
function assertKept(before, after, rewritten) {
  let position = 0;
  const pieces = before.split("\n")
    .flatMap((line) => rewritten.test(line) ? line.match(/\/\*.*?\*\/|\/\/.*/g) ?? [] : line);
  for (const piece of pieces) {
    position = after.indexOf(piece, position);
    assert.notEqual(position, -1, `${piece} is not in\n${after}`);
  }
}

describe("enhance", () => {
  for (const style of ["--yes", "--class"]) {
    it(`gives a working actor in either order (${style})`, async () => {
      for (const order of [["persistence", "validation"], ["validation", "persistence"]]) {
        const commands = order.map((feature) => `enhance cart --add-${feature}`);
        const project = await Project.after([`add actor cart ${style}`, ...commands]);
        await project.leavesAlone(BOTH, 0, /^Nothing to change.$/);
        await project.typeCheck();
        await inPage(async (stored) => {
          const { actorRef, createActorSystem } = await project.import();
          const fresh = () => actorRef(createActorSystem(), "cart");
          assert.equal((await fresh().ask("increment", "2"))[1].errcode, "VALIDATION_ERROR");
          await fresh().ask("increment", 2);
          assert.deepEqual(await fresh().ask("increment", 3), [5, null]);
          assert.deepEqual([...stored.keys()], ["shop:cart"]);
        });
      }
    });
  }

  it("stores nothing on a server, even one that has a localStorage", async () => {
    const project = await Project.after(["add actor cart", BOTH]);
    await inPage(async (stored) => {
      delete globalThis.document;
      assert.deepEqual(await (await cartOf(project)).ask("increment", 1), [1, null]);
      assert.equal(stored.size, 0);
    });
  });

  it("keeps the code and comments of a definition, whatever form its handlers have", async () => {
    const source = `// Licence
import * as green from "@greenroom/actors"; // all of it

const z = 1; // taken
const asks = "not the asks";

/** The cart. */
export const CartActor = green.defineActor({
  state: () => ({ note: \`a
      b\` }),
  asks: {
    // Adds.
    async add(c, /* how many */ count: number): Promise<string> /* why */ {
      return await Promise.resolve(c.state.note.repeat(count * z)); // repeated
    }, // end
    "re-name": (_, name?: string) => name ?? asks,
    step: function (_, by = 1) { return by; },
    pick(_, { id }: { id: number }) { return id; },
    clear: (c) => c.set({ note: "" })
  } // no comma
});
`;
    const project = await withCart(source);
    await project.ok(BOTH);
    const rewritten = /add\(|end$|re-name|step|pick|no comma/;
    assertKept(source, project.read(actorFile("cart")), rewritten);
    await project.typeCheck();
    const cart = await cartOf(project);
    for (
      const [ask, good, result] of [
        ["add", 1, "a\n      b"],
        ["re-name", undefined, "not the asks"],
        ["step", undefined, 1],
        ["pick", { id: 4 }, 4],
      ]
    ) {
      assert.deepEqual(await cart.ask(ask, good), [result, null]);
      assert.equal((await cart.ask(ask, true))[1].errcode, "VALIDATION_ERROR");
    }
  });

  it("finds the payloads of a plain Actor through its casts, in a types file", async () => {
    const project = await withCart(`import { Actor, type ActorResult } from "@greenroom/actors";
import type { Asks, Mail } from "./asks.types.ts";

export class CartActor extends Actor {
  static readonly ASKS = { ADD: "add", NOTE: "note", CLEAR: "clear", RAW: "raw" } as const;

  override async ask(asktype: string, data: unknown): Promise<ActorResult> {
    const outgoing: unknown = 1;
    void (outgoing as Mail["raw"]["payload"]);
    switch (asktype) {
      case CartActor.ASKS.ADD:
        return [(data as Asks["add"]["payload"]).count, null];
      case CartActor.ASKS.NOTE:
        return this.#note(data);
    }
    return [asktype, null];
  }

  #note(data: unknown): ActorResult {
    return [data as Asks["note"]["payload"], null];
  }
}
`);
    project.write({
      [actorFile("cart").replace(/[^/]+$/, "asks.types.ts")]:
        `import type { ActorAskMap } from "@greenroom/actors";
interface Item { sku: string; count: number }
export const NAMES = { NOTE: "note" } as const;
export type Mail = { raw: { payload: number } };
export interface Asks extends ActorAskMap {
  add: { payload: Item; result: number };
  [NAMES.NOTE]: { payload: Item["sku"]; result: string };
  clear: { payload: never; result: string };
}
`,
    });
    await project.ok("enhance cart --add-validation");
    await project.typeCheck();
    await project.leavesAlone("enhance cart --add-validation", 0, /^Nothing to change.$/);
    assert.deepEqual(project.read(actorFile("cart")).match(/\w+: z\.unknown/g), ["raw: z.unknown"]);
    const cart = await cartOf(project);
    assert.deepEqual(await cart.ask("add", { sku: "a", count: 2 }), [2, null]);
    assert.deepEqual(await cart.ask("note", "gift"), ["gift", null]);
    assert.deepEqual(await cart.ask("clear"), ["clear", null]);
    for (const [ask, wrong] of [["add", { sku: "a", count: "2" }], ["note", 1]]) {
      assert.equal((await cart.ask(ask, wrong))[1].errcode, "VALIDATION_ERROR");
    }
  });

  it("follows an indexed type, and ends at one that refers to itself", async () => {
    const project = await withCart(defined(
      `    add: (_, count: Asks["add"]["payload"]) => count,\n    loop: (_, value: Loop) => value,`,
      `type Asks = { add: { payload: number } };\n// @ts-ignore\ntype Loop = Loop["a"];`,
    ));
    await project.ok("enhance cart --add-validation");
    assert.match(project.read(actorFile("cart")), /add: validated\(\s*z\.number\(\)/);
    assert.match(project.read(actorFile("cart")), /z\.custom<Loop>/);
  });

  it("keeps the code and comments of a class, and passes the context on", async () => {
    const source =
      `import { Actor as Base, type ActorResult, type AskContext } from "@greenroom/actors";

interface Asks {
  who: { payload: string; result: string };
  ping: { payload: never; result: string };
}

/** The cart. */
class Cart extends Base<Asks> { // ours
  override mailbox = "serial"; // one at a time

  /** Answers. */
  public override async ask(name: string, data: unknown, ctx: AskContext): Promise<ActorResult> {
    // The id shows that the context arrived.
    return [\`\${name} \${data} \${ctx.actorid}\`, null];
  }
}
export const plain = new Base();
export { Cart as CartActor };
`;
    const project = await withCart(source);
    await project.ok(BOTH);
    assertKept(source, project.read(actorFile("cart")), /^import|extends|async ask/);
    assert.match(project.read(actorFile("cart")), /Answers. \*\/\n {2}async #answer\(/);
    await project.typeCheck();
    const cart = await cartOf(project);
    assert.deepEqual(await cart.ask("who", "me"), ["who me app/cart", null]);
    assert.deepEqual(await cart.ask("ping"), ["ping undefined app/cart", null]);
    assert.equal((await cart.ask("who", 1))[1].errcode, "VALIDATION_ERROR");
    const { CartActor } = await project.import();
    assert.equal((await new CartActor().ask("who", 1))[1].errcode, "VALIDATION_ERROR");
  });

  it("adds schemas for asks that came later, and leaves the user's own", async () => {
    const commands = ["add actor cart", "add actor user --class"];
    const again = ["cart", "user"].map((name) => `enhance ${name} --add-validation`);
    const project = await Project.after([...commands, ...again]);
    project.replace(actorFile("cart"), "asks: {", "asks: {\n    say: (_, text: string) => text,");
    project.replace(
      actorFile("user", "-types.ts"),
      "& {",
      "& {\n  say: { payload: string; result: 1 };",
    );
    for (const [index, name] of ["cart", "user"].entries()) {
      project.replace(actorFile(name), "z.number()", "z.number().max(9)");
      await project.ok(again[index]);
      const schemas = project.read(actorFile(name)).match(/z\.[\w().]+/g).sort();
      assert.deepEqual(schemas, ["z.number().max(9)", "z.string()"]);
    }
  });

  it("changes nothing in an actor that has no payloads, or checks them already", async () => {
    for (
      const source of [
        defined("clear: (c) => c.set({ count: 0 }),"),
        classy("", "ValidatedActor"),
        classy("", "Actor<{ ping: { payload: never; result: 1 } }>"),
      ]
    ) await (await withCart(source)).leavesAlone("enhance cart --add-validation", 0, /^Nothing/);
  });

  it("warns of state that a class would not get back", async () => {
    const project = await withCart(classy(`  #count = 0;
  override init() { this.publish("count", this.#count++, true); }`));
    const text = await project.ok("enhance cart --add-persistence");
    assert.match(text, /not fields \(#count\)/);
    assert.match(text, /init\(\) publishes overwrites/);
  });

  it("changes nothing where it cannot do both, and says what to write", async () => {
    for (
      const [source, why] of [
        [
          defined("add(_, n: number) { return this.other(n); },"),
          /`add` uses `this`.*validated\(/s,
        ],
        [defined("add,", "const add = (_, n: number) => n;"), /`add` is not written in place/],
        [defined("...more,", 'import { more } from "elsewhere";'), /`...more` is not written/],
        [defined("add<T>(_, n: T) { return n; },"), /generic/],
        [
          defined("").replace("state", "...base, state"),
          /keys from elsewhere.*persist: persistTo/s,
        ],
        [defined("").replace(/state.*/, ""), /no state to keep/],
        [classy("", "Base"), /not extend Actor directly.*this.setupPersistence/s],
        [classy("constructor() { super(); if (a) return; }"), /constructor has a `return`/],
        [classy("ask() {}"), /does not name its asks.*#checked/s],
        [classy('static ASKS = ["a"]; ask = () => {};'), /no single, plain `ask`/],
        [classy('static ASKS = ["a"]; ask() {} #answer() {}'), /already has a member #answer/],
        ["export const CartActor = fromMachine(machine);", /For defineActor.*For a class/s],
      ]
    ) {
      const text = await (await withCart(source)).leavesAlone(BOTH, 5, why);
      assert.match(text, /To do it by hand:.*No file was changed/s);
    }
  });

  it("needs an actor that exists and parses, and something to add", async () => {
    const project = await withCart("export const = ;");
    await project.leavesAlone(BOTH, 4, /Cannot parse src\/actors\/cart\/cart-actor.ts: .*\(1:13\)/);
    await project.leavesAlone("enhance card --add-validation", 4, /"card". There are: cart\./);
    await project.leavesAlone("enhance --add-validation", 2, /Name the actor/);
    await project.leavesAlone("enhance cart", 2, /Pass --add-persistence or --add-validation/);
    assert.equal(existsSync(project.at("src/actors/browser-storage.ts")), false);
  });
});

describe("a generated schema", () => {
  const TYPES = `interface Named { name: string }
export interface Item extends Named { tags?: readonly string[]; "unit-price": number | null }
export type Tree = { children: Tree[] };
export type Upload = { meta?: { file: Blob; size: number } };
class Date { day = 1; }
export type Diary = { date: Date; n: 1 };`;
  const item = { "name": "fern", "unit-price": null };
  /** A type, a value that must arrive unchanged, and one that must not arrive. */
  const CASES = [
    ["Item", { ...item, tags: ["a"] }, { ...item, tags: [1] }],
    ["Array<Item>", [item], [{ name: "fern" }]],
    [`"it's" | 'say "a"' | -1 | true`, "it's", "its"],
    ["[x: number, y: bigint]", [1, 2n], [1, 2]],
    ["Record<string, Date>", { a: new Date(0) }, { a: 0 }],
    ["Map<string, Set<boolean>>", new Map([["a", new Set([true])]]), new Map([["a", [true]]])],
    ["{ a: 1 } | { a: 1; b: 2 }", { a: 1, b: 2 }, { b: 2 }],
    ["{ a: 1 } & { b: 2 }", { a: 1, b: 2 }, { a: 1 }],
    ["string | undefined", undefined, null],
    ["Tree", { children: [{ children: [] }] }, { children: 1 }],
    ["Upload", { meta: { file: new Blob(), size: 1 } }, { meta: { file: new Blob(), size: "1" } }],
    ["Diary", { date: { day: 1 }, n: 1 }, { date: { day: 1 } }],
    ["{ at: URL | number[]; n: 1 }", { at: [1], n: 1 }, { at: [1], n: 2 }],
  ];
  const IMPORT = 'import type { Diary, Item, Tree, Upload } from "../../types.ts";';
  const handlers = CASES.map(([type], index) => `    ask${index}: (_, data: ${type}) => data,`);
  const map = CASES.map(([type], index) => `ask${index}: { payload: ${type}; result: unknown };`);
  const SOURCES = {
    definition: defined(handlers.join("\n"), IMPORT),
    class: `import { Actor } from "@greenroom/actors";\n${IMPORT}
      export class CartActor extends Actor<{ ${map.join("\n")} }> {
        override ask(_: string, data: unknown): [unknown, null] { return [data, null]; }
      }`,
  };

  for (const [style, source] of Object.entries(SOURCES)) {
    it(`follows the payload's type in a ${style}, and names what it cannot follow`, async () => {
      const project = await withCart(source, { "src/types.ts": TYPES });
      const text = await project.ok("enhance cart --add-validation");
      assert.match(text, /accept anything for Tree, Blob, Date, URL\.\n.*npm install zod/s);
      await project.typeCheck();
      const cart = await cartOf(project);
      for (const [index, [type, good, bad]] of CASES.entries()) {
        assert.deepEqual(await cart.ask(`ask${index}`, good), [good, null]);
        assert.equal((await cart.ask(`ask${index}`, bad))[1]?.errcode, "VALIDATION_ERROR", type);
      }
    });
  }
});
