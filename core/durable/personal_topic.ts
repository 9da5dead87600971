// What one connection alone may get travels as a topic of its own, among the actor's others. So it
// keeps its order with them, and passes through a cluster as they do. No client can name such a topic.

const MARK = "\0";

export function isPersonal(name: string): boolean {
  return name[0] === MARK;
}

/** The connection's copy of a topic. Without `topic`, its channel, which carries each `Direct`. */
export function personalTopic(connection: string, topic?: string): string {
  return topic === undefined ? MARK + connection : `${MARK}${connection} ${topic}`;
}

export function parsePersonal(name: string): { connection: string; topic: string | undefined } {
  const space = name.indexOf(" ");
  return space < 0
    ? { connection: name.slice(1), topic: undefined }
    : { connection: name.slice(1, space), topic: name.slice(space + 1) };
}

/** What an actor sends to one connection: an event, or the reason why it ends the connection. */
export type Direct = { event: string; payload: unknown } | { close: string };
