import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import { BasicTracerProvider } from "@opentelemetry/sdk-trace-base";
import { telemetry } from "../../adapters/otel/mod.ts";

class Reader extends MetricReader {
  async onForceFlush() {}
  async onShutdown() {}
}

const idOf = (span) => span.spanContext().spanId;

/** The real SDK, with all that it has recorded. */
export function recording(tracerOptions) {
  const [spans, started, reader] = [[], [], new Reader()];
  const tracerProvider = new BasicTracerProvider({
    spanProcessors: [{ onStart: (span) => started.push(span), onEnd: (span) => spans.push(span) }],
    ...tracerOptions,
  });
  const meterProvider = new MeterProvider({ readers: [reader] });
  const childrenOf = (id) => started.filter((span) => span.parentSpanContext?.spanId === id);
  /** A span's name or, if it has children, `{ name: children }`, in the order started. */
  function treeOf(span) {
    const name = span.name + (span.status.code === 2 ? ` !${span.attributes["error.type"]}` : "");
    const children = childrenOf(idOf(span)).map(treeOf);
    return children.length ? { [name]: children } : name;
  }
  return {
    spans,
    started,
    tracerProvider,
    meterProvider,
    tracer: tracerProvider.getTracer("application"),
    telemetry: telemetry({ tracerProvider, meterProvider }),
    /** The spans whose parent has that id or, without one, that have no parent. */
    trees: (id) => childrenOf(id).map(treeOf),
    /** A metric's points, as `[attributes, value]`. */
    async points(name) {
      const { resourceMetrics: { scopeMetrics } } = await reader.collect();
      return scopeMetrics.flatMap(({ metrics }) => metrics)
        .filter(({ descriptor }) => !name || descriptor.name === `greenroom.${name}`)
        .flatMap(({ dataPoints }) =>
          dataPoints.map(({ attributes, value }) => [attributes, value])
        );
    },
  };
}

/** For every eighth seed of a simulation: telemetry that samples everything, and keeps nothing. */
export function telemetryFor(seed) {
  return seed % 8 ? undefined : telemetry({ tracerProvider: new BasicTracerProvider() });
}
