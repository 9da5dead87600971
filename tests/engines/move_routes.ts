// What each host of the bank that moves is made with, and its routes for an operator.
import { exportActors, importActors } from "../../core/transfer/mod.ts";
import { actors } from "../support/moving_bank.ts";

export const hostOptions = {
  actors,
  queue: { maxMessages: 8, maxAttempts: 10_000, initialDelayMs: 50, maxDelayMs: 400 },
  onError() {},
};

/** `done` is called once the host is no longer needed. */
export async function operate(host, request, done = () => {}) {
  const { pathname, searchParams } = new URL(request.url);
  if (pathname === "/export") {
    const file = exportActors(host, { move: searchParams.has("move") });
    return new Response(file.pipeThrough(new TransformStream({ flush: done })));
  }
  const [type, key, ask, payload] = pathname === "/ask" ? await request.json() : [];
  const result =
    await (type
      ? host.ref(type, key).ask(ask, payload)
      : importActors(host, request.body, { overwrite: searchParams.has("overwrite") }));
  await done();
  return Response.json(result);
}
