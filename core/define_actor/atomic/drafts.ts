import { isDeeplyFrozen } from "../../values/frozen.ts";
import { type Kind, kindOf } from "./kinds.ts";

function sameMembers(one: ArrayLike<unknown>, other: ArrayLike<unknown>): boolean {
  if (one.length !== other.length) return false;
  for (let at = 0; at < one.length; at++) if (!Object.is(one[at], other[at])) return false;
  return true;
}

/** A copy, what it was made from, and the members that that had then. */
interface Draft {
  readonly kind: Kind<unknown>;
  readonly original: object;
  readonly members: ArrayLike<unknown>;
}

/**
 * A transaction's private copies of values. A handler may change state in place, so it must not be
 * given the objects that others read. What it leaves unchanged gets its identity back at the end.
 */
export class Drafts {
  #copies = new Map<unknown, unknown>();
  /** By copy. */
  readonly #drafts = new Map<unknown, Draft>();

  /** A deep copy, of all that can be changed. An object that occurs twice has one. */
  of(value: unknown): unknown {
    const kind = kindOf(value);
    if (!kind) return value;
    const known = this.#copies.get(value);
    if (known) return known;
    if (isDeeplyFrozen(value)) return value;
    const copy = kind.copy(value);
    const members = kind.members(value);
    this.#copies.set(value, copy);
    this.#drafts.set(copy, { kind, original: value as object, members });
    replaceMembers(kind, copy, members, (member) => this.of(member));
    return copy;
  }

  /** The originals may have been changed in place, so later drafts are made anew. */
  outdate(): void {
    this.#copies = new Map();
  }

  /** Whether a draft has been changed, at any depth. */
  changed(value: unknown, seen: Set<unknown> = new Set()): boolean {
    const draft = this.#drafts.get(value);
    if (!draft || seen.has(value)) return false;
    seen.add(value);
    const now = draft.kind.members(value);
    if (now.length !== draft.members.length) return true;
    for (let at = 0; at < now.length; at++) {
      const member = now[at];
      if (!Object.is(this.#drafts.get(member)?.original ?? member, draft.members[at])) return true;
      if (this.changed(member, seen)) return true;
    }
    return false;
  }

  /** Whether an original has been changed in place since it was copied, at any depth. */
  originalChanged(value: unknown, seen: Set<unknown> = new Set()): boolean {
    const draft = this.#drafts.get(this.#copies.get(value));
    if (!draft || seen.has(value)) return false;
    seen.add(value);
    const { kind, members } = draft;
    return !sameMembers(kind.members(value), members) ||
      (!!kind.fill && (members as unknown[]).some((member) => this.originalChanged(member, seen)));
  }

  /** The value, with each unchanged draft in it replaced by its original. This spends the drafts. */
  finish(value: unknown, finished: Map<unknown, unknown>): unknown {
    const kind = this.#drafts.size ? kindOf(value) : undefined;
    if (!kind) return value;
    if (finished.has(value)) return finished.get(value);
    finished.set(value, value);
    const members = kind.members(value);
    const after = replaceMembers(kind, value, members, (member) => this.finish(member, finished));
    const draft = this.#drafts.get(value);
    if (draft && sameMembers(after ?? members, draft.members)) finished.set(value, draft.original);
    return finished.get(value);
  }
}

/** Replaces the members of a container. Returns the new ones, if any differs. */
function replaceMembers(
  kind: Kind<unknown>,
  value: unknown,
  members: ArrayLike<unknown>,
  by: (member: unknown) => unknown,
): unknown[] | undefined {
  if (!kind.fill) return;
  let after: unknown[] | undefined;
  for (let at = 0; at < members.length; at++) {
    const member = members[at];
    const next = typeof member === "object" ? by(member) : member;
    if (!Object.is(next, member)) (after ??= (members as unknown[]).slice())[at] = next;
  }
  if (after && !Object.isFrozen(value)) kind.fill(value, after);
  return after;
}
