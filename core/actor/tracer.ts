// What the library asks of telemetry. `adapters/otel` is the implementation.

/** A longer one from a client is ignored. It has room for the 512 characters of a `tracestate`. */
export const MAX_SPAN_LENGTH = 600;

/** Names the span that caused a piece of work, as docs/reference/formats.md describes it. */
export type SpanText = string | undefined;

export interface Tracer {
  /** The span of the work that is running, for what it causes. `actorid` is whose code that is. */
  current(actorid?: string): SpanText;
  /** Runs `work` as a part of that span. */
  within<Result>(span: SpanText, work: () => Result): Result;
  /** One attempt at a workflow's step. */
  step<Value>(
    step: { actorid: string; name: string; attempt: number; span: SpanText },
    work: () => Promise<Value>,
  ): Promise<Value>;
  /** It is stored that a workflow's run has ended. */
  runEnded(run: { actorid: string; span: SpanText }, status: string, errcode?: string): void;
}

/** The span that a frame's last field names, if it names one. */
export function spanIn(fields: unknown): SpanText {
  const span = (fields as { span?: unknown } | null | undefined)?.span;
  return typeof span === "string" && span.length <= MAX_SPAN_LENGTH ? span : undefined;
}
