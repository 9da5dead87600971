import type { Ask } from "../../actor/ask.ts";
import { onAbort } from "../../base/cancellation.ts";
import { expect } from "../../base/options.ts";
import { type ActorResult, failure, handlerError } from "../../base/result.ts";
import { startTimer } from "../../base/timer.ts";
import { Failure } from "../../define_actor/context.ts";
import { loadResult, storeResult } from "../commit/stored_result.ts";
import { FAILED } from "../private_errors.ts";
import { cutShort, watchedBody } from "./body.ts";
import type { Body, RawCall, RawResponse } from "./call.ts";
import { CLIENT_GONE, type Exchange } from "./exchange.ts";

/** Of the response of a handler that has called `c.erase()`, which is read ahead of the erasure. */
const MAX_LAST_BYTES = 2 ** 20;

function checked(value: unknown): Response {
  if (value instanceof Failure) throw value;
  // Not by `instanceof`, since some frameworks replace the global class.
  const response = value as Response | undefined;
  const valid = typeof response?.arrayBuffer === "function" && response.status >= 200;
  expect(valid, "The result of onRequest", "a Response with a status from 200", typeof value);
  expect(!response!.bodyUsed, "The body of onRequest's Response", "unread", "a used one");
  return response!;
}

/** `fetch` has decoded its response's body, and leaves the headers that speak of the encoded one. */
function headersOf({ url, headers }: Response): [string, string][] {
  const decoded = url && /gzip|deflate|br|zstd/i.test(headers.get("content-encoding") ?? "");
  return [...headers].filter(([name]) => !decoded || !/^content-(encoding|length)$/.test(name));
}

/** A copy that no longer needs the actor. A slow client cannot then hold up the erasure. */
async function readAhead(body: Body, timeoutMs: number): Promise<Body> {
  const limit = new AbortController();
  const refuse = () =>
    limit.abort(
      new Error(
        `After c.erase(), a response must end within ${MAX_LAST_BYTES} bytes and ${timeoutMs} ms.`,
      ),
    );
  const stopTimer = startTimer(timeoutMs, refuse);
  let bytes = 0;
  const limited = watchedBody(body, limit.signal, {
    check: (chunk) => (bytes += chunk?.length ?? 0) > MAX_LAST_BYTES && refuse(),
    ended: (how, error) => how === "failed" && limit.abort(error),
  });
  const whole = new Response(limited).arrayBuffer().catch(() =>
    Promise.reject(limit.signal.reason)
  );
  return new Response(await whole.finally(stopTimer)).body!;
}

/** Each chunk, and the end, follows the commit of what came before it. */
function sentBody(exchange: Exchange, { headers, body }: RawResponse): Body {
  const { signal } = exchange;
  const [, declared] = headers.find(([name]) => name === "content-length") ?? [];
  let bytes = 0;
  return watchedBody(body!, signal, {
    check(chunk) {
      bytes += chunk?.length ?? 0;
      const fits = declared === undefined || (chunk ? bytes <= +declared : bytes === +declared);
      expect(fits, "A response's Content-Length", "the number of its body's bytes", declared);
      return new Promise<void>((resolve) => {
        const forget = onAbort(signal, resolve);
        exchange.afterCommit(() => (forget(), resolve()));
      });
    },
    ended(how, error) {
      if (how === "failed") exchange.report(error);
      if (how === "read") exchange.stop();
      else exchange.cut(how === "failed" ? failure("HANDLER_ERROR", FAILED)[1] : CLIENT_GONE);
    },
  });
}

/** Calls `onRequest`. Resolves once its changes are committed, with a body that is still to be read. */
export function answerRequest(
  exchange: Exchange,
  call: RawCall,
  timeoutMs: number,
): Promise<ActorResult<RawResponse>> {
  const { activation, model, context: c } = exchange;
  const upload = new AbortController();
  exchange.onStop(() =>
    upload.abort(cutShort(exchange.error?.errmsg ?? "The response has ended before this body."))
  );
  const request = exchange.request(
    call.body && watchedBody(call.body, upload.signal, {
      ended: (how) => how === "failed" && exchange.cut(CLIENT_GONE),
    }),
  );
  let response: RawResponse | undefined;
  let outlivesActor = false;
  const discard = () => void response?.body?.cancel().catch(() => {});

  async function handle(ask: Ask): Promise<ActorResult> {
    try {
      const given = checked(await model.blueprint.definition.onRequest!(c, request));
      // Before the body, since Bun works out the content type only while that is untouched.
      const headers = headersOf(given);
      const { status, body } = given;
      expect(!body?.locked, "The body of onRequest's Response", "unread", "a locked one");
      response = { status, headers, body };
      if (body && call.head.method === "HEAD") (discard(), response = { ...response, body: null });
      else if (body && activation.erasing) {
        response = { ...response, body: await readAhead(body, timeoutMs) };
        outlivesActor = true;
      }
      return [undefined, null];
    } catch (thrown) {
      if (!(thrown instanceof Failure)) exchange.report(thrown);
      const result = thrown instanceof Failure ? [null, thrown["~error"]] : handlerError(thrown);
      return loadResult(storeResult(result as ActorResult));
    } finally {
      ask.onProgress?.();
    }
  }

  return new Promise((resolve) => {
    // Behind what is in the journal, where the answer may be already.
    exchange.onStop(() => {
      const { error } = exchange;
      if (error) activation.journal.add({ release: () => resolve([null, error]) });
    });
    exchange.followRule();
    exchange.run(handle, ([, failed]) => {
      exchange.judge(true);
      const error = exchange.error ?? failed;
      if (error) {
        discard();
        return exchange.afterCommit(
          () => (resolve([null, error]), exchange.stop()),
        );
      }
      const { body } = response!;
      const streams = body && !outlivesActor;
      const answer = streams ? { ...response!, body: sentBody(exchange, response!) } : response!;
      exchange.afterCommit(() => {
        resolve(streams && exchange.error ? [null, exchange.error] : [answer, null]);
        if (!streams) exchange.stop();
      });
    });
  });
}
