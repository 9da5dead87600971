import { useEffect, useState } from "preact/hooks";
import type { User } from "../server/session.ts";
import { signOut, signUp } from "./account.ts";
import { BoardPage, Join } from "./board.tsx";
import { local, remote } from "./client.ts";
import { Home } from "./home.tsx";
import { Avatar, useValue } from "./parts.tsx";

/** The address is `#<board>`, or `#<board>/<code>` for an invitation. */
function useAddress() {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => void (onhashchange = () => setHash(location.hash)), []);
  return hash.slice(1).split("/");
}

function Status() {
  const online = useValue(remote.status) === "connected";
  const pending = useValue(local.pending);
  const text = online
    ? (pending ? "Saving…" : "Saved")
    : pending
    ? `Offline, ${pending} unsaved`
    : "Offline";
  return <span id="status" class={online ? "online" : ""}>{text}</span>;
}

export function App({ me }: { me: User }) {
  const [id, code] = useAddress();
  return (
    <>
      <header class="top row">
        <a href="#" class="brand">
          <img src="/icon.svg" alt="" width="24" height="24" /> My boards
        </a>
        <Status />
        <button type="button" class="quiet" popovertarget="account" aria-label="Account">
          <Avatar name={me.name} />
        </button>
        <div id="account" popover="auto">
          <b>{me.name}{me.guest && " (guest)"}</b>
          {me.guest && (
            <button type="button" class="quiet" onClick={() => signUp()}>Add a passkey</button>
          )}
          {me.ownsSite && <a href="/actors/_inspector" target="_blank">Inspector</a>}
          <button type="button" class="quiet" onClick={() => signOut()}>Sign out</button>
        </div>
      </header>
      {!id
        ? <Home me={me} />
        : code
        ? <Join id={id} code={code} />
        : <BoardPage key={id} id={id} me={me} />}
    </>
  );
}
