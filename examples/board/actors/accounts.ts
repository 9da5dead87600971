// Only the server's own code reaches these: see server/auth.ts.
import { defineActor } from "@greenroom/actors";
import type { WebAuthnCredential } from "@simplewebauthn/server";
import type { Person } from "./state.ts";

export const CHALLENGE_MS = 5 * 60_000;

/** The challenge is the key. For a sign-up, it holds who is signing up. */
export const Challenge = defineActor({
  create: "explicit",
  state: (person: Person | null) => ({ person }),
  onCreate: (c) => c.schedule.after(CHALLENGE_MS, "take"),
  asks: {
    /** Works once, for the first answer or for the schedule. */
    take(c) {
      c.erase();
      return c.state.person;
    },
  },
});

/** The credential's id is the key. */
export const Passkey = defineActor({
  create: "explicit",
  state: (passkey: { person: Person; credential: WebAuthnCredential }) => passkey,
  asks: {
    read: (c) => c.state,
    used(c, counter: number) {
      const { credential } = c.state;
      if (counter > credential.counter) c.set({ credential: { ...credential, counter } });
    },
  },
});

/** There is one. The first who signs in owns the site, and may use the inspector. */
export const Site = defineActor({
  state: () => ({ owner: "" }),
  asks: {
    claim(c, id: string) {
      if (!c.state.owner) c.set({ owner: id });
      return c.state.owner === id;
    },
  },
});
