import type { Ask } from "../core/actor/ask.ts";
import { INTERNALS } from "../core/base/internals.ts";
import type { Change, Hooks, Observed } from "../core/system/observer.ts";
import { expectAmounts, expectFunction } from "../core/base/options.ts";
import { logError } from "../core/base/report.ts";
import { type ActorError, type ActorResult, messageOf } from "../core/base/result.ts";
import { Topics } from "../core/topics/topics.ts";
import { Actors, type ActorView } from "./actors.ts";
import { CallStack, captureCallSite } from "./call_stack.ts";
import { changesBetween } from "./changes.ts";
import { changesInPatch } from "./patch_changes.ts";
import { clip, Previewer } from "./preview.ts";
import { Stats } from "./stats.ts";
import type { AskStatsRow, DevToolsEvent, DiffEntry, Redact } from "./types.ts";
import { carriesLive } from "../core/topics/live_topic.ts";
import { isPersonal, parsePersonal } from "../core/durable/personal_topic.ts";
import { liveLabel } from "./live_label.ts";

const SECRETS =
  /pass(word|wd|code|phrase)|secret|token|authorization|credential|cookie|(api|private|signing).?key|card.?number|cv[cv]/i;

/** The settings of a recorder, which can also be changed later. */
export type DevToolsOptions = Partial<
  Pick<ActorDevTools, "slowAskThresholdMs" | "captureCallSites" | "maxLogSize" | "redact">
>;

export function now(): number {
  return performance.timeOrigin + performance.now();
}

/** Records what actors do. Assign it to the `devtools` of a system, a bridge client or a durable host. */
export class ActorDevTools {
  /** An ask that takes this long is marked as slow. */
  slowAskThresholdMs = 500;
  /** Whether each ask records the stack of its caller, which is slow. */
  captureCallSites = false;
  /** How many events the log keeps. */
  maxLogSize = 200;
  /** The keys, topics and asks whose values are never recorded. By default, passwords, tokens and the like. */
  redact: Redact = SECRETS;
  /** @internal */
  readonly [INTERNALS]: Actors = new Actors();
  readonly #stats = new Stats();
  readonly #previewer = new Previewer();
  readonly #stack = new CallStack();
  readonly #listeners = new Topics({ report: logError });
  /** Up to twice the size, so that it is cut only now and then. */
  #log: DevToolsEvent[] = [];
  #count = 0;

  /** Makes a recorder that watches nothing yet. */
  constructor(options: DevToolsOptions = {}) {
    expectAmounts({
      slowAskThresholdMs: options.slowAskThresholdMs,
      maxLogSize: options.maxLogSize,
    });
    Object.assign(
      this,
      Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
    );
  }

  /** Vue leaves an object with a tag of its own unproxied, which private fields depend on. */
  get [Symbol.toStringTag](): string {
    return "ActorDevTools";
  }

  /** The last events, oldest first. */
  getLog(): DevToolsEvent[] {
    return this.#log.slice(Math.max(this.#log.length - this.maxLogSize, 0));
  }

  /** Figures for each actor and ask, over all asks since the last `clear()`. */
  getStats(): AskStatsRow[] {
    return this.#stats.rows();
  }

  /** Calls the listener with each event. Returns its undoing. */
  subscribe(listener: (event: DevToolsEvent) => void): () => void {
    expectFunction(listener, "listener");
    const subscription = {
      topic: "",
      callback: (_: string, event: unknown) => listener(event as DevToolsEvent),
    };
    this.#listeners.add(subscription);
    return () => this.#listeners.remove(subscription);
  }

  /** Empties the log, the figures and the counts of calls. */
  clear(): void {
    this.#log = [];
    this.#stats.clear();
    for (const actor of this[INTERNALS].all.values()) actor.clear();
  }

  /** Called on assignment. Its argument and result are not public API. */
  observe(source: never): unknown;
  observe(source: Observed): Hooks {
    const actor = (id: string) => this[INTERNALS].get(source, id);
    for (const [id, { topics, life }] of source.cells ?? []) {
      if (life === "pending" && !source.kind) continue;
      const view = actor(id);
      view.lived("register");
      for (const [topic, value] of topics.retained()) {
        if (isPersonal(topic) && !carriesLive(topic)) continue;
        const [name, label, live] = this.#namesOf(topic);
        view.retained(label, { value: this.#preview(value, name), diff: undefined, live });
      }
    }
    return {
      life: (event, id, reason) => {
        const view = actor(id);
        this.#record({
          type: view.lived(event),
          actorid: view.name,
          ...event === "crash" && { payload: this.#preview(reason, "") },
        });
      },
      publish: (id, topic, data, retained, topics, change) => {
        this.#published(actor(id), messageOf(topic), data, retained, change);
        this.#stack.enterDelivery(topics);
      },
      ask: (ask) =>
        this.#asked(
          actor(ask.actorid),
          ask,
          ask.from ? actor(ask.from).name : this.#stack.current(),
        ),
      detach: () => this[INTERNALS].forget(source),
    };
  }

  #published(
    actor: ActorView,
    topic: string,
    data: unknown,
    retained: boolean,
    change?: Change,
  ): void {
    const [name, label, live] = this.#namesOf(topic);
    const payload = this.#preview(data, name);
    const last = retained ? actor.topics.get(label) : undefined;
    const diff = last && (this.#changesIn(name, change) ?? changesBetween(last.value, payload));
    if (retained) actor.retained(label, { value: payload, diff, live });
    this.#record({ type: "publish", actorid: actor.name, topic: label, retained, payload, diff });
  }

  /** The name by which a topic's values are redacted, and the one that is shown. */
  #namesOf(topic: string): [name: string, label: string, live: boolean] {
    if (!carriesLive(topic)) return [clip(topic), clip(topic), false];
    const own = isPersonal(topic) ? parsePersonal(topic).topic! : topic;
    const [name, label] = liveLabel(own, (...args) => this.#preview(...args));
    return [name, clip(label), true];
  }

  #changesIn(topic: string, { base, patch }: Change = {}): DiffEntry[] | undefined {
    try {
      return patch && changesInPatch(topic, base!, patch, (...args) => this.#preview(...args));
    } catch {
      // Another release has sent a patch of a shape that this one does not make.
    }
  }

  #asked(actor: ActorView, ask: Ask, from: string | undefined): (result: ActorResult) => void {
    const asktype = clip(messageOf(ask.asktype));
    const callSite = this.captureCallSites ? captureCallSite() : undefined;
    const payload = this.#preview(ask.payload, asktype);
    const shared = {
      actorid: actor.name,
      askId: this.#count + 1,
      asktype,
      from,
      payload,
      callSite,
    };
    ask.onStart = (handled) => this.#stack.enterHandler(actor.name, handled);
    actor.asked(from);
    const start = this.#record({ type: "ask", ...shared });
    return ([data, fault]) => {
      const durationMs = now() - start;
      const failed = !!fault && fault.errcode !== "ABORTED";
      const error: ActorError | undefined = fault
        ? {
          errcode: clip(messageOf(fault.errcode)),
          errmsg: clip(messageOf(fault.errmsg)),
          errdata: this.#preview(fault.errdata, asktype),
        }
        : undefined;
      actor.answered(failed);
      this.#stats.add(actor.name, asktype, durationMs, failed);
      const slow = durationMs >= this.slowAskThresholdMs;
      this.#record({
        type: "askreply",
        ...shared,
        result: this.#preview(data, asktype),
        error,
        durationMs,
        slow,
      });
    };
  }

  #preview(value: unknown, name: string): unknown {
    return this.#previewer.preview(value, name, this.redact);
  }

  /** Returns the event's time. */
  #record(fields: Omit<DevToolsEvent, "id" | "timestamp">): number {
    const event = { id: ++this.#count, timestamp: now(), ...fields };
    if (this.#log.push(event) > 2 * this.maxLogSize) this.#log = this.getLog();
    this.#listeners.publish("", event);
    return event.timestamp;
  }
}
