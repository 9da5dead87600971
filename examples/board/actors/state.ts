// What a board holds. The page imports this too.
import type { ActorContext } from "@greenroom/actors";
import type { Collection } from "@greenroom/actors/collection";
import type { SqlDatabase } from "@greenroom/actors/sql";

export const COLUMNS = ["To do", "Doing", "Done"] as const;
export const LABELS = ["Feature", "Bug", "Design", "Chore"] as const;
/** After this many, a request for approval expires. */
export const REMINDERS = 3;

export type Column = (typeof COLUMNS)[number];
export type Role = "owner" | "editor" | "viewer";

export interface Person {
  id: string;
  name: string;
}

export interface Progress {
  stage: "waiting" | "approved" | "declined" | "expired";
  reminders: number;
}

export interface Card {
  id: string;
  title: string;
  column: Column;
  /** A member's id. */
  by: string;
  label?: (typeof LABELS)[number];
  /** `run` is the key of its workflow. */
  approval?: Progress & { run: string };
}

export interface Cursor extends Person {
  x: number;
  y: number;
}

export const emptyBoard = () => ({
  title: "",
  cards: [] as Card[],
  members: new Map<string, { name: string; role: Role }>(),
  /** The role that each unused code gives. */
  invitations: new Map<string, Role>(),
  /** What the assistant is writing. */
  answer: null as { question: string; text: string } | null,
});

export type State = ReturnType<typeof emptyBoard>;

/** The `c` of a board's handlers. */
export type Context = ActorContext<
  State,
  { cursor: Cursor },
  unknown,
  string,
  unknown,
  { db: SqlDatabase; pieces: Collection<Uint8Array<ArrayBuffer>> }
>;

/** Who is asking. `authenticate` gives each caller a name. */
export function personOf({ caller }: Pick<Context, "caller">): Person {
  return { id: caller!.id, name: caller!.name as string };
}

export function without<Value>(map: Map<string, Value>, key: string) {
  return new Map([...map].filter(([other]) => other !== key));
}
