import {
  type Attributes,
  type Context,
  type Link,
  ROOT_CONTEXT,
  type Span,
  trace,
} from "@opentelemetry/api";
import type { SpanText, Tracer } from "../../core/actor/tracer.ts";
import { errorOf } from "../../core/workflow/errors.ts";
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
    const parent = contextOf(run);
    const span = this.#inRun(name, actorid, parent).setAttribute("greenroom.attempt", attempt);
    const end = (errcode?: string) => {
      endSpan(span, errcode);
      this.instruments.meters.steps.add(1, this.#labels(actorid, errcode));
    };
    const running = this.instruments.within(trace.setSpan(parent, span), work);
    running.then(() => end(), (thrown) => end(errorOf(thrown).errcode));
    return running;
  }

  runEnded(
    { actorid, span }: { actorid: string; span: SpanText },
    status: string,
    errcode?: string,
  ): void {
    endSpan(this.#inRun(`${status} ${typeOf(actorid)}`, actorid, contextOf(span)), errcode);
    const labels = { ...this.#labels(actorid, errcode), "greenroom.status": status };
    this.instruments.meters.runs.add(1, labels);
  }

  #inRun(name: string, actorid: string, parent: Context): Span {
    const attributes = { [TYPE]: typeOf(actorid), "greenroom.actor.key": keyOf(actorid) };
    return this.instruments.tracer.startSpan(name, { attributes }, parent);
  }

  #labels(actorid: string, errcode: string | undefined): Attributes {
    const { types, codes } = this.instruments;
    return {
      [TYPE]: types.label(typeOf(actorid)),
      ...errcode && { "error.type": codes.label(errcode) },
    };
  }
}
