/**
 * Traces and metrics for OpenTelemetry. Needs the package `@opentelemetry/api`.
 *
 * ```ts
 * import { defineActor } from "@greenroom/actors";
 * import { durableActors, memoryStore } from "@greenroom/actors/durable";
 * import { telemetry } from "@greenroom/actors/otel";
 *
 * await using host = durableActors({
 *   actors: { greeter: defineActor({ asks: { greet: () => "Hello" } }) },
 *   store: memoryStore(),
 *   telemetry: telemetry(),
 * });
 * await host.ref("greeter", "main").ask("greet");
 * ```
 *
 * @module
 */
import type { MeterProvider, TracerProvider } from "@opentelemetry/api";
import type { ClientTelemetry } from "../../bridge/client/remote.ts";
import { INTERNALS } from "../../core/base/internals.ts";
import { expect, expectKnownOptions } from "../../core/base/options.ts";
import type { HostTelemetry } from "../../core/durable/host/metering.ts";
import type { SystemTelemetry } from "../../core/system/system.ts";
import type { Telemetry } from "../../core/system/telemetry.ts";
import { tracedAsks } from "./client.ts";
import { DurableTracer } from "./durable_tracer.ts";
import { Instruments } from "./instruments.ts";
import { SystemTracer } from "./system_tracer.ts";

export type { Telemetry };

/** Options of `telemetry`. */
export interface TelemetryOptions {
  /** Default: the global one. */
  tracerProvider?: TracerProvider | undefined;
  /** Default: the global one. */
  meterProvider?: MeterProvider | undefined;
}

/** Makes the `telemetry` option of a system, a host or a client. Any number of them can share it. */
export function telemetry(options: TelemetryOptions = {}): Telemetry {
  const { tracerProvider, meterProvider } = options;
  expectKnownOptions(options, "telemetry", "tracerProvider", "meterProvider");
  expect(
    !tracerProvider || tracerProvider.getTracer,
    "tracerProvider",
    "a TracerProvider",
    tracerProvider,
  );
  expect(
    !meterProvider || meterProvider.getMeter,
    "meterProvider",
    "a MeterProvider",
    meterProvider,
  );
  const instruments = new Instruments(tracerProvider, meterProvider);
  const sides: SystemTelemetry & HostTelemetry & ClientTelemetry = {
    ofSystem: (directory) => new SystemTracer(instruments).attach(directory),
    ofHost: (host) => new DurableTracer(instruments, host),
    ofClient: (Asks) => tracedAsks(instruments, Asks),
  };
  return { [INTERNALS]: sides };
}
