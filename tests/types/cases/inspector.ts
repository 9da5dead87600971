import { createRouter } from "@greenroom/actors/cloudflare";
import { inspector, type InspectorAction } from "@greenroom/actors/inspector";
import { createActorServer } from "@greenroom/actors/server";
import { tokenAuth } from "@greenroom/actors/tokens";
import { same } from "./same.js";

const actors = {};

createActorServer({
  actors,
  ...tokenAuth("key"),
  inspector: inspector({ allow: ({ id }) => id === "ops" }),
});
createRouter({
  actors,
  authenticate: (request) => ({ id: request.url, type: "client", roles: ["operator"] }),
  authorize: ({ action }) => action === "ask",
  inspector: inspector({
    allow: (caller) => caller.roles.includes("operator"),
    onAction: ({ caller }) => same<string[]>()(caller.roles),
  }),
});
const apart = inspector({
  allow: (caller) => Promise.resolve(caller.role === "operator"),
  onAction: (action: InspectorAction) => action.at,
});
createActorServer({
  actors,
  authenticate: () => ({ id: "u1", type: "client", role: "user" }),
  authorize: () => true,
  inspector: apart,
});
// @ts-expect-error: no allow
inspector({});
// @ts-expect-error: not a boolean
inspector({ allow: () => "yes" });
// @ts-expect-error: not made by inspector()
createActorServer({ actors, ...tokenAuth("key"), inspector: { allow: () => true } });
