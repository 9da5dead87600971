import { INTERNALS } from "../base/internals.ts";
import { expect } from "../base/options.ts";

/** What `telemetry()` gives, for the `telemetry` option of a system, a host or a client. */
export interface Telemetry {
  /** @internal */
  readonly [INTERNALS]: object;
}

/** Each of those who take the option declares the `Side` that it uses. Throws for anything else. */
export function instrumentsOf<Side>(telemetry: Telemetry | undefined): Side | undefined {
  expect(!telemetry || telemetry[INTERNALS], "telemetry", "telemetry()", telemetry);
  return telemetry?.[INTERNALS] as Side | undefined;
}
