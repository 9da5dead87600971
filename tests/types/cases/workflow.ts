import { z } from "zod";
import { type ActorResult, defineActor, event } from "@greenroom/actors";
import { durableActors, memoryStore } from "@greenroom/actors/durable";
import {
  defineWorkflow,
  type WorkflowContext,
  type WorkflowStatus,
} from "@greenroom/actors/workflow";
import { same } from "./same.js";

const Stock = defineActor({ asks: { reserve: (_, count: number) => count > 0, count: () => 1 } });

const Refund = defineWorkflow({
  input: z.string().transform(Number),
  signals: { amount: z.string().transform(Number) },
  output: z.number(),
  run: async (w, input) => input + await w.receive("amount", "amount"),
});

const notify = (w: WorkflowContext, text: string) => w.step("notify", () => text);

const Order = defineWorkflow({
  state: () => ({ progress: 0 }),
  signals: { approved: event<{ by: string }>(), nudged: event() },
  authorize: (c, { caller }) => c.state.progress > 0 || c.state.status === caller.id,
  async run(w, input: { sku: string }) {
    const charge = await w.step(
      "charge",
      ({ idempotencyKey }) => Promise.resolve({ id: idempotencyKey }),
      {
        undo: (charge) => charge.id.length,
      },
    );
    const approval = await w.receive("approval", "approved", { timeoutMs: 1 });
    if (!approval) throw w.fail("NOT_APPROVED");
    const nudged = await w.receive("nudge", "nudged");
    const reserved = await w.ask("reserve", w.ref(Stock, input.sku), "reserve", 1);
    const refund = await w.run("refund", w.ref(Refund, "r"), "1");
    const raced = await w.race("race", {
      a: (w) => w.sleep("a", 1),
      b: (w) => w.step("b", () => 1),
    });
    const total = await w.loop(
      "sum",
      0,
      async (w, sum) => sum > 9 ? w.done(`${sum}`) : sum + await w.step("one", () => 1),
    );
    same<true>()(nudged);
    same<ActorResult<boolean>>()(reserved);
    same<ActorResult<number>>()(refund);
    same<{ winner: "a"; value: void } | { winner: "b"; value: number }>()(raced);
    same<string>()(total);
    const parsed = await w.step("parse", (): unknown => 1, {
      result: z.number(),
      undo: (number) => number.toFixed(),
    });
    const checked = await w.step("check", () => parsed > 1 ? w.fail("NO") : "yes" as const);
    const either = await w.loop("either", 0, async (w, round) => {
      if (round > 9) return w.done(null);
      return await w.step("try", () => round > 3) ? w.done("found") : round + 1;
    });
    same<number>()(parsed);
    same<"yes">()(checked);
    same<string | null>()(either);
    await w.ask("hold", w.ref(Stock, "s"), "reserve", 1, { undo: (held) => same<boolean>()(held) });
    // @ts-expect-error: It is no workflow.
    await w.run("x", w.ref(Stock, "s"));
    // @ts-expect-error: A round gives a number, or the end.
    await w.loop("x", 0, () => "1");
    await notify(w, approval.by);
    w.set({ progress: w.state.progress + 1 });
    w.tell("count", w.ref<typeof Stock>("stock", "s"), "count");
    w.tell("any", w.ref("other", "o"), "anything", 1);
    // @ts-expect-error: There is no such signal.
    await w.receive("x", "rejected");
    // @ts-expect-error: The payload is a number.
    w.tell("x", w.ref(Stock, "s"), "reserve", "1");
    // @ts-expect-error: There is no such ask.
    await w.ask("x", w.ref(Stock, "s"), "release");
    // @ts-expect-error: Its input is a string.
    await w.run("x", w.ref(Refund, "r"), 1);
    // @ts-expect-error: It is a number.
    w.set({ progress: "1" });
    return charge;
  },
});

const Bare = defineWorkflow({ run: (w) => w.sleep("nap", 1) });

const host = durableActors({
  actors: { order: Order, refund: Refund, bare: Bare },
  store: memoryStore(),
});
const order = host.ref("order", "A-1");
order.ask("start", { sku: "fern" });
order.ask("approved", { by: "u1" });
order.ask("nudged");
host.ref("bare", "b").ask("start");
host.ref("refund", "r").ask("amount", "1");
const [status, output] = [order.peek("status"), order.peek("output")];
same<WorkflowStatus | undefined>()(status);
same<{ id: string } | undefined>()(output);
// @ts-expect-error: It needs its input.
order.ask("start");
// @ts-expect-error: The payload has `by`.
order.ask("approved", {});
// @ts-expect-error: Callers give the schema's input.
host.ref("refund", "r").ask("start", 1);
