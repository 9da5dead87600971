// Whether one package has all that another has. The compiler judges, so a declaration may be
// reworded, moved into a base or given type parameters.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { compilers } from "../../../scripts/project.mjs";
import { compile } from "../../support/compile.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { entriesOf } from "./library.js";

/** What users implement or fill in, so that a new required member breaks them. */
const THEIRS = /(Options|Config|Adapter|Transport|Store|Like|Rules|^Schema|^Caller)$/;

const CHECKS = `
type None<Names extends never> = Names;
// Any other symbol is the package's own, and differs between two copies.
type Key = string | typeof Symbol.dispose | typeof Symbol.asyncDispose;
type Keys<T> = unknown extends T ? never : T extends object ? Extract<keyof T, Key> : never;
type Needed<T> = { [K in keyof T]-?: {} extends Pick<T, K> ? never : K }[keyof T];
type Literals<T> = T extends string ? T : never;
type Lost<Old, New> = Exclude<Keys<Old>, Keys<New>> | Exclude<Literals<Old>, Literals<New>>;
type NowNeeded<Old, New> = Exclude<Needed<NonNullable<New>>, Needed<NonNullable<Old>> | undefined>;
type Call<T> = T extends (...args: infer Args) => infer Result ? [Args, Awaited<Result>]
  : T extends abstract new (...args: infer Args) => infer Result ? [Args, Result] : [[], unknown];
type Fewest<Args extends unknown[], Given extends unknown[] = []> = Given["length"] extends 9 ? Given
  : Given extends Args ? Given : Fewest<Args, [...Given, never]>;
type Arg<T, N extends number> = Call<T>[0] extends infer Args extends unknown[]
  ? \`\${N}\` extends keyof Args ? Args[N] : unknown : never;
type InCall<Old, New> =
  | (Fewest<Call<Old>[0]> extends [...Fewest<Call<New>[0]>, ...unknown[]] ? never : "an argument")
  | Lost<Arg<Old, 0>, Arg<New, 0>> | Lost<Arg<Old, 1>, Arg<New, 1>> | Lost<Arg<Old, 2>, Arg<New, 2>>
  | Lost<Call<Old>[1], Call<New>[1]>;
type InMethods<Old, New> = { [K in keyof Old & keyof New]-?:
  InCall<NonNullable<Old[K]>, NonNullable<New[K]>> }[keyof Old & keyof New];
`;

/** The exports that a public_api.txt lists, as `{ subpath, name, isType }`. */
export function exportsIn(listing) {
  return listing.split("\n\n").filter((part) => part[0] === ".").flatMap((part) => {
    const [subpath, ...names] = part.split("\n  ");
    return names.map((name) => ({
      subpath,
      name: name.replace("type ", ""),
      isType: name.startsWith("type "),
    }));
  });
}

/** `<any>` for each type parameter that the declaration cannot do without. */
function typeArguments(declaration) {
  let parameters = declaration.replaceAll("=>", "").match(/^(?:abstract )?\w+ \w+<(.*)/)?.[1] ?? "";
  const nested = /<[^<>]*>|\[[^[\]]*\]|\([^()]*\)|\{[^{}]*\}/;
  while (nested.test(parameters)) parameters = parameters.replace(nested, "");
  const needed = parameters.split(">")[0].split(",").filter((one) => one && !one.includes("="));
  return needed.length ? `<${needed.map(() => "any")}>` : "";
}

function checksOf({ name, isType }, listing, index) {
  const pattern = new RegExp(`^(abstract class|class|interface|type) ${name}\\b.*`, "m");
  const declaration = listing.match(pattern)?.[0];
  const both = (spell) => ["Old", "New"].map((side) => spell(`${side}${index}.${name}`)).join();
  const values = both((one) => `typeof ${one}`);
  const types = declaration && both((one) => one + typeArguments(declaration));
  return [
    !isType && `Lost<${values}>`,
    !isType && `InCall<${values}>`,
    types && `Lost<${types}>`,
    types && !declaration.startsWith("type") && `InMethods<${types}>`,
    types && isType && THEIRS.test(name) && `NowNeeded<${types}>`,
  ].filter(Boolean);
}

/** Rejects, and names the export and the member, if `next` lacks anything of `previous`. */
export async function expectOnlyGains(previous, next) {
  const listing = readFileSync(join(previous.source, "public_api.txt"), "utf8");
  const subpaths = Object.keys(entriesOf(next.folder));
  // By path: the compiler takes two packages of one name and version for the same.
  const imports = Object.entries({ Old: previous, New: next }).flatMap(([side, { folder }]) =>
    Object.entries(entriesOf(folder)).filter(([subpath]) => subpaths.includes(subpath))
      .map(([subpath, entry]) => [side + subpaths.indexOf(subpath), join(folder, entry.default)])
      .map(([name, path]) => `import type * as ${name} from ${JSON.stringify(path)};`)
  );
  const checks = exportsIn(listing).filter(({ subpath }) => subpaths.includes(subpath))
    .flatMap((one) => checksOf(one, listing, subpaths.indexOf(one.subpath)));
  const lines = checks.map((check, index) => `type Check${index} = None<${check}>;`);
  const folder = scratchFolder("released_gains");
  writeFileSync(join(folder, "gains.ts"), [...lines, ...imports, CHECKS].join("\n"));
  try {
    await compile(compilers.newest, folder, ["gains.ts"], { skipLibCheck: true });
  } catch ({ message }) {
    throw new Error(
      message.replaceAll(/^.*gains.ts\((\d+),\d+\)/gm, (all, n) => checks[n - 1] ?? all),
    );
  }
}
