import { AUTHENTICATED, UNAUTHENTICATED } from "../protocol.ts";
import type { PiecewiseSocket } from "../slow_link/piecewise_socket.ts";
import type { Database } from "./database.ts";
import { areStrangers, callerWith, hintOf } from "./identity.ts";

export interface SignInOwner {
  /** Where earlier pages have left their callers. */
  database(): Database | undefined;
  /** The page is this caller's from now on or, without one, nobody's. `hint` is set if a server says so. */
  become(caller: string | undefined, hint?: string): void;
  /** No server can be reached, and nothing tells whose page it is. Without a token, nothing ever will. */
  stranded(tokenless: boolean): void;
}

/** Follows the attempts to connect, and works out from them whose page this is. */
export class SignIn {
  /** `[type, id]` as JSON: a server's word, or until then the best guess. */
  caller: string | undefined;
  /** The socket on which a server has last accepted the caller. */
  accepted: PiecewiseSocket | undefined;
  /** Cleared once the application has said who it is, or has signed out. */
  guesses = true;
  readonly #owner: SignInOwner;
  #hint = "";
  /** Counts what has been learnt, so that a guess that comes late is dropped. */
  #round = 0;

  constructor(owner: SignInOwner) {
    this.#owner = owner;
  }

  /** With no socket, the token could not be had. */
  dialled(socket: PiecewiseSocket | undefined, token: string | undefined): void {
    if (!socket) return void (this.caller || this.#owner.stranded(true));
    const hint = hintOf(token);
    let answered = false;
    if (this.caller && areStrangers(hint, this.#hint)) this.assume(undefined);
    this.#hint = hint;
    // A cookie cannot be compared, and whoever had one last may not be who is here now.
    const guessing = hint && this.#guess(hint);
    socket.addEventListener("message", ({ data }: MessageEvent) => {
      if (typeof data !== "string" || answered) return;
      if (data.startsWith(AUTHENTICATED)) {
        answered = true;
        this.accepted = socket;
        this.#round++;
        this.#owner.become(this.caller = data.slice(AUTHENTICATED.length), hint);
      } else if (data === UNAUTHENTICATED && !hint) answered = true;
    });
    socket.addEventListener("close", async () => {
      if (answered) return;
      await guessing;
      if (!this.caller) this.#owner.stranded(!hint);
    });
  }

  assume(caller: string | undefined): void {
    this.#round++;
    this.#owner.become(this.caller = caller);
  }

  /** From now on only a server says whose page it is. */
  signOut(): void {
    this.#round++;
    this.guesses = false;
  }

  async #guess(hint: string): Promise<void> {
    const round = this.#round;
    const database = this.guesses ? this.#owner.database() : undefined;
    // A database that fails is reported when the caller's queue is opened.
    const caller = await (database && callerWith(database, hint).catch(() => undefined));
    if (round === this.#round && caller && caller !== this.caller) this.assume(caller);
  }
}
