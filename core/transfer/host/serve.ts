import { type ActorError, type ActorResult, failure, messageOf } from "../../base/result.ts";
import { startTimer } from "../../base/timer.ts";
import { readActor } from "../../durable/host/commands.ts";
import { type Lifecycle, transferServers } from "../../durable/host/lifecycle.ts";
import type { HostServices } from "../../durable/host/services.ts";
import type { Reply, Request, Steps } from "../requests.ts";
import { discard, install, note, open, stage, start } from "./arriving.ts";
import { dump, hold, release } from "./leaving.ts";
import { type Place, Visit } from "./visit.ts";

/** A step that takes longer is asked for again, so that no relay gives up on it. */
const PATIENCE_MS = 5_000;

type Answer<Step extends keyof Steps> = Steps[Step][1] | Promise<Steps[Step][1]>;

/** `age` is not among them, since it leaves the actor alone. */
const STEPS: {
  [Step in Exclude<keyof Steps, "age">]: (visit: Visit, request: Request<Step>) => Answer<Step>;
} = {
  hold,
  dump,
  release,
  stage,
  install,
  open,
  start,
  discard,
  note,
};

/** The answer for an actor that is awake, and so exists and is not held, if that is all it takes. */
function answerAwake(request: Request): Reply | undefined {
  const { step, arrival } = request as Request & Pick<Steps["stage"][0], "arrival">;
  if (step === "stage") return arrival && !arrival.overwrite ? { answer: false } : undefined;
  if (step === "hold" && !(request as Request<"hold">).ticket) return { answer: null };
  if (step === "dump" || step === "release" || step === "start") return { answer: null };
}

async function perform(
  actor: Lifecycle,
  place: Place,
  request: Request,
): Promise<ActorResult<Reply>> {
  const { host, id } = actor;
  try {
    const { step } = request;
    if (step === "age") {
      await host.committer.claim();
      return [{ answer: await place.ageOf!(id) }, null];
    }
    return await actor.whileUnloaded(async () => {
      const visit = new Visit(host, place, id, await readActor(host, id));
      const answer = await STEPS[step](visit, request as never);
      await visit.commit();
      return [{ answer }, null];
    });
  } catch (error) {
    const { errcode = "STORAGE_ERROR", errmsg = messageOf(error) } = Object(error) as Partial<
      ActorError
    >;
    return failure(typeof errcode === "string" ? errcode : "STORAGE_ERROR", errmsg);
  }
}

/** Has a host answer the operation `transfer`. */
export function serveTransfers(host: HostServices, place: Place = {}): void {
  if (transferServers.has(host)) return;
  /** The steps that are under way, and those that ended while nobody waited, by all that they say. */
  const slow = new Map<string, Promise<ActorResult<Reply>>>();
  transferServers.set(host, (actor, payload) => {
    const request = payload as Request;
    if (request?.step !== "age" && !Object.hasOwn(STEPS, request?.step)) {
      return Promise.resolve(failure("UNSUPPORTED_ASK", "The host does not know this step."));
    }
    const name = `${actor.id} ${
      JSON.stringify({ ...request, pieces: undefined, text: undefined })
    } ${"text" in request}`;
    const known = !slow.has(name) && actor.activation && answerAwake(request);
    if (known) return Promise.resolve([known, null]);
    const result = slow.get(name) ?? perform(actor, place, request);
    slow.set(name, result);
    return new Promise((resolve) => {
      let waits = true;
      const stop = startTimer(
        PATIENCE_MS,
        () => (waits = false, resolve([{ working: true }, null])),
      );
      result.then((result) => waits && (stop(), slow.delete(name), resolve(result)));
    });
  });
}
