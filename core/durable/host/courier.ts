import { Ask } from "../../actor/ask.ts";
import { startTimer } from "../../base/timer.ts";
import { decode } from "../../values/decode.ts";
import type { Command } from "../command.ts";
import type { Lane } from "../parts/outbox/lane.ts";
import { NextRun } from "./next_run.ts";
import type { Records } from "./records.ts";
import type { HostServices } from "./services.ts";
import type { Usage } from "./usage.ts";

/** So many deliveries of one actor start at a time. One that is slow makes room for another. */
const AT_ONCE = 100;
const SLOW_MS = 1_000;

/** Takes an actor's tells to their receivers, as its lanes fall due. */
export class Courier {
  readonly #host: HostServices;
  readonly #usage: Usage;
  readonly #records: Records;
  readonly #next: NextRun;
  readonly #underWay = new Set<Lane>();
  #stopWaiting: (() => void) | undefined;
  #stopped = false;

  constructor({ host, usage }: { host: HostServices; usage: Usage }, records: Records) {
    this.#host = host;
    this.#usage = usage;
    this.#records = records;
    this.#next = new NextRun(host.alarm, () => this.run());
  }

  run(): void {
    if (this.#stopped || this.#host.closed) return this.stop();
    const { outbox } = this.#records;
    for (let lane; this.#underWay.size < AT_ONCE && (lane = outbox.take(Date.now()));) {
      this.#usage.count(this.#deliver(lane));
    }
    if (this.#underWay.size < AT_ONCE) return this.#next.set(outbox.nextAt);
    this.#stopWaiting ??= startTimer(SLOW_MS, () => {
      this.#stopWaiting = undefined;
      this.#underWay.clear();
      this.run();
    });
  }

  /** What is under way stays in the store, and is delivered again. */
  stop(): void {
    this.#stopped = true;
    this.#stopWaiting?.();
    this.#next.set(undefined);
  }

  async #deliver(lane: Lane): Promise<void> {
    const delivery = lane.next();
    const input = lane.tells.get(delivery.tells[0]?.[0] ?? 0)?.input;
    // Volatile, since the outbox sends it again by itself, and the receiver has its own mark.
    const command: Command = {
      operation: "tell",
      input: input === undefined ? input : decode(input),
      volatile: true,
    };
    this.#underWay.add(lane);
    const result = await this.#host.ask(
      Object.assign(new Ask(lane.to, "tell", delivery), { command }),
    );
    this.#underWay.delete(lane);
    if (result[1] && this.#host.closed) return;
    this.#records.outbox.ended(lane, delivery, result);
  }
}
