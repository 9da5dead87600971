import { useActorSubscribe, useDurableActors } from "@greenroom/actors/preact";
import { useState } from "preact/hooks";
import type { Person } from "../actors/state.ts";
import { type Actors, check } from "./client.ts";
import { hueOf, takeText } from "./parts.tsx";

export function Home({ me }: { me: Person }) {
  const { ref } = useDurableActors<Actors>();
  const boards = useActorSubscribe(ref("myBoards", me.id), "boards");
  const [busy, setBusy] = useState(false);

  async function create(title: string, sample = false) {
    const id = crypto.randomUUID();
    setBusy(true);
    if (await check(ref("board", id).create({ title, sample }))) location.hash = id;
    setBusy(false);
  }

  return (
    <main class="home" aria-busy={busy}>
      <h1>My boards</h1>
      <ul>
        {[...boards ?? []].map(([id, { title, role }]) => (
          <li key={id}>
            <a href={`#${id}`} style={hueOf(title)}>
              <b>{title}</b> <small>{role}</small>
            </a>
          </li>
        ))}
      </ul>
      {boards?.size === 0 && <p>You have no boards yet.</p>}
      <form class="row" onSubmit={takeText((title) => create(title))}>
        <input
          name="text"
          aria-label="New board"
          placeholder="Name a new board"
          required
          maxLength={80}
        />
        <button type="submit" class="primary" disabled={busy}>Create</button>
      </form>
      <button type="button" disabled={busy} onClick={() => create("Spring launch", true)}>
        Try a sample board, with 50,000 messages
      </button>
    </main>
  );
}
