import { onAbort } from "../../base/cancellation.ts";
import type { Body } from "./call.ts";

export interface BodyWatcher {
  /** Sees each chunk, and `undefined` for the end, before it is passed on. It may wait, or abort the signal. */
  check?(chunk: Uint8Array | undefined): unknown;
  /** Called once, unless the signal aborts first. */
  ended(how: "read" | "cancelled" | "failed", error?: unknown): void;
}

/** The same bytes, read only as they are asked for. When `signal` aborts, the body fails. */
export function watchedBody(source: Body, signal: AbortSignal, watcher: BodyWatcher): Body {
  const reader = source.getReader();
  const release = (reason: unknown) => void reader.cancel(reason).catch(() => {});
  let stopListening: (() => void) | undefined;
  let open = true;
  function end(...outcome: Parameters<BodyWatcher["ended"]>) {
    open = false;
    stopListening?.();
    watcher.ended(...outcome);
  }
  return new ReadableStream({
    start(controller) {
      const cut = () => (open = false, controller.error(signal.reason), release(signal.reason));
      if (signal.aborted) cut();
      else stopListening = onAbort(signal, cut);
    },
    async pull(controller) {
      try {
        const { done, value } = await reader.read();
        if (!done && !(value instanceof Uint8Array)) {
          throw new TypeError(
            `A body's chunks must be Uint8Arrays, but got ${typeof value}. For text, use a TextEncoderStream.`,
          );
        }
        if (open) await watcher.check?.(value);
        if (!open) return;
        if (done) (controller.close(), end("read"));
        else controller.enqueue(value);
      } catch (error) {
        if (!open) return;
        release(error);
        // The cause is for the watcher. Whoever reads may be a client.
        controller.error(cutShort("The body was cut short."));
        end("failed", error);
      }
    },
    cancel(reason) {
      release(reason);
      if (open) end("cancelled");
    },
  }, { highWaterMark: 0 });
}

/** The reason with which a signal aborts and a body fails. */
export function cutShort(message: string): Error {
  return Object.assign(new Error(message), { name: "AbortError" });
}
