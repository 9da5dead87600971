import { expect } from "../base/options.ts";
import { idOf, type Path } from "./history.ts";

const MAX_NAME_LENGTH = 200;

/** The run, one round of a loop, or one branch of a race: where names have to differ. */
export class Scope {
  readonly path: Path;
  readonly #parent: Scope | undefined;
  readonly #names = new Set<string>();
  #closed = false;
  /** Set for a branch that is known to have lost. It is replayed, for its `undo`s, and does nothing new. */
  readonly #lost: boolean;

  constructor(parent?: Scope, more: Path = [], lost = false) {
    this.#parent = parent;
    this.path = [...parent?.path ?? [], ...more];
    this.#lost = lost;
  }

  get closed(): boolean {
    return this.#closed || !!this.#parent?.closed;
  }

  get lost(): boolean {
    return this.#lost || !!this.#parent?.lost;
  }

  close(): void {
    this.#closed = true;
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
    return id.startsWith(`${idOf(this.path).slice(0, -1)},`);
  }
}
