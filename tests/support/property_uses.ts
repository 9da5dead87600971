import { join, relative } from "node:path";
import ts from "typescript-oldest";
import { entries, root } from "../../scripts/project.mjs";

const pathOf = (node) => relative(root, node.getSourceFile().fileName).replaceAll("\\", "/");
const isOurs = (node) => /^(core|bridge|adapters|devtools)\/|^mod\.ts$/.test(pathOf(node));

/**
 * Each place where the source names one of these properties, as `{ name, file, kind }`:
 * - "shape": a member of an interface, or of an object that no type describes
 * - "ours": a member of a class, or a use of something that the source declares
 * - "foreign": a use of something that the platform or a peer declares, or that nothing does
 * - "quoted": a key in a string
 */
export function propertyUses(isWanted) {
  const program = ts.createProgram(entries().map(([, source]) => join(root, source)), {
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ESNext,
    strict: true,
    types: [],
  });
  const checker = program.getTypeChecker();

  function origin(type, name) {
    const declarations = (type?.isUnion() ? type.types : [type]).flatMap((member) =>
      (member && checker.getApparentType(member).getProperty(name)?.declarations) ?? []
    );
    if (declarations.length) return declarations.every(isOurs) ? "ours" : "foreign";
  }

  function kindOf(node) {
    const { parent, text } = node;
    if (ts.isStringLiteralLike(node)) {
      const isKey = parent.name === node || parent.argumentExpression === node ||
        parent.operatorToken?.kind === ts.SyntaxKind.InKeyword ||
        /^(Object|Reflect)\./.test(ts.isCallExpression(parent) ? parent.expression.getText() : "");
      return isKey && "quoted";
    }
    const from = (owner) => origin(checker.getTypeAtLocation(owner), text) ?? "foreign";
    if (ts.isBindingElement(parent) && ts.isObjectBindingPattern(parent.parent)) {
      return (parent.propertyName ?? parent.name) === node && from(parent.parent);
    }
    if (parent.name !== node) return;
    if (ts.isPropertyAccessExpression(parent)) return from(parent.expression);
    if (ts.isObjectLiteralExpression(parent.parent)) {
      const type = checker.getContextualType(parent.parent);
      const isInferred = type?.symbol === parent.parent.symbol;
      return (!isInferred && origin(type, text)) || "shape";
    }
    if (ts.isClassLike(parent.parent)) return "ours";
    return ts.isTypeElement(parent) && "shape";
  }

  const uses = [];
  function visit(node) {
    const isName = ts.isIdentifier(node) || ts.isStringLiteralLike(node);
    const kind = isName && isWanted(node.text) && kindOf(node);
    if (kind) uses.push({ name: node.text, file: pathOf(node), kind });
    node.forEachChild(visit);
  }
  program.getSourceFiles().filter(isOurs).forEach(visit);
  return uses;
}
