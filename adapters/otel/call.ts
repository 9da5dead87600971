import {
  type Attributes,
  type Context,
  type Link,
  type Span,
  type SpanKind,
  SpanStatusCode,
  trace,
} from "@opentelemetry/api";
import type { Ask } from "../../core/actor/ask.ts";
import type { Instance } from "../../core/actor/instance.ts";
import type { ActorError, ActorResult } from "../../core/base/result.ts";
import type { Instruments } from "./instruments.ts";
import { MAX_LABEL_LENGTH, OTHER } from "./labels.ts";
import { TYPE } from "./meters.ts";

const MAX_KEY_LENGTH = 512;

/** What is called, and from where. */
export interface Subject {
  readonly role: "client" | "router" | "host";
  /** `ask`, `send`, `schedule` and so on. */
  readonly operation: string;
  readonly actorid: string;
  /** The ask's, if the operation has one. */
  readonly name: string | undefined;
  /** Whether the application is known to have that type, and that ask. A stranger may send any. */
  readonly knownType: boolean;
  readonly knownName: boolean;
  readonly kind: SpanKind;
  readonly parent: Context;
  readonly links?: Link[] | undefined;
}

export function typeOf(actorid: string): string {
  return actorid.slice(0, actorid.indexOf("/"));
}

export function keyOf(actorid: string): string {
  const start = actorid.indexOf("/") + 1;
  return actorid.slice(start, start + MAX_KEY_LENGTH);
}

/** With the code alone: a message may quote a payload. */
export function endSpan(span: Span, errcode?: string): void {
  if (errcode !== undefined) {
    span.setAttribute("error.type", errcode.slice(0, MAX_LABEL_LENGTH));
    span.setStatus({ code: SpanStatusCode.ERROR });
  }
  span.end();
}

function codeOf(error: ActorError | null | undefined): string | undefined {
  return error ? `${error.errcode}` : undefined;
}

/** One ask or job: its span, the spans of its stages, and its part in the metrics. */
export class Call {
  readonly context: Context;
  readonly #instruments: Instruments;
  readonly #subject: Subject;
  readonly #span: Span;
  readonly #start = performance.now();
  #labels: Attributes;
  /** The wait that is under way: for the mailbox, or for the commit. */
  #waiting: Span | undefined;
  #handled = false;
  #ended = false;

  constructor(instruments: Instruments, subject: Subject) {
    const { kind, parent, links = [], actorid, knownType, knownName } = subject;
    this.#instruments = instruments;
    this.#subject = subject;
    this.#labels = this.#label(knownType, knownName);
    const attributes = { ...this.#labels, "greenroom.actor.key": keyOf(actorid) };
    this.#span = instruments.tracer.startSpan(this.#title, { kind, links, attributes }, parent);
    this.context = trace.setSpan(parent, this.#span);
  }

  /** Runs `work` in a span of its own. `errorOf` finds the error in what it gives. */
  stage<Value>(
    name: string,
    work: (context: Context) => Value,
    errorOf: (value: unknown) => ActorError | null | undefined,
    after?: () => void,
  ): Value {
    const span = this.#begin(name);
    const context = span ? trace.setSpan(this.context, span) : this.context;
    const end = (errcode?: string) => (span && endSpan(span, errcode), after?.());
    const [ended, threw] = [
      (value: unknown) => end(codeOf(errorOf(value))),
      () => end("HANDLER_ERROR"),
    ];
    try {
      const value = this.#instruments.within(context, () => work(context));
      if (value instanceof Promise) value.then(ended, threw);
      else ended(value);
      return value;
    } catch (error) {
      threw();
      throw error;
    }
  }

  /** Gives the ask's way through the mailbox, the handler and, if it `commits`, the commit a span each. */
  follow(ask: Ask, commits: boolean): void {
    const { onStart } = ask;
    this.#waiting = this.#begin("mailbox");
    ask.onStart = (handled) => {
      const { actor } = handled.runner as Instance;
      const { perform = () => actor.ask(handled.asktype, handled.payload, handled) } = handled;
      let [committed, leave] = [!commits, () => {}];
      this.#stopWaiting();
      this.#handled = true;
      handled.onCommitted = (error) => (committed = true, this.#stopWaiting(error));
      handled.perform = () =>
        this.stage(
          "handler",
          (context) => (leave = this.#instruments.enter(ask.actorid, context), perform()),
          (result) => (result as ActorResult | undefined)?.[1],
          () => {
            leave();
            if (!committed && !this.#ended) this.#waiting = this.#begin("commit");
          },
        );
      onStart?.(handled);
    };
  }

  /** Ends it when the reply comes. */
  until(reply: Promise<ActorResult>): Promise<ActorResult> {
    reply.then(([, error]) => this.end(error));
    return reply;
  }

  end(error: ActorError | null | undefined): void {
    if (this.#ended) return;
    this.#ended = true;
    const { meters, codes } = this.#instruments;
    const errcode = codeOf(error);
    this.#stopWaiting(error);
    // Only now has a class shown that it has such an ask.
    const proved = !error || (this.#handled && errcode !== "UNSUPPORTED_ASK");
    if (proved && Object.values(this.#labels).includes(OTHER)) {
      this.#span.setAttributes(this.#labels = this.#label(true, true)).updateName(this.#title);
    }
    endSpan(this.#span, errcode);
    meters.asks.add(1, this.#labels);
    meters.askDuration.record((performance.now() - this.#start) / 1_000, this.#labels);
    if (errcode === undefined) return;
    meters.errors.add(1, { ...this.#labels, "error.type": codes.label(errcode) });
  }

  get #title(): string {
    const { [TYPE]: type, "greenroom.ask": name } = this.#labels;
    return `${this.#subject.operation} ${type}${name === undefined ? "" : `.${name}`}`;
  }

  #label(knownType: boolean, knownName: boolean): Attributes {
    const { role, operation, actorid, name } = this.#subject;
    const { types, names } = this.#instruments;
    const type = typeOf(actorid);
    const typed = types.allow(type, knownType);
    const labels: Attributes = {
      "greenroom.role": role,
      "greenroom.operation": operation,
      [TYPE]: typed ? type : OTHER,
    };
    if (name === undefined) return labels;
    // A `send` succeeds whatever it names.
    const vouched = this.#subject.knownName || (knownName && operation !== "send");
    labels["greenroom.ask"] = typed && names.allow(`${type}/${name}`, vouched) ? name : OTHER;
    return labels;
  }

  #begin(stage: string): Span | undefined {
    const sampled = this.#span.spanContext().traceFlags & 1;
    return sampled ? this.#instruments.tracer.startSpan(stage, {}, this.context) : undefined;
  }

  #stopWaiting(error?: ActorError | null): void {
    if (this.#waiting) endSpan(this.#waiting, codeOf(error));
    this.#waiting = undefined;
  }
}
