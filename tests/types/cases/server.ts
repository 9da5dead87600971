import { type ActorResult, defineActor, type IActorRef } from "@greenroom/actors";
import { createRouter } from "@greenroom/actors/cloudflare";
import { connect } from "@greenroom/actors/client";
import { serve } from "@greenroom/actors/node";
import { type AccessRequest, createActorServer } from "@greenroom/actors/server";
import { createAccessToken, tokenAuth } from "@greenroom/actors/tokens";
import { Basket } from "./define_actor.js";
import { same } from "./same.js";

const Room = defineActor({
  state: () => ({ present: [] as string[] }),
  onConnect: (c, { caller }) => c.set({ present: [...c.state.present, caller.id] }),
  // @ts-expect-error: wrong state
  onDisconnect: (c, { id }) => c.set({ present: id }),
});
const actors = { basket: Basket, room: Room };

const server = createActorServer({ actors, ...tokenAuth("key") });
same<ActorResult<number>>()(await server.ref("basket", "u1").ask("add", { price: 1 }));
same<string>()((await serve(server, { port: 0 })).url);
createActorServer({
  actors,
  authenticate: () => ({ id: "u1", type: "client", role: "admin" }),
  authorize: ({ caller, action }) => caller.role === "admin" && action !== "destroy",
});
// @ts-expect-error: no rules
createActorServer({ actors });
// @ts-expect-error: not a boolean
createActorServer({ actors, ...tokenAuth("key"), authorize: () => "yes" });
// @ts-expect-error: no such limit
createActorServer({ actors, ...tokenAuth("key"), limits: { maxBytes: 1 } });

const claims = { signingKey: "key", actorType: "basket", actorId: ["a", "b"], callerId: "u1" };
const token = () => createAccessToken({ ...claims, callerType: "client" });
// @ts-expect-error: no such type of caller
createAccessToken({ ...claims, callerType: "admin" });

const remote = connect<typeof actors>("/actors", { token });
const basket = remote.ref("basket", ["a", "b"]);
same<ActorResult<number>>()(await basket.ask("add", { price: 1 }));
same<string[] | undefined>()(remote.ref("room", "r").peek("present"));
const anyRef: IActorRef = basket;
connect("/actors").ref("any", "key").ask("anything", anyRef);
// @ts-expect-error: wrong type
remote.ref("baskt", "u1");
// @ts-expect-error: wrong payload
basket.ask("add", 1);

declare function userOf(request: Request): Promise<{ id: string; teams: string[] } | undefined>;
createActorServer({
  actors,
  async authenticate(request) {
    const user = await userOf(request);
    return user ? { ...user, type: "client", admin: false } : null;
  },
  authorize({ caller, type, name }) {
    same<string[]>()(caller.teams);
    same<unknown>()(caller.other);
    // The caller chose these, so they may be any strings.
    return caller.type === "service" || type === "other" || name.startsWith("x") || caller.admin;
  },
  view: ({ caller, topic, value }) => caller.teams.includes(topic) ? value : undefined,
});
createRouter({
  actors,
  authenticate: () => ({ id: "u1", type: "client", level: 1 }),
  // @ts-expect-error: a number
  authorize: ({ caller }) => caller.level === "high",
});
const authorize = ({ caller }: AccessRequest) => caller.id === "u1";
const annotated = createActorServer({ actors, authenticate: () => null, authorize });
same<number | undefined>()(annotated.ref("basket", "u1").peek("total"));
createActorServer({ actors, authenticate: () => null, authorize: ({ caller }) => !caller.id });
createActorServer({
  actors,
  authenticate: (request) => ({ id: request.url, type: "client", level: 1 }),
  authorize: (request) => authorize(request) && request.caller.level > 0,
});
declare const maybeNamed: { id: string; type: "client" | "service"; name?: string };
createActorServer({
  actors,
  authenticate: () => maybeNamed,
  authorize: ({ caller }) => caller.name?.startsWith("a") ?? false,
});
type Member = { id: string; type: "client"; banned: boolean };
declare const member: Member;
createActorServer({
  actors,
  authenticate: () => member,
  authorize({ caller }: AccessRequest<Member>) {
    // @ts-expect-error: misspelt
    return !caller.baned;
  },
});
