import { type ActorError, failure, messageOf } from "../base/result.ts";
import { definitionOf } from "../define_actor/blueprint.ts";
import type { Json } from "../values/json.ts";
import { WAKE } from "../workflow/peers.ts";
import type { Fault, Identity, Sized } from "./shapes.ts";

const MAX_TEXT = 500;

/** Of a value that comes in a list. */
const MAX_LISTED_CHARACTERS = 50_000;

/** Thrown to end an operator's request with an error. */
export class Refused {
  readonly error: ActorError;

  constructor(errcode: string, errmsg: string, errdata?: unknown) {
    this.error = failure(errcode, errmsg, errdata)[1];
  }
}

export function dataOf<Data>([data, error]: readonly [Data | null, ActorError | null]): Data {
  if (error) throw new Refused(error.errcode, error.errmsg, error.errdata);
  return data as Data;
}

export function clip(text: string): string {
  return text.length > MAX_TEXT ? `${[...text.slice(0, MAX_TEXT)].slice(0, -1).join("")}…` : text;
}

/** Of an `ActorError`, stored or not, or of whatever was thrown. */
export function faultOf(cause: unknown): Fault {
  const { errcode = "ACTOR_FAILED", errmsg = cause } = Object(cause) as Partial<ActorError>;
  return { errcode: clip(messageOf(errcode)), errmsg: clip(messageOf(errmsg)) };
}

export function identityOf(caller: unknown): Identity | undefined {
  return caller ? { id: (caller as Identity).id, type: (caller as Identity).type } : undefined;
}

export function sized(value: Json): Sized {
  const characters = JSON.stringify(value ?? null).length;
  return characters > MAX_LISTED_CHARACTERS ? { characters } : { value, characters };
}

export function isWorkflow(Class: object | undefined): boolean {
  return !!definitionOf(Class)?.asks?.[WAKE];
}
