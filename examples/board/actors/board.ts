// All of a board is one actor. So one rule guards it, and a member who is removed loses all at once.
import { defineActor, event } from "@greenroom/actors";
import { collection } from "@greenroom/actors/collection";
import { sql } from "@greenroom/actors/sql";
import * as z from "zod";
import { approvalAsks, cancelApprovals } from "./approval.ts";
import { assistantAsks, resumeAnswer } from "./assistant.ts";
import { cardAsks } from "./cards.ts";
import { chatAsks, migrations } from "./chat.ts";
import { fileAsks, onRequest } from "./files.ts";
import { admit, expel, memberAsks } from "./members.ts";
import { fillSample } from "./sample.ts";
import { type Cursor, emptyBoard, personOf } from "./state.ts";

const NewBoard = z.object({
  title: z.string().trim().min(1).max(80),
  sample: z.boolean().optional(),
});

/** Topics, asks and paths. What is not listed, such as `progress`, no client can reach. */
const viewer = [
  "title",
  "cards",
  "members",
  "answer",
  "cursor",
  "online",
  "point",
  "messages",
  "search",
  "model",
  "files",
];
const editor = [
  ...viewer,
  ...Object.keys(cardAsks),
  "say",
  "upload",
  "askAssistant",
  "requestApproval",
];
const owner = [...editor, "invitations", "invite", "revoke", "setRole", "decide", "destroy"];
const MAY = { viewer, editor, owner };

export const Board = defineActor({
  create: "explicit",
  state: (_input: z.input<typeof NewBoard>) => emptyBoard(),
  events: { cursor: event<Cursor>() },
  data: { db: sql({ migrations }), pieces: collection<Uint8Array<ArrayBuffer>>() },

  authorize(c, { caller, action, name }) {
    if (action === "create" || (action === "ask" && name === "join")) return true;
    const member = c.state.members.get(caller.id);
    return !!member && MAY[member.role].includes(name.split("/")[0]!);
  },

  async onCreate(c) {
    const { data, error } = NewBoard.safeParse(c.input);
    if (error) return c.fail("VALIDATION_ERROR", "A title has 1 to 80 characters.");
    c.set({ title: data.title });
    admit(c, personOf(c), "owner");
    if (data.sample) await fillSample(c);
  },
  onErase(c) {
    for (const id of c.state.members.keys()) expel(c, id);
    cancelApprovals(c);
  },
  init: resumeAnswer,
  onRequest,

  asks: { ...cardAsks, ...memberAsks, ...chatAsks, ...fileAsks, ...assistantAsks, ...approvalAsks },
});
