import type * as t from "@babel/types";
import { freeName, importsOf, LIBRARY } from "../source/bindings.ts";
import { addImports } from "../source/imports.ts";
import {
  descendants,
  keyOf,
  type Located,
  memberNamed,
  nameIn,
  propertyKey,
  rangeOf,
  unwrap,
} from "../source/syntax.ts";
import { memberOf, membersOf } from "../source/type_members.ts";
import { checkedAsk, VALIDATION } from "../templates/enhancements.ts";
import { type ClassCode, typeMap } from "./actor_code.ts";
import { castMaps } from "./cast_maps.ts";
import { cannotChange, type Enhancement } from "./enhancement.ts";
import { interfaceOf } from "./interface.ts";
import { withSchemas } from "./with_schemas.ts";

const NO_PAYLOAD = ["TSNeverKeyword", "TSVoidKeyword", "TSUndefinedKeyword"];

/** The asks that may take a payload, each with its type if the ask map gives one. */
function payloadsOf(work: Enhancement, code: ClassCode): [string, Located | undefined][] {
  const { resolver } = work;
  const declared = typeMap(code, "asks");
  const maps = declared ? [declared] : castMaps(code);
  const { names, complete } = interfaceOf(resolver, code).asks;
  const inMaps = maps.slice(0, 1).flatMap((map) => membersOf(resolver, map).members);
  const asks = names.length ? names : inMaps.map(({ name }) => name);
  if (!complete && !asks.length) {
    throw cannotChange(work, "its class does not name its asks");
  }
  if (!complete) {
    work.warnings.push(`Any ask other than ${asks.join(", ")} is not checked.`);
  }
  const entryOf = (name: string) =>
    maps.map((map) => memberOf(resolver, map, name)?.type).find(Boolean);
  return asks
    .map((name): [string, Located | undefined] => [
      name,
      memberOf(resolver, entryOf(name), "payload")?.type,
    ])
    .filter(([, type]) => !type || !NO_PAYLOAD.includes(unwrap(type.node).type));
}

/** The schemas that an earlier run gave the class. */
function existingTable(work: Enhancement, { source, node }: ClassCode) {
  const local = importsOf(source).find(({ imported }) => imported === "validateAsks")?.local;
  const call = [...descendants(node)]
    .filter((one) => one.type === "CallExpression")
    .find(({ callee }) => local && nameIn(callee) === local);
  if (!call?.arguments[0]) return;
  const table = work.resolver.value(source, call.arguments[0]);
  if (table.source === source && table.node.type === "ObjectExpression") {
    if (table.node.properties.every(keyOf)) return table.node;
  }
  throw cannotChange(work, "its schemas are not written out in this file");
}

/** Renames the user's `ask` to `#answer`, and puts one that checks in front of it. */
function guardAsk(work: Enhancement, { source, node }: ClassCode, table: string): void {
  const { editor } = work;
  const members: t.Node[] = node.body.body;
  const [method, ...overloads] = members.filter((member) => keyOf(member) === "ask");
  if (method?.type !== "ClassMethod" || overloads.length || method.decorators?.length) {
    throw cannotChange(work, "its class has no single, plain `ask` method");
  }
  const taken = ["#answer", "#checked"].find((name) => memberNamed(members, name));
  if (taken) {
    throw cannotChange(work, `its class already has a member ${taken}`);
  }

  const link = work.folder.linkFrom(source.path);
  const types = addImports(editor, LIBRARY, "type ActorResult", "type AskContext");
  const [validateAsks] = addImports(editor, link(VALIDATION), "validateAsks");
  editor.above(method, `${checkedAsk(table, validateAsks, ...types)}\n`);
  // A private name takes neither `public` nor `override`.
  const head = source.tokens.filter(
    ({ start }) => start >= method.start! && start <= method.key.start!,
  );
  head.forEach(({ start, end }, index) => {
    if (!["public", "override"].includes(source.text.slice(start, end))) return;
    editor.replace({ start, end: head[index + 1]!.start }, "");
  });
  editor.replace(rangeOf(method.key), "#answer");
}

/**
 * Checks a class's payloads in front of its `ask` method. The base class stays free for
 * `PersistentActor`, which is how a class has both.
 */
export function validateClass(work: Enhancement, code: ClassCode): void {
  if (code.base === "ValidatedActor") return;
  const { editor } = work;
  const table = existingTable(work, code);
  const missing = payloadsOf(work, code).filter(
    ([name]) => !table || !memberNamed(table.properties, name),
  );
  if (!missing.length) return;
  withSchemas(work, (writer) => {
    const entries = missing.map(
      ([name, type]) => `${propertyKey(name)}: ${writer.write(type, false)}`,
    );
    if (table) {
      return editor.append(rangeOf(table), table.properties, entries, ",");
    }
    const name = freeName(code.source, "schemas");
    const lines = entries.map((entry) => `  ${entry.replaceAll("\n", "\n  ")},\n`).join("");
    guardAsk(work, code, name);
    const statement = code.source.body.find(({ end }) => end! >= code.node.end!)!;
    editor.above(statement, `const ${name} = {\n${lines}};\n`);
  });
}
