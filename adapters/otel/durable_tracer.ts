import { context, SpanKind, trace } from "@opentelemetry/api";
import type { Ask } from "../../core/actor/ask.ts";
import type { SpanText } from "../../core/actor/tracer.ts";
import type { ActorError, ActorResult } from "../../core/base/result.ts";
import { type Operation, OPERATIONS } from "../../core/durable/command.ts";
import type {
  Admission,
  Backlog,
  Execute,
  HostTracer,
  MeteredHost,
  TracedJob,
} from "../../core/durable/host/metering.ts";
import type { RawCommand } from "../../core/durable/raw/call.ts";
import { ActorTracer, apartFrom } from "./actor_tracer.ts";
import { Call, type Subject, typeOf } from "./call.ts";
import type { Instruments } from "./instruments.ts";
import { OTHER } from "./labels.ts";
import { TYPE } from "./meters.ts";
import { contextOf, hopsOf, textOf, textOfHeaders, withHops } from "./span_text.ts";

/** Work that keeps causing more, as a job that schedules its next run does, then begins a new trace. */
const MAX_HOPS = 100;

type Place = Pick<Subject, "kind" | "parent" | "links">;

/** Where an HTTP instrumentation has begun a span for the request, that is the parent. */
function placeOfRequest(headers: Headers): Place {
  const [sent, active] = [contextOf(textOfHeaders(headers)), context.active()];
  const [theirs, ours] = [sent, active].map((one) => trace.getSpanContext(one)?.traceId);
  const begun = trace.getSpan(active)?.isRecording() && ours === (theirs ?? ours);
  return { kind: SpanKind.SERVER, parent: begun ? active : sent };
}

/** Follows the commands and jobs of one durable host, or of one router. */
export class DurableTracer extends ActorTracer implements HostTracer {
  countConnections: (() => number) | undefined;
  readonly #host: MeteredHost;
  /** The call that the rules have let in, during the step in which it is given to the host. */
  #admitted: Call | undefined;

  constructor(instruments: Instruments, host: MeteredHost) {
    super(instruments);
    this.#host = host;
    instruments.gauge(this, host);
  }

  backlogs(): Iterable<Backlog> {
    return this.#host.backlogs?.() ?? [];
  }

  admit(actorid: string, operation: unknown, name: string, from: SpanText | Headers): Admission {
    const call = this.#begin(
      OPERATIONS.includes(operation as Operation) ? operation as Operation : OTHER,
      actorid,
      name,
      typeof from === "object"
        ? placeOfRequest(from)
        : { kind: SpanKind.SERVER, parent: contextOf(from) },
    );
    const refuse = (refusal: ActorError | undefined) => refusal && call.end(refusal);
    return {
      judge(rules) {
        const verdict = call.stage("authorize", rules, (refusal) => refusal as ActorError);
        if (verdict instanceof Promise) verdict.then(refuse);
        else refuse(verdict);
        return verdict;
      },
      run: (send) => {
        this.#admitted = call;
        try {
          return send();
        } finally {
          this.#admitted = undefined;
        }
      },
      end: (error) => call.end(error),
    };
  }

  traced(execute: Execute): Execute {
    return (ask, command) => {
      const { operation, span } = command;
      const isRaw = operation === "request";
      if (!isRaw && !OPERATIONS.includes(operation as Operation)) return execute(ask, command);
      const call = this.#admitted ?? this.#begin(
        operation,
        ask.actorid,
        ask.asktype,
        isRaw ? placeOfRequest(new Headers((command as RawCommand).call.head.headers)) : {
          kind: this.#host.backlogs ? SpanKind.SERVER : SpanKind.CLIENT,
          parent: contextOf(span),
        },
      );
      this.#admitted = undefined;
      const own = { ...command, span: textOf(call.context) };
      if (operation === "ask" && this.#host.backlogs) call.follow(ask, true);
      return call.until(this.instruments.within(call.context, () => execute(ask, own)));
    };
  }

  job(
    ask: Ask,
    { kind, span, every }: TracedJob,
    start: () => Promise<ActorResult>,
  ): Promise<ActorResult> {
    const cause = contextOf(span);
    const hops = hopsOf(cause) + 1;
    const call = this.#begin(kind === "timer" ? "schedule" : kind, ask.actorid, ask.asktype, {
      kind: SpanKind.CONSUMER,
      ...every || hops > MAX_HOPS ? apartFrom(cause) : { parent: withHops(cause, hops) },
    });
    call.follow(ask, true);
    return call.until(this.instruments.within(call.context, start));
  }

  committing(): (error: ActorError | undefined) => void {
    const start = performance.now();
    return (error) => {
      const { commits, commitDuration } = this.instruments.meters;
      commits.add(1, error && { "error.type": error.errcode });
      commitDuration.record((performance.now() - start) / 1_000);
    };
  }

  setAside(actorid: string): void {
    this.instruments.meters.setAside.add(1, { [TYPE]: typeOf(actorid) });
  }

  #begin(operation: string, actorid: string, name: string, place: Place): Call {
    const host = this.#host;
    const type = typeOf(actorid);
    const named = /^(ask|send|message|schedule|hook)$/.test(operation);
    return new Call(this.instruments, {
      role: host.backlogs ? "host" : "router",
      operation,
      actorid,
      name: named ? name : undefined,
      knownType: host.hasType(type),
      knownName: host.hasAsk(type, name),
      ...place,
    });
  }
}
