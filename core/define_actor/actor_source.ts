import type { Actor } from "../actor/actor.ts";

/** What a ref's types can be taken from, in place of an ask map: an actor class, or an actor. */
export type ActorSource =
  | Actor<unknown, unknown>
  | (abstract new (...input: never) => Actor<unknown, unknown>);

/** A string, but only where a source was given. Otherwise the next overload applies. */
export type IfGiven<Source> = [Source] extends [never] ? never
  : unknown extends Source ? never
  : string;
