import type * as t from "@babel/types";
import { freeName } from "../source/bindings.ts";
import type { Resolver } from "../source/resolver.ts";
import { type Located, nameIn, propertyKey, textOf, unwrap } from "../source/syntax.ts";
import { indexed, membersOf, referent } from "../source/type_members.ts";

const KEYWORDS: Partial<Record<t.Node["type"], string>> = {
  TSAnyKeyword: "any",
  TSBigIntKeyword: "bigint",
  TSBooleanKeyword: "boolean",
  TSNeverKeyword: "never",
  TSNullKeyword: "null",
  TSNumberKeyword: "number",
  TSStringKeyword: "string",
  TSUndefinedKeyword: "undefined",
  TSUnknownKeyword: "unknown",
  TSVoidKeyword: "void",
};
const MAX_INLINE_LENGTH = 50;

/** Where in a payload a type is. */
interface Place {
  /** The type, as the actor's file can spell it. `undefined` where no type is needed. */
  spelling: string | undefined;
  /** Inside a union, an object that dropped unknown keys could match another option's value. */
  strict: boolean;
  seen: t.Node[];
}

/** Writes Zod schemas for types. */
export class SchemaWriter {
  /** The types that it could not follow. Their part of a schema accepts anything. */
  readonly unchecked = new Set<string>();
  readonly #resolver: Resolver;
  readonly #z: string;
  readonly #optional: string;

  /** `z` is the file's name for Zod. */
  constructor(resolver: Resolver, z: string, exactOptionalProperties: boolean) {
    this.#resolver = resolver;
    this.#z = z;
    this.#optional = exactOptionalProperties ? ".exactOptional()" : ".optional()";
  }

  /** With `typed`, unchecked parts keep their types, which must then be in the file's scope. */
  write(type: Located | undefined, typed: boolean): string {
    if (!type) {
      this.unchecked.add("a payload that has no type");
      return this.#call("unknown");
    }
    const spelling = typed
      ? textOf(type)
        .split(/\s*[\r\n]\s*/)
        .join("\n")
      : undefined;
    return this.#schema(type, { spelling, strict: false, seen: [] });
  }

  #call(name: string, ...args: string[]): string {
    return `${this.#z}.${name}(${args.join(", ")})`;
  }

  /** Gives `undefined` for a type that it is already inside of. */
  #once({ source, node }: Located, place: Place): string | undefined {
    if (place.seen.includes(node)) return;
    return this.#known({ source, node: unwrap(node) }, { ...place, seen: [...place.seen, node] });
  }

  #schema(type: Located, place: Place): string {
    const known = this.#once(type, place);
    if (known) return known;
    this.unchecked.add(textOf(type).split(/\s+/).join(" "));
    return this.#call(place.spelling ? `custom<${place.spelling}>` : "any");
  }

  #known(type: Located, place: Place): string | undefined {
    const { source, node } = type;
    const inner = (part: t.Node, index?: string) =>
      this.#schema({ source, node: part }, within(place, index));
    const keyword = KEYWORDS[node.type];
    if (keyword) return this.#call(keyword);
    switch (node.type) {
      case "TSLiteralType": {
        const { literal } = node;
        if (literal.type === "TemplateLiteral") return;
        const text = literal.type === "StringLiteral"
          ? JSON.stringify(literal.value)
          : textOf(type);
        return this.#call("literal", text);
      }
      case "TSArrayType":
        return this.#call("array", inner(node.elementType, "number"));
      case "TSTypeOperator":
        if (node.operator !== "readonly") return;
        return `${this.#schema({ source, node: node.typeAnnotation }, place)}.readonly()`;
      case "TSTupleType": {
        const parts = node.elementTypes.map((one) =>
          one.type === "TSNamedTupleMember" && !one.optional ? one.elementType : one
        );
        if (parts.some(({ type }) => /Rest|Optional|NamedTuple/.test(type))) {
          return;
        }
        return this.#call(
          "tuple",
          list(
            "[]",
            parts.map((one, index) => inner(one, `${index}`)),
          ),
        );
      }
      case "TSUnionType":
        return this.#union(source, node.types, place);
      case "TSIndexedAccessType": {
        const target = indexed(this.#resolver, { source, node });
        return target && this.#once(target, place);
      }
      case "TSTypeReference": {
        const target = referent(this.#resolver, type);
        if (target) return this.#once(target, place);
        const [first, second] = node.typeParameters?.params ?? [];
        const name = nameIn(node.typeName);
        // The file may have a Map or a Date of its own.
        if (!name || freeName(source, name) !== name) return;
        if (name === "Date") return this.#call("date");
        if (!first) return;
        if (name === "Array") {
          return this.#call("array", inner(first, "number"));
        }
        if (name === "Set") return this.#call("set", inner(first));
        if (name === "Map" && second) {
          return this.#call("map", inner(first), inner(second));
        }
        if (name !== "Record" || !second || first.type !== "TSStringKeyword") {
          return;
        }
        return this.#call("record", inner(first), inner(second, "string"));
      }
    }
    return this.#object(type, place);
  }

  #union(source: Located["source"], types: t.Node[], place: Place): string {
    const [nothing, missing] = ["TSNullKeyword", "TSUndefinedKeyword"].map((keyword) =>
      types.some(({ type }) => type === keyword)
    );
    const rest = types.filter(({ type }) => !/^TS(Null|Undefined)Keyword$/.test(type));
    const options = rest.map((node) =>
      this.#schema(
        { source, node },
        rest.length > 1 ? { ...within(place, undefined), strict: true } : place,
      )
    );
    const schema = options.length > 1
      ? this.#call("union", list("[]", options))
      : (options[0] ?? this.#call("never"));
    return schema + (nothing ? ".nullable()" : "") + (missing ? ".optional()" : "");
  }

  #object(type: Located, place: Place): string | undefined {
    const { members, complete } = membersOf(this.#resolver, type);
    if (!complete || !members.length) return;
    const fields = members.map(({ name, optional, type }) => {
      const schema = this.#schema(type, within(place, JSON.stringify(name)));
      return `${propertyKey(name)}: ${schema}${optional ? this.#optional : ""}`;
    });
    return this.#call(place.strict ? "strictObject" : "object", list("{}", fields));
  }
}

/** A place inside another. Without an index that leads to it, it has no spelling. */
function within(place: Place, index: string | undefined): Place {
  const spelling = place.spelling && index && `Required<NonNullable<${place.spelling}>>[${index}]`;
  return { ...place, spelling };
}

function list(brackets: "[]" | "{}", items: string[]): string {
  const [open, close] = brackets;
  const inline = items.join(", ");
  if (inline.length <= MAX_INLINE_LENGTH && !inline.includes("\n")) {
    return brackets === "{}" ? `{ ${inline} }` : `[${inline}]`;
  }
  return `${open}\n${
    items
      .map((item) => `  ${item.replaceAll("\n", "\n  ")},\n`)
      .join("")
  }${close}`;
}
