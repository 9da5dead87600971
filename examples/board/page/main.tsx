import { ActorProvider } from "@greenroom/actors/preact";
import { render } from "preact";
import type { User } from "../server/session.ts";
import { App } from "./app.tsx";
import { remote } from "./client.ts";
import { SignIn } from "./sign_in.tsx";

// With no network, the service worker gives the last answer.
const me: User | null = await fetch("/auth/me").then((response) => response.json());
if (me) navigator.serviceWorker?.register("/sw.js");

render(
  me
    ? (
      <ActorProvider actors={remote}>
        <App me={me} />
      </ActorProvider>
    )
    : <SignIn />,
  document.querySelector("#app")!,
);
