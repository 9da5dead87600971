import { useActorQuery, useActorSubscribe } from "@greenroom/actors/preact";
import { useMemo, useState } from "preact/hooks";
import type { Message } from "../actors/chat.ts";
import { type BoardRef, check, local, me, toast } from "./client.ts";
import { Line, Messages } from "./messages.tsx";
import { takeText, useValue } from "./parts.tsx";

function Results(
  { board, typed, onPick }: { board: BoardRef; typed: string; onPick(message: Message): void },
) {
  const { data, loading } = useActorQuery(board, "search", typed);
  return (
    <div class="messages" role="group" aria-label="Results" aria-busy={loading}>
      {data?.length === 0 && <p>No message has those words.</p>}
      {data?.map((message) => (
        <button
          key={message.id}
          type="button"
          class="result"
          onClick={() => onPick(message)}
        >
          <Line author={message.author} note={message.at}>{message.text}</Line>
        </button>
      ))}
    </div>
  );
}

export function Chat({ board, id, mayWrite }: { board: BoardRef; id: string; mayWrite: boolean }) {
  const answer = useActorSubscribe(board, "answer");
  const model = useActorQuery(board, "model", undefined);
  const unconfirmed = useValue(useMemo(() => local.unconfirmed(board), [board]));
  const [typed, setTyped] = useState("");
  const [found, setFound] = useState<Message>();
  const [sent, setSent] = useState(0);
  const show = (message?: Message) => (setTyped(""), setFound(message), setSent(sent + 1));
  const raw = `/actors/board/${id}/raw`;

  async function upload(input: HTMLInputElement) {
    const file = input.files![0]!;
    input.value = "";
    show();
    const url = `${raw}/upload?${new URLSearchParams({ name: file.name })}`;
    const response = await fetch(url, { method: "POST", body: file }).catch(() => {});
    if (!response?.ok) {
      toast(`${file.name} was not sent. It needs a connection, and at most 10 MB.`);
    }
  }

  function send(text: string, button?: string) {
    show();
    if (button === "assistant") check(board.ask("askAssistant", text));
    else board.ask("say", text);
  }

  return (
    <aside class="chat" aria-label="Chat">
      <header class="row">
        <h2>Chat</h2>
        <input
          type="search"
          aria-label="Search messages"
          placeholder="Search messages"
          maxLength={200}
          value={typed}
          onInput={(event) => setTyped(event.currentTarget.value)}
        />
      </header>
      {typed.trim()
        ? <Results board={board} typed={typed} onPick={show} />
        : (
          <Messages board={board} files={`${raw}/files`} found={found} sent={sent}>
            {unconfirmed.filter(({ asktype }) => asktype === "say").map(({ payload }, at) => (
              <article key={at} class="unsent">
                <Line author={me!.name} note="Sending…">{`${payload}`}</Line>
              </article>
            ))}
            {answer && (
              <article class="answer">
                <Line author="Assistant" note="is writing…">{answer.text}</Line>
              </article>
            )}
          </Messages>
        )}
      <form onSubmit={takeText(send)}>
        {mayWrite && (
          <>
            <input
              name="text"
              aria-label="Message"
              placeholder="Write to the team, or ask the assistant"
              required
              maxLength={4_000}
              autoComplete="off"
            />
            <div class="row">
              <button type="submit" class="primary">Send</button>
              <button type="submit" value="assistant" disabled={!!answer}>Ask the assistant</button>
              <label class="attach">
                Attach<input type="file" onChange={(event) => upload(event.currentTarget)} />
              </label>
            </div>
          </>
        )}
        {!model.loading && (
          <small id="model">The assistant uses {model.data ?? "a mock model"}.</small>
        )}
      </form>
    </aside>
  );
}
