// What a relay and a host say to each other, inside the bridge's frames. docs/reference/protocol.md
// describes it. Two releases meet here during a deployment, so fields may only be added.
import type { Command } from "../../core/durable/command.ts";
import type { Caller } from "../../core/base/types.ts";

/** Under the 16 MiB frames of Rivet's gateway, and the 32 MiB messages of Cloudflare. */
export const MAX_LINK_BYTES = 15 * 2 ** 20;

/** In place of `ask`, for one from a queue. A host that keeps no marks then refuses it, and cannot repeat it. */
export const QUEUED_ASK = "queued-ask";

/** The payload of an `ask`: what the relay has checked, and so vouches for. */
export interface Forwarded extends Omit<Command, "operation"> {
  readonly operation: Command["operation"] | typeof QUEUED_ASK;
  readonly payload: unknown;
  readonly caller?: Caller | undefined;
}
