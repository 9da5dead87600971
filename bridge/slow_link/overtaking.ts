// Which of the messages that wait behind a large one may go ahead of it. Order is kept per actor.
import { type Frame, openEnvelope } from "../protocol.ts";

/** An answer's actor, and the number that the next message had when its ask arrived. */
export type AnswerNote = [id: number, actorid: string, askedAt: number];

/** The lane of frames that pass nothing, and of those that nothing passes either. No id is empty. */
const LAST = "";
const BARRIER = null;

/** A message in a send queue. */
export interface Queued {
  readonly text: string;
  /** Rises with each message. The parts of one have its number. */
  readonly number: number;
  readonly queuedAt: number;
  readonly notes: readonly AnswerNote[];
  /** Set once it holds the frames of one lane, which is mostly an actor's id. */
  lane?: string | typeof BARRIER;
  /** It may pass the messages of its own lane that have a lower number than this. */
  passes?: number;
}

function placeOf(
  [kind, first, second]: Frame,
  notes: Map<unknown, AnswerNote>,
): [lane: string | typeof BARRIER, passes?: number] {
  if (/^(sub|unsub|state|value|patch|event|problem)$/.test(kind)) return [first as string];
  if (kind === "ask") return [second as string];
  if (kind === "pong") return [kind];
  if (kind === "abort" || kind === "ping") return [LAST];
  // An answer follows what its ask published, and that cannot be older than the ask.
  const note = (kind === "reply" || kind === "fail") && notes.get(first);
  return note ? [note[1], note[2]] : [BARRIER];
}

/** The message as one for each lane. An actor's frames stay together, so a `c.set` stays whole. */
export function byLane(message: Queued): Queued[] {
  if (message.lane !== undefined) return [message];
  const body = openEnvelope(message.text)?.body;
  const notes = new Map(message.notes.map((note) => [note[0], note]));
  const lanes = new Map<string | typeof BARRIER, { frames: Frame[]; passes: number }>();
  for (const frame of JSON.parse(body ?? "[]") as Frame[]) {
    const [lane, passes = 0] = placeOf(frame, notes);
    const group = lanes.get(lane) ?? { frames: [], passes };
    group.frames.push(frame);
    group.passes = Math.min(group.passes, passes);
    lanes.set(lane, group);
  }
  if (!body || lanes.has(BARRIER)) return [Object.assign(message, { lane: BARRIER })];
  const header = message.text.slice(0, -body.length);
  return [...lanes].sort(([a], [b]) => +(a === LAST) - +(b === LAST)).map((
    [lane, { frames, passes }],
  ) =>
    lanes.size === 1
      ? Object.assign(message, { lane, passes })
      : { ...message, lane, passes, text: header + JSON.stringify(frames) }
  );
}

/** Those of the messages, each of one lane, that are short enough and depend on none that stays. */
export function overtakers(queue: readonly Queued[], maxLength: number): Set<Queued> {
  const going = new Set<Queued>();
  /** By lane, the number of the last message that stays. */
  const staying = new Map<string | undefined, number>();
  for (const message of queue) {
    const { lane, passes = 0, number, text } = message;
    if (lane === BARRIER) break;
    const free = lane !== LAST && (staying.get(lane) ?? -1) < passes;
    if (free && message !== queue[0] && text.length <= maxLength) going.add(message);
    else staying.set(lane, number);
  }
  return going;
}
