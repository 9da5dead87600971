import { SpanKind } from "@opentelemetry/api";
import type { RemoteAsks, Waiting } from "../../bridge/client/remote_asks.ts";
import type { ActorResult } from "../../core/base/result.ts";
import { Call } from "./call.ts";
import type { Instruments } from "./instruments.ts";
import { textOf } from "./span_text.ts";

/** A client's asks, each with a span that its frame names. */
export function tracedAsks(instruments: Instruments, Asks: typeof RemoteAsks): typeof RemoteAsks {
  return class extends Asks {
    /** By the ask's id, until it is answered. */
    readonly #spans = new Map<number, string>();

    override ask(...args: Parameters<RemoteAsks["ask"]>): Promise<ActorResult> {
      const [actorid, name, , , , resendable] = args;
      const operation = resendable?.operation ?? "ask";
      const call = new Call(instruments, {
        role: "client",
        operation,
        actorid,
        name: operation === "ask" || operation === "send" ? `${name}` : undefined,
        knownType: true,
        knownName: true,
        kind: SpanKind.CLIENT,
        parent: instruments.active(),
      });
      const [id, span] = [this.count + 1, textOf(call.context)];
      if (span) this.#spans.set(id, span);
      const reply = super.ask(...args);
      reply.then(() => this.#spans.delete(id));
      return call.until(reply);
    }

    protected override tail(ask: Waiting): string | undefined {
      const [tail, span] = [super.tail(ask), this.#spans.get(ask.id)];
      if (tail === undefined || !span) return tail;
      return `,{"span":${JSON.stringify(span)}${tail ? `,${tail.slice(",{".length)}` : "}"}`;
    }
  };
}
