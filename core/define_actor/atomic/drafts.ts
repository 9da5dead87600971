import { isDeeplyFrozen } from "../../values/frozen.ts";
import { type Kind, kindOf, sameMembers } from "../../values/kinds.ts";
import { OrderedIndex } from "./ordered_index.ts";

/** A copy, what it was made from, and the members that that had then. */
interface Draft {
  readonly kind: Kind<unknown>;
  readonly original: object;
  readonly copy: object;
  readonly members: ArrayLike<unknown>;
  /** The latest call of `changed` that has come to it. */
  check: number;
  /** Set once `finish` has come to it: which of the two stands for it. */
  outcome: object | undefined;
}

/**
 * A transaction's private copies of values. A handler may change state in place, so it must not be
 * given the objects that others read. What it leaves unchanged gets its identity back at the end.
 */
export class Drafts {
  #byOriginal = new Map<unknown, Draft>();
  readonly #byCopy = new OrderedIndex<Draft>();
  /** The containers that `finish` has come to, and that are no drafts. */
  #passed: Set<unknown> | undefined;
  #checks = 0;

  /** A deep copy, of all that can be changed. An object that occurs twice has one. */
  readonly of = (value: unknown): unknown => {
    const kind = kindOf(value);
    if (!kind) return value;
    const known = this.#byOriginal.get(value);
    if (known) return known.copy;
    if (isDeeplyFrozen(value)) return value;
    const copy = kind.copy(value);
    const members = kind.members(value);
    const draft = { kind, original: value as object, copy, members, check: 0, outcome: undefined };
    this.#byOriginal.set(value, draft);
    this.#byCopy.add(copy, draft);
    replaceMembers(kind, copy, members, this.of);
    return copy;
  };

  /** The originals may have been changed in place, so later drafts are made anew. */
  outdate(): void {
    this.#byOriginal = new Map();
  }

  /** Whether a draft has been changed, at any depth. */
  changed(value: unknown): boolean {
    const draft = this.#byCopy.get(value);
    return !!draft && this.#differs(draft, ++this.#checks);
  }

  /** Whether an original has been changed in place since it was copied, at any depth. */
  originalChanged(value: unknown, seen: Set<unknown> = new Set()): boolean {
    const draft = this.#byOriginal.get(value);
    if (!draft || seen.has(value)) return false;
    seen.add(value);
    const { kind, members } = draft;
    return !sameMembers(kind.members(value), members) ||
      (!!kind.fill && (members as unknown[]).some((member) => this.originalChanged(member, seen)));
  }

  /** The value, with each unchanged draft in it replaced by its original. This spends the drafts. */
  readonly finish = (value: unknown): unknown => {
    const kind = this.#byCopy.size ? kindOf(value) : undefined;
    if (!kind) return value;
    const draft = this.#byCopy.get(value);
    if (draft?.outcome) return draft.outcome;
    if (draft) draft.outcome = draft.copy;
    else if (this.#passed?.has(value)) return value;
    else (this.#passed ??= new Set()).add(value);
    const members = kind.members(value);
    const after = replaceMembers(kind, value, members, this.finish);
    const unchanged = draft && sameMembers(after ?? members, draft.members);
    return unchanged ? draft.outcome = draft.original : value;
  };

  #differs(draft: Draft, check: number): boolean {
    if (draft.check === check) return false;
    draft.check = check;
    const now = draft.kind.members(draft.copy);
    if (now.length !== draft.members.length) return true;
    for (let at = 0; at < now.length; at++) {
      const inner = this.#byCopy.get(now[at]);
      if (!Object.is(inner?.original ?? now[at], draft.members[at])) return true;
      if (inner && this.#differs(inner, check)) return true;
    }
    return false;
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
