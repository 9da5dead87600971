import { attempt } from "../../core/base/attempt.ts";
import type { Caller } from "../../core/base/types.ts";
import type { InspectedServer } from "../../core/inspection/contract.ts";
import { faultOf, Refused } from "../../core/inspection/summaries.ts";
import type { Denials } from "./denials.ts";
import type { InspectorAction } from "./options.ts";

const DEFAULT_LIMIT = 50;
const MAX_LIMIT = 500;

/** A request to the API, from a caller that is allowed. */
export interface Visit {
  readonly server: InspectedServer;
  readonly denials: Denials;
  readonly request: Request;
  readonly caller: Caller;
  onAction(action: InspectorAction): unknown;
}

export function badRequest(message: string): Refused {
  return new Refused("BAD_REQUEST", message);
}

export function textIn({ request }: Visit, name: string): string | undefined {
  return new URL(request.url).searchParams.get(name) ?? undefined;
}

export function flagIn(visit: Visit, name: string): boolean {
  const text = textIn(visit, name) ?? "false";
  if (!/^(true|false|)$/.test(text)) throw badRequest(`${name} must be true or false.`);
  return text !== "false";
}

export function wholeNumber(text: string, name: string, least: number, most: number): number {
  if (/^\d+$/.test(text) && +text >= least && +text <= most) return +text;
  throw badRequest(`${name} must be a whole number from ${least} to ${most}.`);
}

export function limitIn(visit: Visit, most: number = MAX_LIMIT): number {
  return wholeNumber(textIn(visit, "limit") ?? `${DEFAULT_LIMIT}`, "limit", 1, most);
}

export function offsetIn(visit: Visit): number {
  return wholeNumber(textIn(visit, "offset") ?? "0", "offset", 0, 1e9);
}

/** Returns a function that reports the action's end, with what was thrown if it failed. */
export function beginAction(
  { server: { host }, caller, onAction }: Visit,
  what: Pick<InspectorAction, "action" | "type" | "key" | "details">,
): (thrown?: unknown) => Promise<void> {
  const at = Date.now();
  return async (thrown) => {
    const error = !!thrown && faultOf(thrown instanceof Refused ? thrown.error : thrown);
    await attempt(
      () => onAction({ caller, ...what, at, ...error ? { error } : {} }),
      (fault) => host.report(fault, "", "inspector"),
    );
  };
}
