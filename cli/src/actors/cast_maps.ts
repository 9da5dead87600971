import type * as t from "@babel/types";
import { descendants, keyOf, type Located, nameIn, unwrap } from "../source/syntax.ts";
import { indexOf } from "../source/type_members.ts";
import type { ClassCode } from "./actor_code.ts";

/** The `Asks` of `Asks[…]["payload"]`. */
function mapIn(type: t.Node): t.Node[] {
  const payload = unwrap(type);
  if (payload.type !== "TSIndexedAccessType" || indexOf(payload) !== "payload") return [];
  const ask = unwrap(payload.objectType);
  return ask.type === "TSIndexedAccessType" ? [ask.objectType] : [];
}

/** The types to which a function casts its own parameters. Any other value may be an outgoing payload. */
function castsIn(member: t.Node): t.Node[] {
  const method = "value" in member && member.value ? member.value as t.Node : member;
  const parameters = "params" in method ? method.params.map(nameIn) : [];
  return [...descendants(method)].flatMap((node) => {
    if (node.type !== "TSAsExpression" && node.type !== "TSTypeAssertion") return [];
    const operand = unwrap(node.expression);
    return operand.type === "Identifier" && parameters.includes(operand.name)
      ? node.typeAnnotation
      : [];
  });
}

/** The ask maps that a class names in casts such as `data as Asks["add"]["payload"]`, those of `ask` first. */
export function castMaps({ source, node }: ClassCode): Located[] {
  const rank = (member: t.Node) => /^(ask|#answer)$/.test(keyOf(member) ?? "") ? 0 : 1;
  return [...node.body.body]
    .sort((a, b) => rank(a) - rank(b))
    .flatMap(castsIn)
    .flatMap(mapIn)
    .map((map) => ({ source, node: map }));
}
