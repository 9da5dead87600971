import { cancellable } from "../../core/base/cancellation.ts";
import { type ActorError, failure } from "../../core/base/result.ts";
import type { DurableHost } from "../../core/durable/host/durable_host.ts";
import { jsonResponse } from "./http_io.ts";

/** Anyone may ask, so an answer stands this long, however many do. */
const FRESH_MS = 1_000;

/** A store that takes longer has failed. */
const PROBE_MS = 5_000;

/** The last answer for each server's options. Cloudflare makes a server for each request. */
const answers = new WeakMap<object, { until: number; error: ActorError | undefined }>();

export function asksForHealth({ method, url }: Request): boolean {
  return (method === "GET" || method === "HEAD") && url.includes("/_health") &&
    new URL(url).pathname.endsWith("/_health");
}

/** Returns the function that answers `…/_health`. The cause goes to `onError`, and not to the stranger who asks. */
export function healthCheck(host: DurableHost, options: object): () => Promise<Response> {
  /** It outlasts `PROBE_MS` if the store hangs, so that probes do not pile up. */
  let probing: Promise<ActorError | undefined> | undefined;

  async function check(): Promise<ActorError | undefined> {
    const last = answers.get(options);
    if (last && Date.now() < last.until) return last.error;
    const probe = probing ??= host.probe().finally(() => probing = undefined);
    const [found, late] = await cancellable<ActorError | undefined>(
      { timeoutMs: PROBE_MS },
      (settle) => probe.then((error) => settle([error, null])),
    );
    const error = late
      ? failure("STORAGE_ERROR", `The store gave no answer within ${PROBE_MS} ms.`)[1]
      : found;
    if (error && !answers.get(options)?.error) host.report(error, "", "health");
    answers.set(options, { until: Date.now() + FRESH_MS, error });
    return error;
  }

  return async () => {
    const status = host.closed ? "closing" : await check() ? "store failing" : "ok";
    return jsonResponse(JSON.stringify({ status }), status === "ok" ? 200 : 503);
  };
}
