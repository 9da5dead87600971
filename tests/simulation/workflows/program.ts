// Makes a workflow from a seed, as a tree, and runs such a tree.
import { pause } from "../actors.ts";

const DAY = 86_400_000;

const LEAVES = [
  "step",
  "step",
  "step",
  "flaky",
  "sleep",
  "receive",
  "timeout",
  "ask",
  "tell",
  "set",
  "child",
];
const BRANCHES = ["all", "series", "race", "native race", "close race", "loop", "catch"];

/** In parallel, only kinds whose results do not depend on who is first. */
function nodeFrom(random, depth, parallel) {
  const leaves = LEAVES.filter((kind) => !parallel || !/receive|set/.test(kind));
  const kind = random.pick(depth && random.chance(0.5) ? BRANCHES : leaves);
  const inner = BRANCHES.includes(kind) && !/native|close/.test(kind);
  return {
    kind,
    ms: random.chance(0.5) ? random.below(5) : 0,
    ticks: random.below(40),
    undo: random.chance(0.5),
    rounds: 1 + random.below(3),
    children: Array.from(
      { length: inner ? 1 + random.below(3) : 0 },
      () => nodeFrom(random, depth - 1, parallel || kind === "all"),
    ),
  };
}

export function receivesIn({ kind, children, rounds }) {
  const inside = children.reduce((sum, child) => sum + receivesIn(child), 0);
  return kind === "receive" ? 1 : inside * (kind === "loop" ? rounds : 1);
}

export function programFrom(random) {
  return {
    root: {
      kind: "series",
      children: Array.from({ length: 1 + random.below(4) }, () => nodeFrom(random, 2)),
    },
    ending: random.pick(["done", "done", "fails", "cancelled"]),
    idleMs: random.pick([0, 30_000]),
    gatherTicks: random.below(30),
    commitWait: { ms: random.below(2), ticks: random.below(30) },
  };
}

/** `outside(key, what)` stands for a service. Names are paths, so `where` also tells rounds apart. */
export async function perform(w, node, name, outside, where = "") {
  const { kind, children } = node;
  const here = `${where}${name}`;
  const step = (w, label, ms = node.ms, fails = 0) =>
    w.step(
      label,
      async ({ idempotencyKey, attempt }) => {
        await pause({ ms, ticks: node.ticks });
        if (attempt <= fails) throw new Error("Not yet");
        outside(idempotencyKey, `${where}${label}`);
        return label;
      },
      node.undo && !/race/.test(kind)
        ? { undo: (_, step) => outside(step.idempotencyKey, `undo ${where}${label}`) }
        : {},
    );
  async function series(w, at = where) {
    const results = [];
    for (const [index, child] of children.entries()) {
      results.push(await perform(w, child, `${name}.${index}`, outside, at));
    }
    return results;
  }
  switch (kind) {
    case "step":
    case "flaky":
      return await step(w, name, node.ms, kind === "flaky" ? 2 : 0);
    case "sleep":
      return await w.sleep(name, node.ms * 20_000);
    case "receive":
      return await w.receive(name, "go");
    case "timeout":
      return await w.receive(name, "never", { timeoutMs: node.ms });
    case "ask":
      return await w.ask(name, w.ref("log", "l"), node.undo ? "note" : "noteSlowly", here);
    case "tell":
      return w.tell(name, w.ref("log", "l"), "note", here);
    case "child":
      return await w.run(name, w.ref("child", here), here);
    case "set":
      return w.set({ count: w.state.count + 1 });
    case "series":
      return await series(w);
    case "all":
      return await Promise.all(
        children.map((child, index) => perform(w, child, `${name}.${index}`, outside, where)),
      );
    case "race":
      return await w.race(name, { slow: (w) => w.sleep("wait", DAY), quick: (w) => series(w) });
    case "native race":
      return await Promise.race([w.sleep(`${name} slow`, DAY), step(w, name)]);
    case "close race": {
      // Either may win. A replay that chose otherwise would give this step's key another meaning.
      const quiet = (label, ms) =>
        w.step(`${name} ${label}`, () => pause({ ms }).then(() => label));
      const winner = await Promise.race([quiet("a", node.ms), quiet("b", node.rounds)]);
      await w.step(name, ({ idempotencyKey }) => outside(idempotencyKey, here, winner));
      await w.sleep(`${name} nap`, 40_000);
      return await w.step(`${name} again`, () => outside(`${here} winner`, undefined, winner));
    }
    case "catch":
      return await w.step(name, () => w.fail("NO")).catch(async (
        { errcode },
      ) => [errcode, await series(w)]);
    case "loop":
      return await w.loop(
        name,
        [],
        async (w, all) =>
          all.length === node.rounds
            ? w.done(all)
            : [...all, await series(w, `${here}/${all.length}/`)],
      );
  }
}
