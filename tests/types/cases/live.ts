import { ActorSystem, atomic, defineActor } from "@greenroom/actors";
import { injectActorQuery } from "@greenroom/actors/angular";
import { connect } from "@greenroom/actors/client";
import { collection } from "@greenroom/actors/collection";
import { live, observe } from "@greenroom/actors/live";
import { useActorQuery } from "@greenroom/actors/react";
import { actorQuery } from "@greenroom/actors/svelte";
import { MockActorRef } from "@greenroom/actors/testing";
import { validated } from "@greenroom/actors/validation";
import { useActorQuery as useVueQuery } from "@greenroom/actors/vue";
import { get, writable } from "svelte/store";
import { z } from "zod";
import { same } from "./same.js";

const Room = defineActor({
  state: () => ({ title: "" }),
  data: { lines: collection<string>() },
  asks: {
    say: atomic((c, text: string) => c.data.lines.append(text)),
    title: live((c) => c.state.title || c.fail("UNTITLED")),
    latest: live(async (c, { limit }: { limit: number }) =>
      (await c.data.lines.list({ limit })).items.map(({ value }) => value)
    ),
    outer: validated(z.number(), live((c, length) => c.state.title.slice(0, length))),
    inner: live(validated(z.number(), (c, length) => c.state.title.length > length)),
    // @ts-expect-error: there is no such key.
    wrong: live((c) => c.state.missing),
  },
});
const local = new ActorSystem().registerChild("app", "room", new Room());
const remote = connect<{ room: typeof Room }>("/actors").ref("room", "lobby");

observe(local, "latest", { limit: 1 }, ([lines, error]) => error ?? same<string[]>()(lines));
observe(remote, "title", undefined, ([title]) => same<string | null>()(title));
observe(remote, "outer", 1, ([text]) => same<string | null>()(text));
observe(remote, "inner", 1, ([longer]) => same<boolean | null>()(longer));
observe(new MockActorRef(), "any", { at: "all" }, ([data]) => same<unknown>()(data));
// @ts-expect-error: there is no such ask.
observe(remote, "latset", { limit: 1 }, () => {});
// @ts-expect-error: the payload is wrong.
observe(remote, "latest", { limit: "1" }, () => {});

same<string[] | null>()(useActorQuery(remote, "latest", { limit: 1 }).data);
same<string | null>()(useActorQuery(local, "title").data);
same<string[] | null>()(useVueQuery(() => remote, "latest", () => ({ limit: 1 })).data.value);
same<string[] | null>()(get(actorQuery(remote, "latest", writable({ limit: 1 })).data));
same<string[] | null>()(injectActorQuery(remote, "latest", () => ({ limit: 1 })).data());
// @ts-expect-error: the payload is missing.
useActorQuery(remote, "latest");
// @ts-expect-error: the payload is wrong.
useVueQuery(remote, "latest", () => 1);
// @ts-expect-error: there is no such ask.
actorQuery(remote, "latset");
// @ts-expect-error: the payload is missing.
injectActorQuery(remote, "latest");
