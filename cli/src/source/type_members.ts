import type * as t from "@babel/types";
import { libraryName } from "./bindings.ts";
import type { Resolver } from "./resolver.ts";
import { keyOf, type Located, nameIn, unwrap } from "./syntax.ts";

export interface TypeMember {
  name: string;
  optional: boolean;
  type: Located;
}

/** The properties of a type. `complete` is false if it may have others. */
export interface TypeMembers {
  members: TypeMember[];
  complete: boolean;
}

/** What a reference to an alias or an interface without type parameters refers to. */
export function referent(resolver: Resolver, { source, node }: Located): Located | undefined {
  const name = node.type === "TSTypeReference"
    ? node.typeName
    : node.type === "TSExpressionWithTypeArguments" && node.expression;
  const found = name && name.type === "Identifier" && resolver.type(source, name.name);
  if (!found || ("typeParameters" in found.node && found.node.typeParameters)) {
    return;
  }
  return found.node.type === "TSTypeAliasDeclaration"
    ? { source: found.source, node: found.node.typeAnnotation }
    : found;
}

/** The key of `Type["key"]`. */
export function indexOf({ indexType }: t.TSIndexedAccessType): string | undefined {
  return indexType.type === "TSLiteralType" ? nameIn(indexType.literal) : undefined;
}

export function memberOf(
  resolver: Resolver,
  type: Located | undefined,
  name: string | undefined,
  seen?: t.Node[],
): TypeMember | undefined {
  return type && membersOf(resolver, type, seen).members.find((member) => member.name === name);
}

/** What `Type["key"]` stands for, unless the member is optional. */
export function indexed(
  resolver: Resolver,
  { source, node }: Located<t.TSIndexedAccessType>,
  seen?: t.Node[],
): Located | undefined {
  const member = memberOf(resolver, { source, node: node.objectType }, indexOf(node), seen);
  return member?.optional ? undefined : member?.type;
}

export function membersOf(resolver: Resolver, type: Located, seen: t.Node[] = []): TypeMembers {
  const { source } = type;
  const node = unwrap(type.node);
  const unknown = { members: [], complete: false };
  if (seen.includes(node)) return unknown;

  function merge(parts: t.Node[], later: "narrows" | "adds"): TypeMembers {
    const all = parts.map((part) => membersOf(resolver, { source, node: part }, [...seen, node]));
    const listed = all.flatMap(({ members }) => members);
    const members = [...new Map(listed.map((member) => [member.name, member])).values()];
    const distinct = later === "narrows" || members.length === listed.length;
    return { members, complete: distinct && all.every(({ complete }) => complete) };
  }

  switch (node.type) {
    case "TSPropertySignature": {
      const name = keyOf(node) ?? resolver.string(source, node.key);
      const annotation = node.typeAnnotation?.typeAnnotation;
      if (name === undefined || !annotation) return unknown;
      const member = { name, optional: !!node.optional, type: { source, node: annotation } };
      return { members: [member], complete: true };
    }
    case "TSTypeLiteral":
      return merge(node.members, "adds");
    case "TSIntersectionType":
      return merge(node.types, "adds");
    case "TSInterfaceDeclaration":
      return merge([...(node.extends ?? []), ...node.body.body], "narrows");
  }
  const name = node.type === "TSTypeReference"
    ? node.typeName
    : "expression" in node && (node.expression as t.Node);
  if (name && nameIn(name) && libraryName(source, name) === "ActorAskMap") {
    return { members: [], complete: true };
  }
  const target = node.type === "TSIndexedAccessType"
    ? indexed(resolver, { source, node }, [...seen, node])
    : referent(resolver, { source, node });
  return target ? membersOf(resolver, target, [...seen, node]) : unknown;
}
