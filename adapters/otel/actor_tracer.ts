import { type Context, type Link, ROOT_CONTEXT, trace } from "@opentelemetry/api";
import type { SpanText, Tracer } from "../../core/actor/tracer.ts";
import { endSpan, keyOf, typeOf } from "./call.ts";
import type { Instruments } from "./instruments.ts";
import { TYPE } from "./meters.ts";
import { contextOf, textOf } from "./span_text.ts";

/** For work that would make its cause's trace endless: a trace of its own, with a link to that. */
export function apartFrom(cause: Context): { parent: Context; links: Link[] } {
  const context = trace.getSpanContext(cause);
  return { parent: ROOT_CONTEXT, links: context ? [{ context }] : [] };
}

/** What the actors of a system and of a durable host both use. */
export class ActorTracer implements Tracer {
  protected readonly instruments: Instruments;

  constructor(instruments: Instruments) {
    this.instruments = instruments;
  }

  current(actorid?: string): SpanText {
    return textOf(this.instruments.active(actorid));
  }

  within<Result>(span: SpanText, work: () => Result): Result {
    return this.instruments.within(contextOf(span), work);
  }

  step<Value>(
    { actorid, name, attempt, span: run }: Parameters<Tracer["step"]>[0],
    work: () => Promise<Value>,
  ): Promise<Value> {
    const { instruments } = this;
    const parent = contextOf(run);
    const attributes = {
      [TYPE]: typeOf(actorid),
      "greenroom.actor.key": keyOf(actorid),
      "greenroom.attempt": attempt,
    };
    const span = instruments.tracer.startSpan(name, { attributes }, parent);
    const running = instruments.within(trace.setSpan(parent, span), work);
    running.then(
      () => endSpan(span),
      (thrown) => endSpan(span, `${thrown?.errcode ?? "HANDLER_ERROR"}`),
    );
    return running;
  }
}
