import { Ask } from "../../core/actor/ask.ts";
import { spanIn } from "../../core/actor/tracer.ts";
import type { Directory } from "../../core/system/directory.ts";
import { type ActorError, failure } from "../../core/base/result.ts";
import { type Attempt, type Backend, drain, undecided } from "./backend.ts";
import { isLive } from "../../core/topics/live_topic.ts";
import { serveLocally } from "../../core/live/local_observers.ts";

/** Serves the actors of a system for which `exposes` returns `true`. */
export function systemBackend(
  directory: Directory,
  exposes: (actorid: string) => unknown,
): Backend {
  const report = (error: unknown, actorid: string) => directory.report(error, actorid, "bridge");

  function asData<Value>(actorid: string, value: Value): Value {
    const model = directory.find(actorid)?.instance?.model;
    return model?.asData ? model.asData(value) : value;
  }

  function refuse({ actorid }: Attempt): ActorError | undefined {
    const forbidden = () => failure("FORBIDDEN", `The host does not expose "${actorid}".`)[1];
    try {
      return exposes(actorid) === true ? undefined : forbidden();
    } catch (error) {
      const refusal = forbidden();
      report(error, actorid);
      undecided.add(refusal);
      return refusal;
    }
  }

  return {
    owner: directory,
    report,
    refuse,
    ask({ actorid, asktype, payload, extra }) {
      const ask = new Ask(actorid, asktype, payload);
      if (directory.tracer) ask.span = spanIn(extra) ?? "";
      // With nothing in between, a handler that does not await is answered without a promise.
      const cell = directory.find(actorid);
      const direct = !directory.hooks && !directory.middleware.length && !cell?.liveAsks;
      const reply = (direct && cell?.mailbox.tryRun(ask)) || directory.ask(ask);
      if (Array.isArray(reply)) return asData(actorid, reply);
      return {
        reply: reply.then((result) => asData(actorid, result)),
        abandon() {
          ask.abandon();
          reply.then((result) => directory.unheard(ask, result));
        },
      };
    },
    subscribe(actorid, topic, sink) {
      if (isLive(topic)) serveLocally(directory, actorid, topic);
      return drain(directory.open(actorid).topics, topic, {
        publish: (data, retained) => sink.publish(asData(actorid, data), retained),
        end: (error) => sink.end(error),
      });
    },
  };
}
