// How far an actor has got with one sender's queue travels as a retained topic. It changes in the same
// step as the state, and passes through a cluster with it, so a client knows what a state includes.

const PREFIX = "\x02mark ";

/** The number of the sender's last ask that the state includes, and that the live results include. */
export type MarkValue = [state: number, live: number];

export function markTopic(sender: string): string {
  return PREFIX + sender;
}

export function isMark(topic: string): boolean {
  return topic.startsWith(PREFIX);
}

export function senderIn(topic: string): string {
  return topic.slice(PREFIX.length);
}
