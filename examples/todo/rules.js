import { tokenAuth } from "@greenroom/actors/tokens";

/** Not `ring`, which is the schedule's; not `connections`; and no `send` or `destroy` at all. */
const ALLOWED = {
  ask: ["add", "tick", "remove", "writeNote", "remind"],
  subscribe: ["owner", "items", "notes", "online"],
};

export function accessRules(signingKey) {
  const tokens = tokenAuth(signingKey);
  return {
    authenticate: tokens.authenticate,
    authorize: (request) =>
      tokens.authorize(request) && ALLOWED[request.action]?.includes(request.name),
    view: ({ caller, topic, value }) => topic === "notes" ? value.get(caller.id) ?? "" : value,
  };
}
