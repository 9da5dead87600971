import type { Caller } from "../../core/base/types.ts";
import type { ActorKey } from "../../core/durable/key.ts";

/** Something that an operator has done, or tried to. */
export interface InspectorAction<Who = Caller> {
  /** Who did it. */
  readonly caller: Who;
  /** What it was. */
  readonly action:
    | "ask"
    | "setState"
    | "resend"
    | "discard"
    | "cancelSchedule"
    | "closeConnection"
    | "retryWorkflow"
    | "cancelWorkflow"
    | "restoreState"
    | "erase"
    | "export"
    | "import";
  /** The actor's type. An export or an import has none. */
  readonly type?: string;
  /** The actor's key. */
  readonly key?: ActorKey;
  /** What else was given, as JSON: the name and payload of an ask, the id of a message, and so on. */
  readonly details: Readonly<Record<string, unknown>>;
  /** When it began, in epoch milliseconds. */
  readonly at: number;
  /** Set if it failed. */
  readonly error?: { readonly errcode: string; readonly errmsg: string };
}

/** Options of `inspector`. */
export interface InspectorOptions<Who = Caller> {
  /** Gets the caller from the server's `authenticate`, for each request. Must return `true` to allow. */
  allow(caller: Who): boolean | Promise<boolean>;
  /** Hears of each action, once it has ended. By default a line of JSON goes to `console.info`. */
  onAction?(action: InspectorAction<Who>): unknown;
}

/** Values and the caller's claims are left out, since logs travel far. */
export function logAction({ caller, details, ...rest }: InspectorAction<unknown>): void {
  const { payload: _, value: __, caller: asked, ...shown } = details;
  const by = (caller as Caller).id;
  console.info(
    "Greenroom inspector:",
    JSON.stringify({ by, ...rest, ...shown, as: (asked as Caller | undefined)?.id }),
  );
}
