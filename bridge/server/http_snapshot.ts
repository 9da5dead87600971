import { Ask } from "../../core/actor/ask.ts";
import { cancellable } from "../../core/base/cancellation.ts";
import { CallerConnection } from "../../core/durable/caller_connection.ts";
import { conceal } from "../../core/durable/private_errors.ts";
import { encodeText } from "../../core/values/encode.ts";
import { type ActorError, type ActorResult, failure } from "../../core/base/result.ts";
import { snapshotText } from "../../core/system/snapshot.ts";
import { lossesOf } from "../host/backend.ts";
import { badRequest, jsonResponse, parseJson } from "./http_io.ts";
import { type ActorRequest, admitTopics, dataOf, decoded, inputOf } from "./http_request.ts";
import { isLive, type LiveValue, resultIn, unknownToHost } from "../../core/topics/live_topic.ts";

const DEFAULT_WAIT_MS = 10_000;
const MAX_WAIT_MS = 60_000;

/** The topic to wait for, the JSON that it should have, and for how long at the most. */
function conditionOf(
  { query, caller }: ActorRequest,
): [topic: string, text: string, timeoutMs: number] | undefined {
  const [topic, equals] = [query.get("until"), query.get("equals")];
  if (topic === null && equals === null && !query.has("timeoutMs")) return;
  if (topic === null || equals === null) throw badRequest("To wait, give both until and equals.");
  const ms = Number(query.get("timeoutMs") ?? DEFAULT_WAIT_MS);
  if (!(ms >= 0 && ms <= MAX_WAIT_MS)) throw badRequest(`timeoutMs is from 0 to ${MAX_WAIT_MS}.`);
  const text = encodeText(
    decoded(parseJson(equals, 'equals, where text needs "quotes",'), "equals"),
    "equals",
  );
  return [topic, text, Math.min(ms, (caller.expiresAt as number ?? Infinity) - Date.now())];
}

/** Answers with the named topics and the results of the named live asks, once the condition holds if there is one. */
export async function snapshot(call: ActorRequest): Promise<Response> {
  const { context: { host, guard, backend }, request, caller, actorid } = call;
  const condition = conditionOf(call);
  const names = await admitTopics(call, condition && [condition[0]]);
  const input = inputOf(call);
  const connection = new CallerConnection(host, actorid, caller, input);
  const own = (topic: string) => connection.nameOf(topic);
  const topics = host.topicsOf(actorid, input);
  let refusal: ActorResult | undefined;
  let check = () => {};
  let stop = (_: ActorResult) => {};
  // All of them, since only what is subscribed to comes from an actor that runs elsewhere.
  const subscriptions = names.map((topic) => ({
    topic: own(topic),
    waits: true,
    callback(_: string, value: unknown) {
      if (isLive(topic) && !value) return stop(refusal ??= [null, unknownToHost()]);
      if (isLive(topic)) guard.views.reportIn(actorid, resultIn(value as LiveValue));
      if (isLive(topic) || topic === condition?.[0]) check();
    },
    onEnd: (error: ActorError) => stop(refusal ??= [null, conceal(error)]),
  }));
  function read(): ActorResult {
    const seen = names.filter((name) => topics.version(own(name))).map((name) =>
      [name, guard.views.project(caller, actorid, name, topics.peek(own(name)))] as const
    );
    if (seen.some(([, value]) => !value)) return failure("HANDLER_ERROR", "The view failed.");
    return [Object.fromEntries(seen.map(([name, value]) => [name, value![0]])), null];
  }
  const ended = new Promise<ActorResult>((resolve) => stop = resolve);
  const settled = () =>
    cancellable({ signal: request.signal, timeoutMs: condition?.[2] ?? MAX_WAIT_MS }, (settle) => {
      ended.then(settle);
      // By what the caller may see, or waiting would tell it what its view hides.
      check = () => {
        if (names.some((name) => isLive(name) && !topics.version(own(name)))) return;
        const now = read();
        const values = now[0] as Record<string, unknown> | null;
        if (!condition || !values || encodeText(values[condition[0]], "value") === condition[1]) {
          settle(now);
        }
      };
      check();
    });

  for (const subscription of subscriptions) topics.add(subscription);
  const woken = await Promise.race([
    ended,
    host.execute(new Ask(actorid, "wake"), { operation: "wake", input }),
  ]);
  const result = refusal ??
    (woken[1] ? guard.views.release(caller, actorid, "wake", woken) : await settled());
  for (const subscription of subscriptions) topics.remove(subscription);
  connection.end();
  const values = dataOf(result) as Record<string, unknown>;
  return jsonResponse(snapshotText({ [actorid]: values }, lossesOf(backend, actorid)));
}
