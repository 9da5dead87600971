// A span's context as text: a W3C `traceparent`, the count of stored hops, and a `tracestate`.
import {
  type Context,
  createContextKey,
  createTraceState,
  isSpanContextValid,
  ROOT_CONTEXT,
  trace,
} from "@opentelemetry/api";
import { MAX_SPAN_LENGTH, type SpanText } from "../../core/actor/tracer.ts";

const HOPS = /* @__PURE__ */ createContextKey("greenroom.hops");

const SPAN_TEXT = /^00-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})(?: (\d{1,3})(?: (.+))?)?$/;

/** A later version may add fields, and is read as far as this one goes. */
const TRACEPARENT = /^(?!ff)(?!00.{54})[\da-f]{2}(-[\da-f]{32}-[\da-f]{16}-[\da-f]{2})(?:$|-)/;

/** How many pieces of stored work, each caused by the last, have led here. */
export function hopsOf(context: Context): number {
  return context.getValue(HOPS) as number | undefined ?? 0;
}

export function withHops(context: Context, hops: number): Context {
  return hops ? context.setValue(HOPS, hops) : context;
}

function join(traceparent: string, hops: number, state: string | null | undefined): string {
  const whole = `${traceparent} ${hops} ${state}`;
  if (state && whole.length <= MAX_SPAN_LENGTH) return whole;
  return hops ? `${traceparent} ${hops}` : traceparent;
}

export function textOf(context: Context): SpanText {
  const span = trace.getSpanContext(context);
  if (!span || !isSpanContextValid(span)) return;
  const flags = span.traceFlags.toString(16).padStart(2, "0");
  const traceparent = `00-${span.traceId}-${span.spanId}-${flags}`;
  return join(traceparent, hopsOf(context), span.traceState?.serialize());
}

export function textOfHeaders(headers: Headers): SpanText {
  const [, ids] = TRACEPARENT.exec(headers.get("traceparent") ?? "") ?? [];
  return ids && join(`00${ids}`, 0, headers.get("tracestate"));
}

/** What cannot be read begins a new trace. */
export function contextOf(text: SpanText): Context {
  const [, traceId, spanId, flags, hops = 0, state] = (text && SPAN_TEXT.exec(text)) || [];
  if (!traceId) return ROOT_CONTEXT;
  const span = {
    traceId,
    spanId: spanId!,
    traceFlags: parseInt(flags!, 16),
    isRemote: true,
    ...state && { traceState: createTraceState(state) },
  };
  if (!isSpanContextValid(span)) return ROOT_CONTEXT;
  return withHops(trace.setSpanContext(ROOT_CONTEXT, span), +hops);
}
