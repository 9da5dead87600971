import type { Caller } from "../base/types.ts";
import { startTimer } from "../base/timer.ts";
import type { Observation } from "./observation.ts";

/** The longest that a reply waits. It is well under the time that any client waits for one. */
const MAX_HOLD_MS = 2_000;

interface Held {
  /** The observations have to be right for this clock, or a later one. */
  readonly clock: number;
  readonly release: () => void;
  readonly stopTimer: () => void;
}

interface Party {
  readonly observations: Set<Observation>;
  /** In the order of the replies, which is kept. */
  readonly held: Held[];
}

function nameOf(caller: Caller | undefined): string {
  return caller ? `${caller.type} ${caller.id}` : "";
}

function lags(observation: Observation, clock: number): boolean {
  return observation.behind && !observation.late && observation.shownAt < clock;
}

/** Each caller's observations, and the replies that wait for them. Nobody waits for another's. */
export class HeldReplies {
  readonly #parties = new Map<string, Party>();
  readonly #waiting = new Set<Party>();

  countOf(caller: Caller): number {
    return this.#parties.get(nameOf(caller))?.observations.size ?? 0;
  }

  add(observation: Observation): void {
    const name = nameOf(observation.observer.caller);
    const party = this.#parties.get(name) ?? { observations: new Set(), held: [] };
    this.#parties.set(name, party);
    party.observations.add(observation);
  }

  remove(observation: Observation): void {
    const name = nameOf(observation.observer.caller);
    const party = this.#parties.get(name)!;
    party.observations.delete(observation);
    if (!party.observations.size) this.#parties.delete(name);
    this.#releaseIn(party);
  }

  /** With a clock of -1 it waits only for the replies before it. */
  hold(caller: Caller | undefined, clock: number, release: () => void): void {
    const party = this.#parties.get(nameOf(caller));
    if (!party || (!party.held.length && !this.#lags(party, clock))) return release();
    const stopTimer = startTimer(MAX_HOLD_MS, () => {
      for (const one of party.observations) one.late ||= lags(one, clock);
      this.#releaseIn(party);
    });
    party.held.push({ clock, release, stopTimer });
    this.#waiting.add(party);
  }

  /** Call it when results have been shown. */
  releaseDue(): void {
    for (const party of this.#waiting) this.#releaseIn(party);
  }

  #lags({ observations }: Party, clock: number): boolean {
    for (const one of observations) if (lags(one, clock)) return true;
    return false;
  }

  #releaseIn(party: Party): void {
    const { held } = party;
    const stays = held.findIndex(({ clock }) => this.#lags(party, clock));
    for (const { release, stopTimer } of held.splice(0, stays < 0 ? held.length : stays)) {
      stopTimer();
      release();
    }
    if (!held.length) this.#waiting.delete(party);
  }
}
