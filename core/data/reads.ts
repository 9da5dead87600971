// Who has read what of an actor's data, and which of them a write touches.
//
// A source names each thing that can change by a text, its mark, which starts with `scopeOf` its
// name. A read is a mark or a range of marks, and a write is a list of marks. A collection has marks
// for its rows, index entries and count; a database needs only one for each table.
//
//     const reads = new Reads(data.watch, () => runAgainSoon());
//     const result = await handler({ data: data.reading(reads) });
//     // `reads.touched` says whether the result is out of date already. Later: `reads.close()`.
//
// A write that changes what a read gave always touches it. A `put` or `delete` is made without a look
// at the stored row, so it may touch a `count`, or a read of its key, that it turns out not to change.

/** One mark, or those from `from` up to and not including `to`. */
export type Span = readonly [from: string, to?: string];

interface Interest {
  readonly span: Span;
  /** What each of its marks starts with. */
  readonly stem: string;
  readonly touch: () => void;
}

/** No scope is the start of another. */
export function scopeOf(source: string): string {
  return JSON.stringify(source);
}

export function covers([from, to]: Span, mark: string): boolean {
  return to === undefined ? mark === from : from <= mark && mark < to;
}

function stemOf([from, to = from]: Span): string {
  let length = 0;
  while (length < from.length && from[length] === to[length]) length++;
  return from.slice(0, length);
}

/** All the reads of one instance's data. A write looks only at those that share a stem with it. */
export class Watch {
  /** By the length of the stem, then by the stem. */
  readonly #interests = new Map<number, Map<string, Set<Interest>>>();
  /** For each read in flight, the marks that have been written since it began. */
  readonly #logs = new Set<string[]>();

  /** If not, a source need not work out a write's marks. */
  get watched(): boolean {
    return this.#interests.size + this.#logs.size > 0;
  }

  wrote(marks: readonly string[]): void {
    for (const log of this.#logs) log.push(...marks);
    for (const [length, byStem] of this.#interests) {
      for (const mark of marks) {
        byStem.get(mark.slice(0, length))?.forEach(({ span, touch }) =>
          covers(span, mark) && touch()
        );
      }
    }
  }

  /** Returns its undoing. */
  add(span: Span, touch: () => void): () => void {
    const interest = { span, stem: stemOf(span), touch };
    const { stem } = interest;
    const byStem = this.#interests.get(stem.length) ?? new Map<string, Set<Interest>>();
    const alike = byStem.get(stem) ?? new Set();
    this.#interests.set(stem.length, byStem.set(stem, alike.add(interest)));
    return () => {
      alike.delete(interest);
      if (!alike.size) byStem.delete(stem);
      if (!byStem.size) this.#interests.delete(stem.length);
    };
  }

  /** Notes the marks that are written until the function that it returns is called, which gives them. */
  log(): () => string[] {
    const log: string[] = [];
    this.#logs.add(log);
    return () => (this.#logs.delete(log), log);
  }
}

/** What one run of a handler has read. It is told of the first write that touches that, and no other. */
export class Reads {
  touched = false;
  readonly #watch: Watch;
  readonly #onTouched: (() => void) | undefined;
  /** Unset once it is closed. */
  #undoings: (() => void)[] | undefined = [];

  /** `onTouched` is called in the middle of a write, so it must do no more than note that. */
  constructor(watch: Watch, onTouched?: () => void) {
    this.#watch = watch;
    this.#onTouched = onTouched;
  }

  add(spans: readonly Span[]): void {
    for (const span of spans) this.#undoings?.push(this.#watch.add(span, this.#touch));
  }

  /**
   * For a read that shows the data as it is now, and learns only later how far it has reached. Call
   * what this returns with the spans, in any case: writes made meanwhile are held against them.
   */
  begin(): (spans: readonly Span[]) => void {
    const written = this.#watch.log();
    return (spans) => {
      if (written().some((mark) => spans.some((span) => covers(span, mark)))) this.#touch();
      this.add(spans);
    };
  }

  close(): void {
    this.#undoings?.forEach((undo) => undo());
    this.#undoings = undefined;
  }

  readonly #touch = () => {
    if (!this.#undoings) return;
    this.touched = true;
    this.close();
    this.#onTouched?.();
  };
}
