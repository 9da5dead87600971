import {
  useActorAsk,
  useActorError,
  useActorQuery,
  useActorSubscribe,
  useDurableActors,
} from "@greenroom/actors/preact";
import { useEffect, useState } from "preact/hooks";
import type { Person } from "../actors/state.ts";
import { Chat } from "./chat.tsx";
import { type Actors, remote } from "./client.ts";
import { Columns } from "./columns.tsx";
import { Cursors } from "./cursors.tsx";
import { Members } from "./members.tsx";
import { Avatar, Notice, useValue } from "./parts.tsx";

export function Join({ id, code }: { id: string; code: string }) {
  const { call, error } = useActorAsk(useDurableActors<Actors>().ref("board", id), "join");
  useEffect(() => void call(code).then(([, error]) => error || location.replace(`#${id}`)), [
    id,
    code,
  ]);
  return <Notice>{error?.errmsg ?? "Joining…"}</Notice>;
}

export function BoardPage({ id, me }: { id: string; me: Person }) {
  const board = useDurableActors<Actors>().ref("board", id);
  const title = useActorSubscribe(board, "title");
  const members = useActorSubscribe(board, "members");
  const error = useActorError(board, "members");
  const online = useActorQuery(board, "online", undefined).data;
  const connected = useValue(remote.status) === "connected";
  const [showsMembers, showMembers] = useState(false);

  if (error?.errcode === "FORBIDDEN") return <Notice>You are not a member of this board.</Notice>;
  if (error?.errcode === "ACTOR_NOT_FOUND") return <Notice>There is no such board.</Notice>;
  const role = members?.get(me.id)?.role;
  if (!members || !role) return <Notice>{error?.errmsg ?? "Loading…"}</Notice>;
  const present = [...members].filter(([id]) => id === me.id || (connected && online?.has(id)));

  return (
    <main class="board">
      <section class="work">
        <header class="row">
          <h1>{title}</h1>
          <span class="present" role="group" aria-label="Here now">
            {present.map(([id, { name }]) => <Avatar key={id} name={name} />)}
          </span>
          <button type="button" onClick={() => showMembers(true)}>Members</button>
        </header>
        <Cursors board={board} others={present.map(([id]) => id).filter((id) => id !== me.id)}>
          <Columns board={board} members={members} role={role} />
        </Cursors>
      </section>
      <Chat board={board} id={id} mayWrite={role !== "viewer"} />
      {showsMembers && (
        <Members
          board={board}
          id={id}
          members={members}
          role={role}
          onClose={() => showMembers(false)}
        />
      )}
    </main>
  );
}
