import type { SpanText, Tracer } from "../actor/tracer.ts";
import type { ActorError } from "../base/result.ts";
import type { History, Path } from "./history.ts";
import type { Peers } from "./peers.ts";
import type { Task } from "./task.ts";

/** Keeps what a run does in the trace of its start, whichever ask or host has made it go on. */
export class RunTracing {
  readonly #tracer: Tracer;
  readonly #actorid: string;
  readonly #history: History;

  constructor(tracer: Tracer, actorid: string, history: History) {
    this.#tracer = tracer;
    this.#actorid = actorid;
    this.#history = history;
  }

  get current(): SpanText {
    return this.#tracer.current(this.#actorid);
  }

  inRun<Result>(work: () => Result): Result {
    return this.#tracer.within(this.#history.run?.span, work);
  }

  around(peers: Peers): Peers {
    return {
      tell: (...args) => this.inRun(() => peers.tell(...args)),
      request: (...args) => this.inRun(() => peers.request(...args)),
      reply: (...args) => this.inRun(() => peers.reply(...args)),
    };
  }

  ended(status: string, error: ActorError | undefined): void {
    const run = { actorid: this.#actorid, span: this.#history.run?.span };
    this.#tracer.runEnded(run, status, error?.errcode);
  }

  /** Its span is named without the numbers of rounds, so that it is the same for each. */
  step<Value>({ id, kind }: Task, attempt: number, work: () => Promise<Value>): Promise<Value> {
    const names = (JSON.parse(id) as Path).filter((part) => typeof part === "string");
    const [name, span] = [`${kind} ${names.join("/")}`, this.#history.run!.span];
    return this.#tracer.step({ actorid: this.#actorid, name, attempt, span }, work);
  }
}
