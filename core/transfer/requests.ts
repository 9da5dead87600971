// What an export or an import asks of an actor's host, as the payload of the operation `transfer`.
// Each can safely be sent twice. Two releases may meet here, so fields may only be added.
import { Ask } from "../actor/ask.ts";
import type { DurableHost } from "../durable/host/durable_host.ts";

/** The type under which a cluster's key index has the ids of erased actors that have left rows. */
export const REMAINS = "%remains";

/** How far the import of a file has come. It is kept with the file's first actor. */
export type Receipt = "overwriting" | "releasing" | "done";

export interface Holding {
  /** Whether this request has put the hold there. */
  readonly isNew: boolean;
  readonly exists: boolean;
  /** The actors that it has lately told something. */
  readonly receivers: string[];
}

export interface Arrival {
  readonly file: string;
  readonly overwrite: boolean;
}

/** By step: its fields, and its answer. `run` names one call of `importActors`. */
export interface Steps {
  /** No answer for an actor that has nothing. `ticket` is another for each request, or 0 to renew a hold. */
  hold: [{ file: string; ticket: number; leaseMs: number }, Holding | null];
  /** These give null unless the export holds it, and whether it `exists` is as the list had it. */
  dump: [
    { file: string; exists: boolean; page: number },
    { lines: string[]; more: boolean } | null,
  ];
  release: [{ file: string; exists: boolean; move: boolean }, true | null];
  /** How long ago it was created. Null if it has nothing. */
  age: [Record<never, never>, number | null];

  /** `arrival` comes with the first pieces. It gives false for an actor that is to be skipped. */
  stage: [
    {
      run: string;
      arrival?: Arrival;
      first: number;
      pieces: string[];
      sql: boolean;
      shadow: boolean;
    },
    boolean,
  ];
  install: [{ run: string; wakeAt: number | undefined }, boolean];
  /** Gives whether it was held. Its stored work waits for `start`, or for `delayMs`. */
  open: [{ file: string; delayMs: number }, boolean];
  start: [{ wakeAt: number }, null];
  discard: [{ run: string }, null];
  /** Gives the text that is kept beside the actor under a name, after writing `text` if that is given. */
  note: [{ name: string; text?: string | null }, string | null];
}

export type Request<Step extends keyof Steps = keyof Steps> =
  & { readonly step: Step }
  & Steps[Step][0];

/** With `working`, it has to be sent again to get the answer. */
export type Reply = { readonly answer: unknown } | { readonly working: true };

/** An error that has an `ActorError`'s code. */
export class StepFailure extends Error {
  readonly errcode: string;

  constructor(errcode: string, message: string) {
    super(message);
    this.errcode = errcode;
  }
}

export async function call<Step extends keyof Steps>(
  host: DurableHost,
  actor: string,
  step: Step,
  fields: Steps[Step][0],
): Promise<Steps[Step][1]> {
  for (;;) {
    const ask = new Ask(actor, "transfer", { step, ...fields });
    const [reply, error] = await host.execute(ask, { operation: "transfer" });
    if (error) throw new StepFailure(error.errcode, `At "${actor}": ${error.errmsg}`);
    if ("answer" in (reply as Reply)) return (reply as { answer: Steps[Step][1] }).answer;
  }
}
