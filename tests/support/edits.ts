// Values of every shape, and changes to them that are made in place, or on a copy of the way there.
import fc from "fast-check";

// Few keys and few leaves, so that two random values have much in common.
const key = fc.constantFrom(
  "a",
  "b",
  "c",
  "1",
  "2",
  "-1",
  "01",
  "4294967295",
  "$map",
  "$$",
  "__proto__",
  "constructor",
);
const leaf = fc.oneof(
  fc.constantFrom(null, 0, -0, 1, NaN, "", "a", false, undefined, 1n, "long ".repeat(20)),
  fc.nat(2).map((time) => new Date(time || NaN)),
  fc.nat(1).map((byte) => Uint8Array.of(byte)),
);

export const { anyValue } = fc.letrec((tie) => ({
  anyValue: fc.oneof(
    { maxDepth: 3 },
    leaf,
    fc.array(tie("anyValue"), { maxLength: 6 }),
    fc.array(fc.tuple(key, tie("anyValue")), { maxLength: 6 }).map(Object.fromEntries),
    fc.array(fc.tuple(fc.oneof(key, fc.nat(3)), tie("anyValue")), { maxLength: 4 }).map((entries) =>
      new Map(entries)
    ),
    fc.array(tie("anyValue"), { maxLength: 4 }).map((items) => new Set(items)),
  ),
}));

export const anyEdit = fc.record({
  path: fc.array(fc.nat(), { maxLength: 3 }),
  kind: fc.constantFrom("append", "prepend", "insert", "remove", "move", "replace"),
  at: fc.nat(),
  to: fc.nat(),
  value: anyValue,
  inPlace: fc.boolean(),
});

const isContainer = (value) =>
  typeof value === "object" && value && !(value instanceof Date) && !ArrayBuffer.isView(value);

function entriesOf(container) {
  if (container instanceof Map) return [...container];
  const isList = Array.isArray(container) || container instanceof Set;
  return isList ? [...container].map((item) => [0, item]) : Object.entries(container);
}

function fill(container, entries) {
  if (Array.isArray(container)) container.splice(0, Infinity, ...entries.map(([, item]) => item));
  else if (container instanceof Map || container instanceof Set) {
    container.clear();
    for (const [name, item] of entries) container.add?.(item) ?? container.set(name, item);
  } else {
    for (const name of Object.keys(container)) delete container[name];
    for (const [name, value] of entries) {
      Object.defineProperty(container, name, {
        value,
        enumerable: true,
        writable: true,
        configurable: true,
      });
    }
  }
  return container;
}

/** Gives the changed value, which is the same object if the edit is made in place. */
export function applyEdit(target, edit, depth = 0) {
  const { path, kind, at, to, inPlace } = edit;
  if (typeof target === "string") return `${target}${at}`;
  if (target instanceof Date && inPlace) return (target.setTime(at), target);
  if (!isContainer(target)) return structuredClone(edit.value);
  const entries = entriesOf(target);
  const [place, fresh] = [at % (entries.length || 1), [`k${to}`, structuredClone(edit.value)]];
  const inner = entries[path[depth] % entries.length];
  if (inner) inner[1] = applyEdit(inner[1], edit, depth + 1);
  else if (kind === "append") entries.push(fresh);
  else if (kind === "prepend") entries.unshift(fresh);
  else if (kind === "insert") entries.splice(place, 0, fresh);
  else if (kind === "remove") entries.splice(place, 1 + to % 3);
  else if (kind === "move") {
    entries.splice(to % (entries.length || 1), 0, ...entries.splice(place, 1));
  } else if (entries.length) entries[place][1] = fresh[1];
  const blank = Array.isArray(target)
    ? []
    : target instanceof Map
    ? new Map()
    : target instanceof Set
    ? new Set()
    : {};
  return fill(inPlace ? target : blank, entries);
}

export const line = (id) => ({ id, by: `u${id % 7}`, text: `This is line ${id} of the chat.` });

const lines = (size) => Array.from({ length: size }, (_, id) => line(id));
const keyed = (size) => lines(size).map((item) => [`k${item.id}`, item]);
const middle = (list) => list.length >> 1;

/** By name: how to make a value of some size, and the next one from it, with `n` new each time. */
export const SHAPES = {
  "append": [lines, (list, n) => [...list, line(n)]],
  "prepend": [lines, (list, n) => [line(n), ...list]],
  "insert": [lines, (list, n) => list.toSpliced(middle(list), 0, line(n))],
  "remove and append": [lines, (list, n) => list.toSpliced(middle(list), 1).concat(line(n))],
  "move": [
    lines,
    (list, n) => list.toSpliced(n % 100, 1).toSpliced(middle(list), 0, list[n % 100]),
  ],
  "edit": [
    lines,
    (list, n) =>
      list.with(n * 7_919 % list.length, { ...list[n * 7_919 % list.length], text: `${n}` }),
  ],
  "edit in place": [lines, (list, n) => (list[n * 7_919 % list.length].text = `${n}`, [...list])],
  "record": [
    (size) => Object.fromEntries(keyed(size)),
    (record, n) => ({ ...record, [`k${n}`]: line(n) }),
  ],
  "Map": [(size) => new Map(keyed(size)), (map, n) => new Map(map).set(`k${n % 400}`, line(n))],
  "Set": [
    (size) => new Set(lines(size).map(({ text }) => text)),
    (set, n) => new Set(set).add(line(n).text),
  ],
  "nested": [
    (size) => ({ title: "Board", columns: [{ cards: [] }, { cards: lines(size) }] }),
    (board, n) => ({
      ...board,
      columns: board.columns.with(1, { cards: [...board.columns[1].cards, line(n)] }),
    }),
  ],
  "text": [(size) => "Twenty more letters. ".repeat(size), (text, n) => `${text}Word ${n}. `],
};
