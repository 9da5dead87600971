import { useState } from "preact/hooks";
import { enterAsGuest, signIn, signUp } from "./account.ts";

export function SignIn() {
  const [name, setName] = useState("");
  return (
    <main class="sign-in">
      <img src="/icon.svg" alt="" width="44" height="44" />
      <h1>Plan together</h1>
      <p>Cards, chat and approvals for your team, online or off.</p>
      <form onSubmit={(event) => (event.preventDefault(), signUp(name))}>
        <label>
          Your name
          <input
            required
            maxLength={40}
            autoComplete="name"
            onInput={(event) => setName(event.currentTarget.value)}
          />
        </label>
        <button type="submit" class="primary">Sign up with a passkey</button>
        <button type="button" onClick={() => enterAsGuest(name.trim())}>Continue as a guest</button>
      </form>
      <button type="button" class="quiet" onClick={() => signIn()}>
        Sign in with your passkey
      </button>
    </main>
  );
}
