import { expect, expectKnownOptions } from "../base/options.ts";
import type { DurableHost } from "../durable/host/durable_host.ts";
import type { LocalHost } from "../durable/host/local_host.ts";
import { isPlainObject } from "../values/json.ts";

/** Whether its actors are in this process, and not on a cluster. */
export function isLocal(host: DurableHost): host is LocalHost {
  return "committer" in host;
}

export function typesOf(host: DurableHost): string[] {
  return [...host["types"].keys()];
}

/** A misspelt option would otherwise export too much, or skip what was to be replaced. */
export function expectOptions(options: unknown, of: string, ...names: string[]): void {
  expect(isPlainObject(options), `The options of ${of}`, "an object", options);
  expectKnownOptions(options, of, ...names);
}
