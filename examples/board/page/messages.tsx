// Endless scrolling: one live ask shows 120 messages, and that window slides as its ends come near.
import { useActorQuery } from "@greenroom/actors/preact";
import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Message } from "../actors/chat.ts";
import type { BoardRef } from "./client.ts";
import { Avatar } from "./parts.tsx";

const STEP = 50;
const NEAR_PX = 600;

const time = new Intl.DateTimeFormat(undefined, {
  month: "short",
  day: "numeric",
  hour: "numeric",
  minute: "numeric",
});

export function Line(
  { author, note, children }: {
    author: string;
    note: string | number;
    children: ComponentChildren;
  },
) {
  return (
    <>
      <Avatar name={author} />
      <span>
        <b>{author}</b> <small>{typeof note === "number" ? time.format(note) : note}</small>
      </span>
      <span class="text">{children}</span>
    </>
  );
}

function Attachment({ href, name }: { href: string; name: string }) {
  return (
    <a href={href} download={name}>
      {/\.(png|jpe?g|gif|webp)$/i.test(name) && <img src={href} alt="" loading="lazy" />}
      {name}
    </a>
  );
}

interface Props {
  board: BoardRef;
  files: string;
  /** Where to start. Without it, at the end. */
  found?: Message;
  /** A change of this goes to the end. */
  sent: number;
  /** What follows the last message. */
  children: ComponentChildren;
}

export function Messages({ board, files, found, sent, children }: Props) {
  const [upTo, setUpTo] = useState(found && found.id + STEP);
  const { data, loading } = useActorQuery(board, "messages", upTo);
  const list = useRef<HTMLDivElement>(null);
  /** The message that stays where it is while others come and go. With none, the end does. */
  const anchor = useRef(found && { id: `message-${found.id}`, top: 120 });

  function keepPlace() {
    const row = anchor.current && document.getElementById(anchor.current.id);
    list.current!.scrollTop = row
      ? row.offsetTop - anchor.current!.top
      : list.current!.scrollHeight;
  }

  function toLatest() {
    anchor.current = undefined;
    setUpTo(undefined);
  }

  useLayoutEffect(() => void (found || toLatest()), [found, sent]);
  useLayoutEffect(keepPlace, [data, children, sent]);
  useLayoutEffect(() => {
    addEventListener("resize", keepPlace);
    return () => removeEventListener("resize", keepPlace);
  }, []);

  function onScroll() {
    if (!data?.length) return;
    const { scrollTop, scrollHeight, clientHeight } = list.current!;
    const below = scrollHeight - clientHeight - scrollTop;
    const row = [...list.current!.querySelectorAll("article")].find((row) =>
      row.offsetTop >= scrollTop
    );
    anchor.current = row && (upTo || below > 20)
      ? { id: row.id, top: row.offsetTop - scrollTop }
      : undefined;
    if (loading) return;
    const last = data.at(-1)!.id;
    if (scrollTop < NEAR_PX && data[0]!.id > 1) setUpTo(last - STEP);
    else if (below < NEAR_PX && upTo) setUpTo(last < upTo ? undefined : upTo + STEP);
  }

  return (
    <div
      class="messages"
      ref={list}
      onScroll={onScroll}
      tabIndex={0}
      role="group"
      aria-label="Messages"
    >
      {data?.length === 0 && <p>Nobody has written yet.</p>}
      {data?.map(({ id, author, at, text, file }) => (
        <article key={id} id={`message-${id}`} aria-current={id === found?.id}>
          <Line author={author} note={at}>
            {file ? <Attachment href={`${files}/${file}`} name={text} /> : text}
          </Line>
        </article>
      ))}
      {upTo
        ? (
          <button
            type="button"
            class="latest"
            onClick={toLatest}
          >
            To the latest
          </button>
        )
        : children}
    </div>
  );
}
