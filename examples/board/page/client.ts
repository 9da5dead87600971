import { type ActorResult, type AsksOf, defineActor, type TopicsOf } from "@greenroom/actors";
import { connect } from "@greenroom/actors/client";
import type { DurableRef } from "@greenroom/actors/durable";
import { localFirst } from "@greenroom/actors/local-first";
import { cardAsks } from "../actors/cards.ts";
import type { actors } from "../actors/mod.ts";
import { emptyBoard } from "../actors/state.ts";
import type { User } from "../server/session.ts";

export type Actors = typeof actors;
export type BoardRef = DurableRef<AsksOf<Actors["board"]>, TopicsOf<Actors["board"]>>;

// With no network, the service worker gives the last answer.
export const me: User | null = await fetch("/auth/me").then((response) => response.json());

/** These asks show at once, wait through an outage or a reload, and take effect exactly once. */
export const local = localFirst({
  name: me ? "board" : undefined,
  callerId: me?.id,
  actors: { board: defineActor({ state: emptyBoard, asks: { ...cardAsks, say() {} } }) },
  predict: { board: ["addCard", "editCard", "moveCard", "deleteCard", "say"] },
  onRejected: ({ error }) => toast(`A change was not saved. ${error.errmsg}`),
});

export const remote = connect<Actors>("/actors", { local, maxDelayMs: 2_000 });

let timer: ReturnType<typeof setTimeout>;

export function toast(text: string) {
  const element = document.querySelector<HTMLElement>("#toast")!;
  element.textContent = text;
  element.showPopover();
  clearTimeout(timer);
  timer = setTimeout(() => element.hidePopover(), 6_000);
}

/** For the other asks: shows the error, and says whether it has worked. */
export async function check(asked: Promise<ActorResult>) {
  const [, error] = await asked;
  if (error) toast(error.errmsg);
  return !error;
}
