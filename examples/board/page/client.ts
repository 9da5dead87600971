import type { ActorResult, AsksOf, TopicsOf } from "@greenroom/actors";
import { connect } from "@greenroom/actors/client";
import type { DurableRef } from "@greenroom/actors/durable";
import type { actors } from "../actors/mod.ts";

export type Actors = typeof actors;
export type BoardRef = DurableRef<AsksOf<Actors["board"]>, TopicsOf<Actors["board"]>>;

export const remote = connect<Actors>("/actors");

let timer: ReturnType<typeof setTimeout>;

export function toast(text: string) {
  const element = document.querySelector<HTMLElement>("#toast")!;
  element.textContent = text;
  element.showPopover();
  clearTimeout(timer);
  timer = setTimeout(() => element.hidePopover(), 6_000);
}

/** Shows an ask's error, and says whether it has worked. */
export async function check(asked: Promise<ActorResult>) {
  const [, error] = await asked;
  if (error) toast(error.errmsg);
  return !error;
}
