import { expect } from "../base/options.ts";
import { idOf, isWithin, type Path } from "./history.ts";

const MAX_NAME_LENGTH = 200;

/** The run, one round of a loop, one branch of a race, or an undo: where names have to differ. */
export class Scope {
  readonly path: Path;
  /** Set for a branch that is known to have lost. It is replayed, for its `undo`s, and does nothing new. */
  readonly lost: boolean;
  readonly ofUndo: boolean;
  readonly #parent: Scope | undefined;
  readonly #names = new Set<string>();
  #closed = false;

  constructor(parent?: Scope, more: Path = [], kind?: "lost" | "undo") {
    this.#parent = parent;
    this.path = [...parent?.path ?? [], ...more];
    this.lost = kind === "lost" || !!parent?.lost;
    this.ofUndo = kind === "undo" || !!parent?.ofUndo;
  }

  get closed(): boolean {
    return this.#closed || !!this.#parent?.closed;
  }

  close(): void {
    this.#closed = true;
  }

  /** Frees its names, for another attempt of an undo. */
  reuse(): void {
    this.#names.clear();
  }

  /** The id of the entry with this name, and whether the name is free. */
  claim(name: string): [id: string, free: boolean] {
    const valid = typeof name === "string" && name && name.length <= MAX_NAME_LENGTH;
    expect(valid, "A step's name", `1 to ${MAX_NAME_LENGTH} characters`, name);
    const { size } = this.#names;
    return [idOf([...this.path, name]), this.#names.add(name).size > size];
  }

  /** Whether the entry with this id is in it, at any depth. */
  holds(id: string): boolean {
    return isWithin(id, idOf(this.path));
  }
}
