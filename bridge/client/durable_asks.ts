import { type ActorError, type ActorResult, failure } from "../../core/base/result.ts";
import type { JsonObject } from "../../core/values/json.ts";
import type { Connection } from "./connection.ts";
import { RemoteAsks, type Resendable, type Waiting } from "./remote_asks.ts";

/** Makes an ask one that a durable host can be sent again. */
export function resendFields(op?: string, creation?: JsonObject): Resendable {
  const others = JSON.stringify({ op, ...creation }).slice(1, -1);
  const fields: Resendable = (ask, confirmed) => {
    // Above 0 for every resend, by which the host knows that it may have run.
    const age = ask.firstSent && Math.max(Date.now() - ask.firstSent, 1);
    ask.firstSent ??= Date.now() || 1;
    return `{"confirmed":${confirmed}${age ? `,"age":${age}` : ""}${others && `,${others}`}}`;
  };
  return Object.assign(fields, { operation: op });
}

/** Asks to durable actors. They keep to the host's limits, and are sent again when it is lost. */
export class DurableAsks extends RemoteAsks {
  /** Why the last attempt to connect got no further than this client, if it did not. */
  obstacle: string | undefined;
  readonly #connection: Connection;

  constructor(...args: ConstructorParameters<typeof RemoteAsks>) {
    super(...args);
    [this.#connection] = args;
  }

  override lost(error: ActorError): void {
    for (const ask of this.waiting.values()) if (ask.resendable && !ask.volatile) ask.sent = false;
    super.lost(error);
  }

  override failAll(error: ActorError): void {
    if (error.errcode !== "DISCONNECTED") {
      const unsure = `${error.errmsg} The ask may have taken effect before.`;
      // An ask is settled only once, so these keep this result.
      for (const ask of this.waiting.values()) {
        if (ask.firstSent) ask.settle(failure("INTERRUPTED", unsure));
      }
    }
    super.failAll(error);
  }

  override withdraw(id: number, result?: ActorResult): void {
    if (this.waiting.get(id)?.sent) this.#connection.pacing?.aborted(id);
    super.withdraw(id, result);
  }

  protected override tail(ask: Waiting): string | undefined {
    if (this.#connection.pacing?.admit(ask.id) === false) return;
    return ask.resendable ? `,${ask.resendable(ask, this.waiting.keys().next().value!)}` : "";
  }

  protected override delay(ask: Waiting): string {
    const held = !ask.firstSent && !ask.sent && this.#connection.status === "connected";
    if (held) return "had so many asks ahead of it on this connection that it was not asked";
    const delay = super.delay({ ...ask, sent: ask.sent || !!ask.firstSent });
    return this.obstacle ? `${delay} (${this.obstacle})` : delay;
  }
}
