import { spanIn } from "../../core/actor/tracer.ts";
import type { Admission, HostTracer } from "../../core/durable/host/metering.ts";
import type { Backend } from "../host/backend.ts";
import { operationOf } from "./guard.ts";

/** Makes the rules' verdict on an ask, and then its run, parts of one span. */
export function tracedBackend(backend: Backend, tracer: HostTracer): Backend {
  /** By the last field of the ask's frame, which is all that the two steps have in common. */
  const admissions = new WeakMap<object, Admission>();
  return {
    ...backend,
    refuse(attempt) {
      const { kind, actorid, name, extra } = attempt;
      if (kind !== "ask" || !extra || typeof extra !== "object") return backend.refuse(attempt);
      const admission = tracer.admit(actorid, operationOf(extra), name, spanIn(extra));
      admissions.set(extra, admission);
      return admission.judge(() => backend.refuse(attempt));
    },
    ask(request) {
      const admission = admissions.get(request.extra as object);
      if (!admission) return backend.ask(request);
      const running = admission.run(() => backend.ask(request));
      // For one that has not reached the host, such as a resend that joins its first run.
      if (Array.isArray(running)) admission.end(running[1]);
      else running.reply.then(([, error]) => admission.end(error));
      return running;
    },
  };
}
