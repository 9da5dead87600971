import { defineActor } from "@greenroom/actors";
import { live } from "@greenroom/actors/live";
import { validated } from "@greenroom/actors/validation";
import * as z from "zod";
import { type Context, type Person, personOf, type Role, without } from "./state.ts";

const INVITATION_MS = 7 * 24 * 3_600_000;
const MAX_MEMBERS = 200;

const role = z.enum(["editor", "viewer"]);

/** One for each user, whose id is the key. Boards tell it who joins and leaves. */
export const MyBoards = defineActor({
  state: () => ({ boards: new Map<string, { title: string; role: Role }>() }),
  authorize: (c, { caller, action }) => action === "subscribe" && caller.id === c.key,
  asks: {
    put: (c, { id, ...board }: { id: string; title: string; role: Role }) =>
      c.set({ boards: new Map(c.state.boards).set(id, board) }),
    drop: (c, id: string) => c.set({ boards: without(c.state.boards, id) }),
  },
});

export function admit(c: Context, { id, name }: Person, role: Role) {
  c.set({ members: new Map(c.state.members).set(id, { name, role }) });
  c.ref(MyBoards, id).tell("put", { id: `${c.key}`, title: c.state.title, role });
}

export function expel(c: Context, id: string) {
  c.set({ members: without(c.state.members, id) });
  c.ref(MyBoards, id).tell("drop", `${c.key}`);
}

function revoke(c: Context, code: string) {
  c.set({ invitations: without(c.state.invitations, code) });
}

export const memberAsks = {
  invite: validated(role, (c: Context, role) => {
    if (c.state.members.size + c.state.invitations.size >= MAX_MEMBERS) {
      return c.fail("FULL", `A board has at most ${MAX_MEMBERS} members and invitations.`);
    }
    const code = crypto.randomUUID();
    c.set({ invitations: new Map(c.state.invitations).set(code, role) });
    c.schedule.after(INVITATION_MS, "revoke", code);
    return code;
  }),

  revoke: validated(z.string(), revoke),

  join: validated(z.string(), (c: Context, code) => {
    if (c.state.members.has(c.caller!.id)) return;
    const role = c.state.invitations.get(code);
    if (!role) return c.fail("NO_INVITATION", "This invitation has been used, or has expired.");
    revoke(c, code);
    admit(c, personOf(c), role);
  }),

  /** With no role, the member is removed. */
  setRole: validated(z.object({ id: z.string(), role: role.optional() }), (c: Context, change) => {
    const member = c.state.members.get(change.id);
    if (!member) return c.fail("NO_MEMBER", "That is no member of this board.");
    if (member.role === "owner") return c.fail("OWNER", "A board keeps its owner.");
    if (change.role) admit(c, { id: change.id, name: member.name }, change.role);
    else expel(c, change.id);
  }),

  online: live((c: Context) => new Set(c.connections.map(({ caller }) => caller.id))),

  /** An event, so nothing is stored. */
  point: validated(z.object({ x: z.number(), y: z.number() }), (c: Context, point) => {
    c.publish("cursor", { ...personOf(c), ...point });
  }),
};
