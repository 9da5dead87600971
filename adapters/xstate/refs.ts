// Refs to XState actors inside values, and the data that stands for them where values are stored or sent.
import type { AnyActor } from "xstate";
import { isPlainObject, put } from "../../core/values/json.ts";
import { actorAt, isActive, type Path, pathTo } from "./tree.ts";

/** XState's own form, which it reads back only for a child of the machine whose context has it. */
interface StoredRef {
  readonly xstate$$type: 1;
  readonly id: string;
  /** Set for any other actor of the tree. */
  readonly path?: Path;
}

type Holder = Record<string, unknown>;

/** Gives what replaces an object, or the object itself to have it looked into. */
type Replacer = (part: object, holder: () => Holder, key: string) => unknown;

/** Looks into arrays and plain objects, and copies only the way to what it replaces. */
function replaceIn(value: unknown, replacer: Replacer, parents: unknown[] = []): unknown {
  if (!(Array.isArray(value) || isPlainObject(value)) || parents.includes(value)) return value;
  const original = value as Holder;
  let copy: Holder | undefined;
  const holder = () => copy ??= (Array.isArray(value) ? [...value] : { ...value }) as Holder;
  parents.push(value);
  for (const key of Object.keys(original)) {
    const part = original[key];
    if (typeof part !== "object" || !part) continue;
    const replaced = replacer(part, holder, key);
    const after = replaced === part ? replaceIn(part, replacer, parents) : replaced;
    if (after !== part) put(holder(), key, after);
  }
  parents.pop();
  return copy ?? value;
}

function isRef(part: object): part is AnyActor {
  return "sessionId" in part && "ref" in part && typeof (part as AnyActor).send === "function";
}

/** Turns the refs in values into data, for one tree. */
export class RefWriter {
  /** The id of a running actor that was met, and to which a restored tree would have no way. */
  stranger: string | undefined;
  readonly root: AnyActor;

  constructor(root: AnyActor) {
    this.root = root;
  }

  /** `children` are those of the machine whose context this is. */
  write<Value>(value: Value, children: Record<string, unknown> = {}): Value {
    const [written] = replaceIn([value], (part) => {
      if (!isRef(part)) return part;
      const stored: StoredRef = { xstate$$type: 1, id: part.id };
      if (children[part.id] === part) return stored;
      const path = pathTo(this.root, part);
      if (!path && isActive(part)) this.stranger = part.id;
      // The root's id is new on each start, and would make an unchanged snapshot differ.
      return path ? { ...stored, id: path.at(-1) ?? "", path } : stored;
    }) as [Value];
    return written;
  }
}

/**
 * Returns a copy for XState to restore from, as it changes what holds a ref in place, and a function
 * that then fills in the refs that XState cannot.
 */
export function readRefs<Value>(value: Value): [copy: Value, link: (root: AnyActor) => void] {
  const places: [holder: Holder, key: string, path: Path][] = [];
  const copy = replaceIn(value, (part, holder, key) => {
    const { xstate$$type, path } = part as Partial<StoredRef>;
    if (xstate$$type !== 1) return part;
    if (path) places.push([holder(), key, path]);
    return { ...part };
  });
  return [
    copy as Value,
    (root) =>
      places.forEach(([holder, key, path]) => put<unknown>(holder, key, actorAt(root, path))),
  ];
}
