import { defineActor, PersistentActor, persistTo, type StorageAdapter } from "@greenroom/actors";
import { same } from "./same.js";

const storage: StorageAdapter = localStorage;
const state = (_user: string) => ({ items: [] as string[], draft: "" });

const Cart = defineActor({
  state,
  persist: persistTo({ storage, key: (user: string) => `cart:${user}`, topics: ["items"] }),
  version: 2,
  migrate: (old: { things: string[] }) => ({ items: old.things }),
});
same<string | undefined>()(new Cart("u1").getstore("draft"));
defineActor({ state, persist: persistTo({ storage: null, key: "cart" }) });
// @ts-expect-error: no such state key
defineActor({ state, persist: persistTo({ storage, key: "cart", topics: ["itmes"] }) });
// @ts-expect-error: the input is a string
defineActor({ state, persist: persistTo({ storage, key: (user: number) => `${user}` }) });
// @ts-expect-error: not this version's state
defineActor({ state, migrate: () => ({ items: 1 }) });

export class Theme extends PersistentActor<unknown, { theme: string }> {
  constructor(system?: unknown) {
    super(system);
    this.setupPersistence({ storage, key: "theme", migrate: (theme: string) => ({ theme }) });
    same<string | undefined>()(this.getPersistedValue("theme"));
    // @ts-expect-error: no such topic
    this.setupPersistence({ storage, key: "theme", topics: ["thme"] });
  }
}
