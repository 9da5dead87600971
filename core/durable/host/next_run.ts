import type { Alarm } from "./alarm.ts";

/** One timer for whatever an actor that is in memory has to do next. */
export class NextRun {
  readonly #alarm: Alarm;
  readonly #run: () => void;
  #time: number | undefined;
  #cancel: (() => void) | undefined;

  constructor(alarm: Alarm, run: () => void) {
    this.#alarm = alarm;
    this.#run = run;
  }

  /** In place of any earlier time. */
  set(time: number | undefined): void {
    if (time === this.#time) return;
    this.#cancel?.();
    this.#time = time;
    if (time === undefined) return;
    this.#cancel = this.#alarm.at(time, () => {
      this.#time = undefined;
      this.#run();
    });
  }
}
