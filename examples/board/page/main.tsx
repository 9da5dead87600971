import { ActorProvider } from "@greenroom/actors/preact";
import { render } from "preact";
import { App } from "./app.tsx";
import { me, remote } from "./client.ts";
import { SignIn } from "./sign_in.tsx";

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
