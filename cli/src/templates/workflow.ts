import type { Name } from "../names.ts";
import type { Link } from "../project/actors_folder.ts";
import { dialectOf, type TestRunner } from "./tests.ts";

/** A workflow's files, by their paths in the actors' folder. */
export function workflowFiles({ kebab }: Name) {
  const stem = `server/${kebab}/${kebab}-workflow`;
  return { workflow: `${stem}.ts`, test: `${stem}.test.ts` };
}

export const workflowFile = ({ pascal }: Name) =>
  `import { event } from "@greenroom/actors";
import { defineWorkflow } from "@greenroom/actors/workflow";

const DAY = 24 * 60 * 60 * 1000;

/** Stands for an outside service, which ignores a repeat of a key that it has seen. */
export const bookings = new Set<string>();

function book(key: string): string {
  bookings.add(key);
  return key;
}

// After a restart \`run\` starts from the top, and a step that has finished gives its stored result.
// So whatever has an effect or can differ, such as a fetch or Date.now(), belongs in a step.
export const ${pascal}Workflow = defineWorkflow({
  // Each key is a topic, as are \`status\`, \`output\` and \`error\`.
  state: () => ({ stage: "new" }),
  signals: { approved: event<{ by: string }>() },
  async run(w, input: { item: string }) {
    // A step that is cut short runs again with the same key. Pass that to the service it calls.
    const booking = await w.step("book", ({ idempotencyKey }) => book(idempotencyKey), {
      // Runs if the workflow fails or is cancelled later on.
      undo: (booking) => bookings.delete(booking),
    });
    w.set({ stage: "booked" });

    const approval = await w.receive("approval", "approved", { timeoutMs: 7 * DAY });
    if (!approval) throw w.fail("NOT_APPROVED", "Nobody approved it in time.");
    w.set({ stage: "approved" });
    return { item: input.item, booking, approvedBy: approval.by };
  },
});
`;

export function workflowTestFile(link: Link, name: Name, runner: TestRunner): string {
  const { imports, equal } = dialectOf(runner);
  return `${imports}
import { durableActors, memoryStore } from "@greenroom/actors/durable";
import { bookings, ${name.pascal}Workflow } from "${link(workflowFiles(name).workflow)}";

const actors = { flow: ${name.pascal}Workflow };
const soon = { timeoutMs: 2000 };

test("waits for an approval, through a restart, and then ends", async () => {
  const store = memoryStore();
  const before = durableActors({ actors, store });
  await before.ref("flow", "one").ask("start", { item: "fern" });
  await before.ref("flow", "one").waitFor("status", (status) => status === "waiting", soon);
  await before.close();

  const after = durableActors({ actors, store });
  const run = after.ref("flow", "one");
  await run.ask("approved", { by: "u1" });
  const [output] = await run.waitFor("output", (output) => output !== undefined, soon);
  await after.close();
  ${equal("[output?.item, output?.approvedBy]", '["fern", "u1"]')}
});

test("undoes the booking when it is cancelled", async () => {
  bookings.clear();
  const host = durableActors({ actors, store: memoryStore() });
  const run = host.ref("flow", "one");
  await run.ask("start", { item: "fern" });
  await run.waitFor("status", (status) => status === "waiting", soon);
  const booked = bookings.size;
  await run.ask("cancel");
  const [status] = await run.waitFor("status", (status) => status === "cancelled", soon);
  await host.close();
  ${equal("[booked, status, bookings.size]", '[1, "cancelled", 0]')}
});
`;
}
