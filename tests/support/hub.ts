/** A broadcast medium in memory, which delivers in microtasks and so suits a fake clock. */
export class Hub {
  /** Every message that was sent. */
  log = [];
  /** Return false to lose a message. */
  filter = () => true;
  #ends = new Set();

  /** A transport. While its `frozen` is set, it neither sends nor hears. */
  transport() {
    const end = {
      listen: (listener) => void this.#ends.add(Object.assign(end, { listener })),
      send: (message) => end.frozen || this.inject(message, end),
      close: () => void this.#ends.delete(end),
    };
    return end;
  }

  inject(message, from) {
    this.log.push(message);
    if (!this.filter(message)) return;
    for (const end of this.#ends) {
      if (end !== from) {
        Promise.resolve().then(() =>
          this.#ends.has(end) && !end.frozen && end.listener.message(message)
        );
      }
    }
  }

  /** The frames sent so far, of the given kinds. */
  frames(...kinds) {
    return this.log.flatMap((message) => JSON.parse(message.split("\n")[1])).filter(([kind]) =>
      kinds.includes(kind)
    );
  }
}
