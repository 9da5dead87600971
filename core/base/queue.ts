/** First in, first out, with removal from the middle; every operation is constant-time. */
export class Queue<T> extends Set<T> {
  /** A fresh iterator would step over every slot that earlier shifts have emptied. */
  #front: Iterator<T> | undefined;

  shift(): T | undefined {
    if (!this.size) return;
    const item = (this.#front ??= this.values()).next().value;
    super.delete(item);
    return item;
  }

  override delete(item: T): boolean {
    const deleted = super.delete(item);
    // An iterator that stands still keeps each table that the set has outgrown alive.
    if (deleted) this.#front = undefined;
    return deleted;
  }
}
