import { z } from "zod";
import { type ActorResult, ActorSystem, atomic, defineActor } from "@greenroom/actors";
import {
  type Collection,
  collection,
  type CollectionKey,
  type RowPage,
} from "@greenroom/actors/collection";
import { validated } from "@greenroom/actors/validation";
import { same } from "./same.js";

interface Message {
  by: string;
  text: string;
}

const Room = defineActor({
  state: () => ({ topic: "" }),
  data: {
    messages: collection<Message, number>({
      indexes: {
        author: (message, key) => [message.by, key],
        length: { key: (message) => message.text.length || undefined, version: 2 },
      },
      version: 2,
      migrate: (old) => ({ by: "", text: `${old}` }),
    }),
    names: collection<string, string>(),
    loose: collection(),
  },
  asks: {
    say: (c, text: string) => c.data.messages.append({ by: c.state.topic, text }),
    latest: (c, cursor?: string) => c.data.messages.list({ reverse: true, cursor }),
    edit: atomic(async (c, key: number) => await c.data.messages.get(key) ?? c.fail("GONE")),
    checked: validated(z.string(), atomic((c, name) => c.data.names.get(name))),
    async misuse(c) {
      same<Collection<unknown, CollectionKey>>()(c.data.loose);
      c.data.loose.put([1, ["a"]], new Date());
      // @ts-expect-error: not declared
      c.data.other;
      // @ts-expect-error: wrong value
      c.data.messages.append({ by: "u1" });
      // @ts-expect-error: wrong key
      c.data.messages.put("1", { by: "", text: "" });
      // @ts-expect-error: its keys are not numbers
      c.data.names.append("a");
      // @ts-expect-error: not a key
      c.data.loose.delete(true);
      // @ts-expect-error: a number has no prefix
      await c.data.loose.list({ prefix: 1 });
    },
  },
  init: (c) => same<Promise<number>>()(c.data.names.count()),
  onCreate: (c) => c.data.names.put("a", "b"),
});
const room = new ActorSystem().registerChild("app", "a", new Room());

same<ActorResult<number>>()(await room.ask("say", "Hello"));
same<ActorResult<RowPage<Message, number>>>()(await room.ask("latest"));
same<ActorResult<Message>>()(await room.ask("edit", 1));
same<ActorResult<string | undefined>>()(await room.ask("checked", "a"));

// @ts-expect-error: a boolean is not a key
collection<Message>({ indexes: { empty: (message) => !message.text } });
// @ts-expect-error: not a source
defineActor({ data: { messages: [] } });
// @ts-expect-error: it declares none
defineActor({ asks: { count: (c) => c.data.messages.count() } });
