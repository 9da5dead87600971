import { PIECE } from "../protocol.ts";
import { type AnswerNote, byLane, overtakers, type Queued } from "./overtaking.ts";

// Sizes are in characters. A piece is an eighth of the window, within these bounds.
const MIN_PIECE = 2 ** 13;
const MAX_PIECE = 2 ** 16;
const MIN_WINDOW = 2 ** 14;
const MAX_WINDOW = 2 ** 21;

/** The window grows while pieces queue in the network for less than this, and shrinks otherwise. */
const TARGET_DELAY_MS = 500;

/** Messages keep their order until one has waited this long. Then short ones may go ahead. */
const OVERTAKE_AFTER_MS = 1_000;
const MAX_OVERTAKER = 2 ** 15;

const NO_NOTES: readonly AnswerNote[] = [];

/**
 * Sends long messages in pieces, and only a window of those ahead of the peer's receipts. The rest
 * waits here, where short messages can pass it, and not in the network, where they cannot.
 */
export class SendQueue {
  /** The number of the next message. */
  next = 0;
  /** The characters that have gone out in pieces and have no receipt yet. */
  inFlight = 0;
  readonly #send: (text: string) => void;
  #queue: Queued[] = [];
  #queuedLength = 0;
  /** How much of the first message has gone out. */
  #sent = 0;
  #notes: AnswerNote[] | undefined;
  readonly #pieces: { length: number; sentAt: number }[] = [];
  #window = 2 * MIN_WINDOW;
  #fastestMs = Infinity;

  constructor(send: (text: string) => void) {
    this.#send = send;
  }

  /** The characters that wait behind the message that is under way. */
  get backlog(): number {
    return this.#queuedLength - (this.#queue[0]?.text.length ?? 0);
  }

  get #pieceLength(): number {
    return Math.min(Math.max(this.#window >> 3, MIN_PIECE), MAX_PIECE);
  }

  /** Describes an answer that the next message holds. */
  note(note: AnswerNote): void {
    (this.#notes ??= []).push(note);
  }

  add(text: string): void {
    const notes = this.#notes ?? NO_NOTES;
    this.#notes = undefined;
    if (!this.#queue.length && text.length <= this.#pieceLength) return this.#send(text);
    this.#queuedLength += text.length;
    const waiting = this.#queue.push({ text, number: this.next++, queuedAt: Date.now(), notes });
    if (waiting === 1) this.#fill(this.#window);
  }

  /** The oldest piece has arrived. Returns when it was sent, unless there is none. */
  receipt(): number | undefined {
    const piece = this.#pieces.shift();
    if (!piece) return;
    const tookMs = Date.now() - piece.sentAt;
    this.inFlight -= piece.length;
    this.#fastestMs = Math.min(this.#fastestMs, tookMs);
    const change = tookMs - this.#fastestMs < TARGET_DELAY_MS ? piece.length : -piece.length / 2;
    this.#window = Math.min(Math.max(this.#window + change, MIN_WINDOW), MAX_WINDOW);
    if (Date.now() - (this.#queue[0]?.queuedAt ?? Infinity) >= OVERTAKE_AFTER_MS) this.#overtake();
    this.#fill(this.#window);
    return piece.sentAt;
  }

  /** Sends all that is left, for a socket that is about to close. */
  flush(): void {
    this.#fill(Infinity);
  }

  #fill(window: number): void {
    let done = 0;
    for (const { text } of this.#queue) {
      if (!this.#sent && text.length <= this.#pieceLength) this.#send(text);
      else {
        while (this.#sent < text.length && this.inFlight < window) this.#sendPiece(text);
        if (this.#sent < text.length) break;
      }
      this.#sent = 0;
      this.#queuedLength -= text.length;
      done++;
    }
    this.#queue.splice(0, done);
  }

  #sendPiece(text: string): void {
    const start = this.#sent;
    const end = start + this.#pieceLength;
    // Half a surrogate pair would not survive as UTF-8.
    const piece = text.slice(start, text.codePointAt(end - 1)! > 0xffff ? end + 1 : end);
    this.#sent += piece.length;
    this.inFlight += piece.length;
    this.#pieces.push({ length: piece.length, sentAt: Date.now() });
    this.#send(`${PIECE}${start} ${text.length}\n${piece}`);
  }

  #overtake(): void {
    const sorted = this.#queue.flatMap(byLane);
    // A message under way that held several actors' frames starts again, as several.
    if (sorted[0] !== this.#queue[0]) this.#sent = 0;
    const going = overtakers(sorted, MAX_OVERTAKER);
    this.#queue = sorted.filter((message) => !going.has(message));
    this.#queuedLength = this.#queue.reduce((sum, { text }) => sum + text.length, 0);
    for (const { text } of going) this.#send(text);
  }
}
