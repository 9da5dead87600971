// An ask from a sender that keeps a queue: it runs after the one before it, and moves the sender's mark.
import type { Ask } from "../../actor/ask.ts";
import { type ActorError, type ActorResult, failure } from "../../base/result.ts";
import { type AskId, mayPass, withFate } from "../command.ts";
import type { Outcome, Receipt } from "../commit/part.ts";
import { type AskRecord, type Runs, UNANSWERED } from "../parts/reply_log.ts";
import type { Activation } from "./activation.ts";
import type { Work } from "./turn.ts";

/** For each instance, the asks that have begun and not ended, with what is to follow each. */
const underWay = /* @__PURE__ */ new WeakMap<Activation, Map<string, (() => void)[]>>();

const nameOf = (sender: string, number: number | undefined) => `ask ${number} ${sender}`;

/** Unlike the reply log's, it also records a run that has changed nothing, since the mark has to pass it. */
class MarkReceipt implements Receipt {
  readonly name: string;
  readonly earlier: Runs | undefined;
  readonly #activation: Activation;
  readonly #ask: Ask;
  readonly #id: AskId;
  readonly #onEnd: () => void;
  #noted = false;

  constructor(activation: Activation, ask: Ask, id: AskId, onEnd: () => void) {
    this.name = nameOf(id.sender, id.number);
    this.earlier = activation.marks.recordOf(id)?.[2] as Runs | undefined;
    this.#activation = activation;
    this.#ask = ask;
    this.#id = id;
    this.#onEnd = onEnd;
  }

  started(): void {
    this.#note(null);
  }

  ran(runs: Runs, changed: boolean): void {
    if (changed) this.#note([null, UNANSWERED, runs]);
  }

  finished({ result, error, ran }: Outcome, lazily: boolean): void {
    // A refusal stores nothing, so a caller that may not ask cannot take up room.
    if (ran || !error) this.#note(result, lazily && this.#noted);
    this.#onEnd();
  }

  /** One that may have crashed the actor is not run again, as its sender would try for ever. */
  cut(_: ActorError, changed: boolean, suspect: boolean): void {
    if (changed || suspect) this.started();
  }

  #note(record: AskRecord, lazily?: boolean): void {
    const { marks, observers } = this.#activation;
    marks.note(this.#id, record, lazily);
    if (this.#noted) return;
    this.#noted = true;
    const observed = () => marks.observed(this.#id);
    if (observers) observers.whenShown(this.#ask.caller, observed);
    else observed();
  }
}

/** Has `run` carry the ask out, with this share of its `Work`, once the one before it has ended. */
export async function runInOrder(
  activation: Activation,
  ask: Ask,
  id: AskId,
  run: (work: Pick<Work, "receiptIn" | "refusalIn">) => Promise<ActorResult>,
): Promise<ActorResult> {
  const running = underWay.get(activation) ?? new Map<string, (() => void)[]>();
  const name = nameOf(id.sender, id.number);
  const followers = running.get(name) ?? [];
  const before = running.get(nameOf(id.sender, id.after));
  underWay.set(activation, running.set(name, followers));
  function end() {
    if (running.get(name) === followers) running.delete(name);
    for (const follow of followers.splice(0)) follow();
  }

  if (before) await new Promise<void>((resolve) => before.push(resolve));
  const ended = () => activation.closed || activation.runs.stopped;
  let started = false;
  const [data, error] = ended()
    ? failure("ACTOR_STOPPED", `"${ask.actorid}" stopped while the ask waited.`)
    : await run({
      receiptIn: (now) => new MarkReceipt(now, ask, id, end),
      // Again when its turn comes: the ask before it may have been refused, or lost with a commit.
      refusalIn({ marks }) {
        if (started || marks.recordOf(id)?.[2]) return;
        const obstacle = marks.lookUp(id)?.[1] ?? undefined;
        started = !obstacle;
        return obstacle;
      },
    });
  end();
  const lost = await activation.journal.committed();
  if (lost || !error) return lost ? [null, lost] : [data, null];
  const recorded = !ended() && activation.marks.recordOf(id) !== undefined;
  return [null, recorded || !mayPass(error) ? withFate(error, "final") : error];
}
