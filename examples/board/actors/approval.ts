// Clients reach a run only through its board, so the board's rule guards it too.
import { atomic, event } from "@greenroom/actors";
import { validated } from "@greenroom/actors/validation";
import { defineWorkflow } from "@greenroom/actors/workflow";
import * as z from "zod";
import { cardIsGone, changeCard, findCard } from "./cards.ts";
import { post } from "./chat.ts";
import { type Context, type Progress, REMINDERS } from "./state.ts";

export const Approval = defineWorkflow({
  signals: { decided: event<"approved" | "declined">() },
  async run(w, { board, remindAfterMs }: { board: string; remindAfterMs: number }) {
    for (let reminders = 0;; reminders++) {
      const decision = await w.receive(`decision ${reminders}`, "decided", {
        timeoutMs: remindAfterMs,
      });
      const progress: Progress = !decision && reminders < REMINDERS
        ? { stage: "waiting", reminders: reminders + 1 }
        : { stage: decision ?? "expired", reminders };
      const report = { ...progress, run: w.key };
      const [wanted] = await w.ask(
        `report ${reminders}`,
        w.ref("board", board),
        "progress",
        report,
      );
      if (!wanted || progress.stage !== "waiting") return progress.stage;
    }
  },
});

const NEWS = {
  waiting: "is still waiting for approval",
  approved: "is approved",
  declined: "is declined",
  expired: "got no answer in time",
};

export function cancelApprovals(c: Context) {
  for (const { approval } of c.state.cards) {
    if (approval?.stage === "waiting") c.ref(Approval, approval.run).tell("cancel");
  }
}

export const approvalAsks = {
  requestApproval: validated(
    z.object({ id: z.string(), remindAfterMs: z.int().min(1_000).max(7 * 24 * 3_600_000) }),
    (c: Context, { id, remindAfterMs }) => {
      const card = findCard(c, id);
      if (!card) return cardIsGone(c);
      if (card.approval?.stage === "waiting") return;
      const run = crypto.randomUUID();
      changeCard(c, id, { approval: { run, stage: "waiting", reminders: 0 } });
      c.ref(Approval, run).tell("start", { board: `${c.key}`, remindAfterMs });
    },
  ),

  decide: validated(
    z.object({ id: z.string(), decision: z.enum(["approved", "declined"]) }),
    (c: Context, { id, decision }) => {
      const approval = findCard(c, id)?.approval;
      if (approval?.stage !== "waiting") {
        return c.fail("NOT_WAITING", "That needs no decision now.");
      }
      c.ref(Approval, approval.run).tell("decided", decision);
    },
  ),

  /** From the run. Says whether its card is still there. */
  progress: atomic(async (c: Context, approval: Progress & { run: string }) => {
    const card = c.state.cards.find((card) => card.approval?.run === approval.run);
    if (!card) return false;
    changeCard(c, card.id, {
      approval,
      column: approval.stage === "approved" ? "Done" : card.column,
    });
    await post(c, "Approvals", `“${card.title}” ${NEWS[approval.stage]}.`);
    return true;
  }),
};
