import { SpanKind } from "@opentelemetry/api";
import type { Ask } from "../../core/actor/ask.ts";
import type { ActorResult } from "../../core/base/result.ts";
import type { Backlog } from "../../core/durable/host/metering.ts";
import type { Directory } from "../../core/system/directory.ts";
import { ActorTracer, apartFrom } from "./actor_tracer.ts";
import { Call, typeOf } from "./call.ts";
import { contextOf } from "./span_text.ts";

/** Follows the asks of a plain system, as its outermost middleware. A widget id counts as a type. */
export class SystemTracer extends ActorTracer {
  #directory!: Directory;

  attach(directory: Directory): void {
    this.#directory = directory;
    directory.tracer = this;
    directory.middleware = [
      (ask, next) => (asktype, payload) =>
        (ask as Ask).observed
          ? next(asktype, payload)
          : this.#ask(ask as Ask, () => next(asktype, payload)),
    ];
    this.instruments.gauge(this, directory);
  }

  *backlogs(): Iterable<Backlog> {
    for (const { id, instance, mailbox } of this.#directory.cells.values()) {
      if (!instance) continue;
      const type = this.instruments.types.label(typeOf(id));
      yield { type, mailbox: mailbox.size, messages: 0, tells: 0, setAside: 0 };
    }
  }

  #ask(ask: Ask, send: () => Promise<ActorResult>): Promise<ActorResult> {
    const { instruments } = this;
    const { actorid, asktype, from, span } = ask;
    const instance = this.#directory.find(actorid)?.instance;
    const parent = span === undefined ? instruments.active(from) : contextOf(span);
    const scheduled = from === actorid && !instruments.isAtWork(actorid);
    const call = new Call(instruments, {
      role: "host",
      operation: "ask",
      actorid,
      name: asktype,
      knownType: !!instance,
      knownName: !!instance?.model?.handles?.(asktype),
      kind: span ? SpanKind.SERVER : SpanKind.INTERNAL,
      ...scheduled ? apartFrom(parent) : { parent },
    });
    call.follow(ask, false);
    return call.until(instruments.within(call.context, send));
  }
}
