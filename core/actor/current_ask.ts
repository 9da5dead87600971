import { Ask } from "./ask.ts";
import type { Instance } from "./instance.ts";
import type { AskContext } from "../base/types.ts";

/** Stands in for an ask where there is none. Its signal aborts when the instance stops. */
export function instanceAsk(instance: Instance): Ask {
  const ask = new Ask(instance.address?.id ?? "", "");
  ask.runner = instance;
  return ask;
}

/** The ask being answered, also when a subclass or a test called `ask` without its third argument. */
export function currentAsk(ctx: AskContext | undefined, instance: Instance): Ask {
  return ctx as Ask | undefined ?? instance.current ?? instanceAsk(instance);
}
