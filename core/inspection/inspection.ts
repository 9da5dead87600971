import type { Ask } from "../actor/ask.ts";
import { type ActorResult, failure } from "../base/result.ts";
import type { Command } from "../durable/command.ts";
import { type ActorChange, type ActorStore, ownerOfData } from "../durable/commit/store.ts";
import { storageError } from "../durable/commit/stored_result.ts";
import { readActor } from "../durable/host/commands.ts";
import type { Inspecting } from "../durable/host/inspecting.ts";
import type { LocalHost } from "../durable/host/local_host.ts";
import { Operating } from "./actions.ts";
import { START, TURN } from "./findings.ts";
import { Looking } from "./looks.ts";
import { markKeys, PROBLEMS } from "./problem_rows.ts";
import { Problems } from "./problems.ts";
import type { Action, Identity, Inspect, Problem } from "./shapes.ts";
import { Stalls } from "./stalls.ts";
import { clip, dataOf, faultOf, isWorkflow, Refused } from "./summaries.ts";
import { Expiring, type Watch } from "./watches.ts";

/** Traffic between hosts, and not asks. */
const UNRECORDED = new Set(["wake", "probe", "transfer", "tell"]);

/** The store with some methods replaced. A store may be an instance of a class, and have members of its own. */
function withMethods(store: ActorStore, methods: Partial<ActorStore>): ActorStore {
  return new Proxy(store, {
    get(_, name: keyof ActorStore) {
      if (Object.hasOwn(methods, name)) return methods[name];
      const member = store[name];
      return typeof member === "function" ? member.bind(store) : member;
    },
  });
}

/** An inspector's side of a host. `markOf` is for a host whose index of problems is not in its own store. */
export class Inspection implements Inspecting {
  readonly store: ActorStore;
  readonly #host: LocalHost;
  readonly #problems: Problems;
  readonly #stalls: Stalls;
  readonly #looking: Looking;
  readonly #watches = new Expiring<Watch>();
  readonly #ownAsks = new WeakSet<Ask>();

  constructor(host: LocalHost, store: ActorStore, markOf?: () => string | undefined) {
    this.#host = host;
    const problems = this.#problems = new Problems(store, {
      get committer() {
        return host.committer;
      },
      isInMemory: (actor) => !!host.inMemory(actor),
      isWorkflow: (actor) => isWorkflow(host.classOf(actor)),
      markOf: async (actor) =>
        markOf ? markOf() : (await store.readKeys?.(PROBLEMS, markKeys(actor)))?.find(Boolean),
    });
    this.#stalls = new Stalls(() => host.allInMemory(), {
      ran: (actor) => this.ran(actor),
      stalled: (actor, ask) =>
        this.#note(actor, TURN, ask && { kind: "stuck", name: clip(ask.asktype) }),
    });
    host.onStop(() => this.#stalls.stop());
    this.#looking = new Looking(host, store, problems, this.#watches);
    this.store = withMethods(store, {
      read: (actor) => problems.read(actor),
      commit: (epoch, changes) => {
        const commit = Promise.resolve(problems.commit(epoch, changes));
        const changed = () => this.#changed(changes);
        commit.then(changed, changed);
        return commit;
      },
    });
  }

  async answer({ actorid, payload }: Ask, command: Command): Promise<ActorResult> {
    try {
      const request: Inspect = JSON.parse(payload as string);
      await this.#expectKnown(actorid);
      if (request.op === "act") return await this.#act(actorid, request.act, request.by, command);
      this.#review(actorid);
      return [JSON.stringify(await this.#looking.at(actorid, request)), null];
    } catch (thrown) {
      return [null, errorOf(thrown)];
    }
  }

  asked(ask: Ask, kind: string, reply: Promise<ActorResult>): void {
    const watch = this.#watches.get(ask.actorid);
    if (watch && !UNRECORDED.has(kind) && !this.#ownAsks.has(ask)) watch.record(ask, kind, reply);
  }

  entered(): void {
    this.#stalls.entered();
  }

  failedToStart(id: string, cause: unknown): void {
    this.#note(id, START, { kind: "cannotStart", error: faultOf(cause) });
  }

  ran(id: string): void {
    this.#note(id, START);
  }

  left(id: string): void {
    this.#stalls.left(id);
    this.#problems.left(id);
  }

  /** A type that is not deployed is a typing error, unless the actor is stored, or was until just now. */
  async #expectKnown(id: string): Promise<void> {
    const unknown = !this.#watches.get(id) && this.#host.unknown(id);
    if (unknown && !(await readActor(this.#host, id)).rows.size) dataOf([null, unknown]);
  }

  #review(id: string): void {
    const actor = this.#host.inMemory(id);
    if (actor) this.#stalls.review(actor);
  }

  #note(id: string, about: string, problem?: Problem): void {
    if (this.#host.closed) return;
    this.#problems.note(id, about, problem)?.then(() => this.#watches.get(id)?.changed());
  }

  #changed(changes: readonly ActorChange[]): void {
    for (const { actor } of changes) this.#watches.get(ownerOfData(actor) ?? actor)?.changed();
  }

  async #act(id: string, act: Action, by: Identity, command: Command): Promise<ActorResult> {
    const reply = new Operating(this.#host, id, command, this.#ownAsks).run(act).then(
      (json): ActorResult => [json, null],
      (thrown): ActorResult => [null, errorOf(thrown)],
    );
    const subject = "name" in act ? ` ${act.name}` : "id" in act ? ` ${act.id}` : "";
    this.#watches.get(id)?.record({ asktype: act.action + subject, caller: by }, "operator", reply);
    const [json, error] = await reply;
    this.#review(id);
    return error ? [null, error] : [JSON.stringify(json), null];
  }
}

/** Whatever is not a refusal comes from the store, or from rows that cannot be read. */
function errorOf(thrown: unknown): NonNullable<ActorResult[1]> {
  if (thrown instanceof Refused) return thrown.error;
  const { errcode, errmsg } = Object(thrown);
  return errcode ? failure(errcode, errmsg)[1] : storageError(thrown);
}
