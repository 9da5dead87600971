import {
  Actor,
  type ActorAskMap,
  type ActorError,
  type ActorResult,
  ActorSystem,
  type AskContext,
  type AskMiddleware,
  type IActorRef,
} from "@greenroom/actors";
import { ActorTestHarness, MockActorRef } from "@greenroom/actors/testing";
import { same } from "./same.js";

type LoginAsks = ActorAskMap & {
  signin: { payload: { email: string }; result: { token: string } };
  logout: { payload: never; result: boolean };
};
interface LoginTopics {
  user: string | null;
}

class Plain extends Actor {
  override mailbox = "serial";
  constructor(system: unknown) {
    super(system);
  }
  override async ask(asktype: string, data: unknown): Promise<ActorResult> {
    this.publish("anything", await data, true);
    return [null, this.errunsupportedask(asktype, data)];
  }
}

class Login extends Actor<LoginAsks, LoginTopics> {
  override ask(_: string, __: unknown, ctx: AskContext): ActorResult {
    same<string | null | undefined>()(this.getstore("user"));
    // @ts-expect-error: wrong value
    this.publish("user", 1);
    return [ctx.signal.aborted, null];
  }
}

const system = new ActorSystem();
const login = system.actorOfChild<LoginAsks, LoginTopics>("app", "login");
const registered = system.registerChild("app", "login", new Login(), {
  factory: () => new Login(),
});
same<ActorResult<boolean>>()(await registered.ask("logout"));
same<string | null | undefined>()(registered.peek("user"));

const [session, error] = await login.ask("signin", { email: "a@example.com" });
// @ts-expect-error: the error slot was not checked
session.token;
if (error) same<ActorError>()(error);
else same<{ token: string }>()(session);

same<ActorResult<boolean>>()(await login.ask("logout"));
login.ask("logout", undefined, { timeoutMs: 5 });
// @ts-expect-error: wrong name
login.ask("signon", { email: "" });
// @ts-expect-error: wrong payload
login.ask("signin", { mail: "" });
// @ts-expect-error: missing payload
login.ask("signin");
// @ts-expect-error: takes no payload
login.ask("logout", 1);

login.subscribe("user", (_, user) => same<string | null>()(user));
same<ActorResult<string | null>>()(await login.waitFor("user", (user) => user));
for await (const user of login.watch("user")) same<string | null>()(user);
// @ts-expect-error: wrong topic
login.subscribe("usr", () => {});
// @ts-expect-error: wrong topic
login.peek("usr");
// @ts-expect-error: wrong value type
login.subscribe("user", (_, user: number) => user);

const untyped = system.registerChild("app", "plain", new Plain(system));
same<ActorResult>()(await untyped.ask("anything"));
untyped.ask("anything", { at: "all" });
system.actorOfChild<LoginAsks>("app", "login").subscribe("any topic", () => {});

export const asInterface: IActorRef<LoginAsks, LoginTopics> = login;
export const withoutTopics: IActorRef<LoginAsks> = login;
export const withoutTypes: IActorRef = login;
export const claimed: IActorRef<LoginAsks> = system.actorOfChild("app", "login");
// @ts-expect-error: a ref to another kind of actor
export const mistaken: IActorRef<{ pay: { payload: number; result: void } }> = login;

const mock = new MockActorRef<LoginAsks>().mockAsk(
  "signin",
  ({ email }) => [{ token: email }, null],
);
export const mocked: IActorRef<LoginAsks> = mock;
same<string | undefined>()(mock.callsFor("signin").at(0)?.payload.email);
// @ts-expect-error: wrong result
mock.mockAsk("logout", ["yes", null]);
// @ts-expect-error: wrong name
mock.wasCalled("logoff");

same<ActorResult<boolean>>()(await new ActorTestHarness<LoginAsks>(new Plain(null)).ask("logout"));
same<(string | null)[]>()(new ActorTestHarness(new Login()).collect("user"));

export const middleware: AskMiddleware = (ctx, next) => (asktype, payload) =>
  ctx.signal.aborted || ctx.caller ? next(ctx.actorid, payload) : next(asktype, payload);
