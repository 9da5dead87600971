import { Ask } from "../../core/actor/ask.ts";
import type { DurableHost } from "../../core/durable/host/durable_host.ts";
import type { Inspect } from "../../core/inspection/shapes.ts";
import { dataOf } from "../../core/inspection/summaries.ts";

/** Asks the actor's host, wherever that is. Resolves to JSON text, or rejects with a `Refused`. */
export async function inspect(host: DurableHost, id: string, request: Inspect): Promise<string> {
  const ask = new Ask(id, request.op, JSON.stringify(request));
  return dataOf(await host.execute(ask, { operation: "inspect" })) as string;
}
