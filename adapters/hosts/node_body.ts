import { startTimer } from "../../core/base/timer.ts";

/** The longest that a request's headers, or the next bytes of its body, are waited for. */
export const PATIENCE_MS = 300_000;

/** Each byte earns this much patience back, so a body of any size may come at 1 kB a second. */
const MS_PER_BYTE = 1;

/**
 * Read only as it is asked for, and only the time spent waiting for the client counts against it.
 * To cancel it leaves the connection open, for the response.
 */
export function bodyOf(incoming: AsyncIterable<Uint8Array>): ReadableStream<Uint8Array> {
  let chunks: AsyncIterator<Uint8Array> | undefined;
  let leftMs = PATIENCE_MS;
  return new ReadableStream({
    async pull(controller) {
      const began = performance.now();
      const giveUp = () => controller.error(new Error("The request's body comes too slowly."));
      const stop = startTimer(leftMs, giveUp, true);
      const { done, value } = await (chunks ??= incoming[Symbol.asyncIterator]()).next()
        .finally(stop);
      if (done) return controller.close();
      const waitedMs = performance.now() - began;
      leftMs = Math.min(leftMs - waitedMs + value.length * MS_PER_BYTE, PATIENCE_MS);
      controller.enqueue(new Uint8Array(value.buffer, value.byteOffset, value.length));
    },
  }, { highWaterMark: 0 });
}
