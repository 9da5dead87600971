import FakeTimers from "@sinonjs/fake-timers";

/** Wraps a test so that it runs on a fake clock. Deno does not undo `node:test`'s mock timers. */
export function withClock(test) {
  return async () => {
    const clock = FakeTimers.install({
      now: Date.UTC(2030, 0, 1),
      toFake: ["setTimeout", "clearTimeout", "setInterval", "clearInterval", "Date"],
    });
    try {
      await test(clock);
    } finally {
      clock.uninstall();
    }
  };
}
