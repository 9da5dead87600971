/** So many actors are worked on at a time. On a server they share their commits. */
export const AT_ONCE = 64;

/** Runs a bounded number of tasks side by side. After one has failed, no more start. */
export class TaskPool {
  readonly #running = new Set<Promise<void>>();
  #failure: { readonly cause: unknown } | undefined;
  #onEnd: (() => void) | undefined;

  /** Resolves once the task has started. Only one caller may wait at a time. */
  async add(task: () => Promise<unknown>): Promise<void> {
    if (this.#running.size >= AT_ONCE) await new Promise<void>((resolve) => this.#onEnd = resolve);
    if (this.#failure) return await this.finish();
    const running: Promise<void> = task().catch((cause) => this.#failure ??= { cause }).then(() => {
      this.#running.delete(running);
      this.#onEnd?.();
    });
    this.#running.add(running);
  }

  /** Waits for all, and then throws the first failure. */
  async finish(): Promise<void> {
    await Promise.all(this.#running);
    if (this.#failure) throw this.#failure.cause;
  }
}

export async function forEach<Item>(
  items: AsyncIterable<Item> | Iterable<Item>,
  task: (item: Item) => Promise<unknown>,
): Promise<void> {
  const pool = new TaskPool();
  try {
    for await (const item of items) await pool.add(() => task(item));
  } finally {
    await pool.finish();
  }
}
