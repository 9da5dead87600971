import type { Link } from "../../core/actor/ref.ts";
import { INTERNALS } from "../../core/base/internals.ts";
import { expect, expectFunction, expectNames } from "../../core/base/options.ts";
import { definitionOf, toBlueprint } from "../../core/define_actor/blueprint.ts";
import type { Watchable } from "../../core/topics/watchable.ts";
import type { LocalOption } from "../client/local_hooks.ts";
import { Layer, type PageType } from "./layer.ts";
import type { OpenPlatform } from "./platform.ts";
import type { LocalFirstOptions, UnconfirmedAsk } from "./types.ts";
import { watchUnconfirmed } from "./unconfirmed.ts";

/** What `localFirst` gives. Pass it to one `connect`, as `local`. */
export interface LocalFirst extends LocalOption {
  /** How many listed asks have no answer yet, in all tabs. */
  readonly pending: Watchable<number>;
  /** The listed asks to this actor that its live results, or else its topics, do not include yet. */
  unconfirmed<Asks>(
    ref: { readonly "~types"?: { asks: Asks } },
  ): Watchable<readonly UnconfirmedAsk<Asks>[]>;
  /** Forgets the cache and the unconfirmed asks of all callers, in all tabs. Rejects if that fails. */
  clear(): Promise<void>;
}

function typesOf({ actors, predict }: LocalFirstOptions<object>): Map<string, PageType> {
  expect(actors && typeof actors === "object", "actors", "an object of classes", actors);
  expect(predict && typeof predict === "object", "predict", "lists of asks, by type", predict);
  const types = new Map<string, PageType>();
  for (
    const [type, names = []] of Object.entries(predict as Record<string, string[] | undefined>)
  ) {
    expect(Object.hasOwn(actors, type), "A key of predict", "a type in actors", type);
    expectNames(names, `predict.${type}`);
    const Class = (actors as Record<string, object>)[type];
    const definition = definitionOf(Class);
    expect(definition, `actors.${type}`, "a class from defineActor", Class);
    const blueprint = toBlueprint(definition);
    for (const name of names) {
      const handler = blueprint.asks.get(name);
      expect(handler, `predict.${type}`, `names of asks (${[...blueprint.asks.keys()]})`, name);
      expect(!handler[INTERNALS]?.live, `predict.${type}`, "asks that are not live", name);
    }
    types.set(type, { blueprint, listed: new Set(names) });
  }
  return types;
}

/** `localFirst`, on a given platform. */
export function createLocalFirst(
  options: LocalFirstOptions<object>,
  openPlatform: OpenPlatform | undefined,
): LocalFirst {
  const { name, callerId, onRejected } = options;
  for (const [option, text] of Object.entries({ name, callerId })) {
    expect(text === undefined || typeof text === "string", option, "a string", text);
  }
  if (onRejected !== undefined) expectFunction(onRejected, "onRejected");
  const layer = new Layer({ name, callerId, onRejected, openPlatform, types: typesOf(options) });
  const lists = new WeakMap<object, ReturnType<typeof watchUnconfirmed>>();
  return {
    [INTERNALS]: layer,
    pending: layer.pending,
    unconfirmed(ref) {
      const link = (ref as { [INTERNALS]?: Link } | undefined)?.[INTERNALS];
      expect(link && layer.owns(link), "The argument", "a ref of the client with this local", ref);
      const list = lists.get(ref) ?? watchUnconfirmed(layer, link.actorid);
      lists.set(ref, list);
      return list as never;
    },
    clear: () => layer.keeper.clear(),
  };
}
