import type { Ask } from "../../actor/ask.ts";
import type { Deferring, Instance } from "../../actor/instance.ts";
import { expect } from "../../base/options.ts";
import type { ActorResult } from "../../base/result.ts";
import type { ActorConnection, AskContext, Connection } from "../../base/types.ts";
import { expectEvent } from "../../define_actor/blueprint.ts";
import type { StateModel } from "../../define_actor/state.ts";
import { decode } from "../../values/decode.ts";
import { encode } from "../../values/encode.ts";
import { revise } from "../../values/revision.ts";
import type { Part, PartOwner } from "../commit/part.ts";
import { hasRows, type Row } from "../commit/rows.ts";
import type { Access } from "../parts/access.ts";
import type { CommittedCell } from "../parts/committed_cell.ts";
import { Connections, hearsOfConnections, type Hook } from "../parts/connections.ts";
import type { Jobs } from "../parts/jobs/jobs.ts";
import type { Direct } from "../personal_topic.ts";

interface Attended extends PartOwner {
  readonly instance: Instance;
  readonly access: Access | undefined;
  readonly jobs: Jobs;
  readonly closed: boolean;
}

/** The optional members by which an actor hears of connections. */
type Listening = Partial<Record<Hook, (connection: Connection, ctx: AskContext) => unknown>>;

/** The same object for a connection each time, for the handlers of one instance or for one transaction. */
export type Views = WeakMap<Connection, ActorConnection>;

/** An instance's connections, as its code sees them. */
export class Attendance implements Part {
  readonly #actor: Attended;
  readonly #cell: () => CommittedCell;
  #stored: Connections | undefined;
  #views: Views | undefined;
  /** Those that the actor has closed, and whose end is yet to come back. */
  #closed: WeakSet<Connection> | undefined;
  /** What each running hook is about. */
  #subjects: WeakMap<Ask, Connection> | undefined;

  constructor(actor: Attended, rows: Map<string, string>, cell: () => CommittedCell) {
    this.#actor = actor;
    this.#cell = cell;
    const hears = hearsOfConnections(actor.instance.actor);
    if (hears || hasRows(rows, "connection-state")) {
      this.#stored = new Connections(actor, rows, hears ? () => actor.jobs : undefined);
    }
  }

  takeRows(): readonly Row[] | undefined {
    return this.#stored?.takeRows();
  }

  close(): void {
    this.#stored?.close();
  }

  /** Has the actor told of the connections that have come and gone. */
  sync(): void {
    if (!this.#stored || this.#actor.closed || this.#actor.instance.stopped) return;
    const { audienceInUse: audience } = this.#cell();
    this.#stored.sync({
      present: new Map(this.#present().map(({ id, caller }) => [id, caller])),
      undecided: (id) =>
        !!this.#actor.access && !!audience?.members.has(id) && !audience.seatsOf(id),
    });
  }

  resume(): void {
    this.#stored?.resume();
  }

  all(transaction?: Deferring, views?: Views): ActorConnection[] {
    return this.#present().map((member) => this.#viewOf(member, transaction, views));
  }

  /** The asker's connection, or the one that a hook is about. */
  of(ask: Ask, transaction?: Deferring, views?: Views): ActorConnection | undefined {
    const id = (ask.origin ?? ask).stored?.connection;
    const member = id === undefined ? id : this.#cell().audienceInUse?.members.get(id);
    const found = this.#subjects?.get(ask) ?? (member && this.#isPresent(member) && member);
    return found ? this.#viewOf(found, transaction, views) : undefined;
  }

  /** Runs the job of a hook, whose payload is the connection's id and whose caller is the connection's. */
  callHook(ask: Ask): ActorResult | Promise<ActorResult> {
    const { id } = ask.payload as Connection;
    const subject = this.#cell().audienceInUse?.members.get(id) ?? { id, caller: ask.caller! };
    (this.#subjects ??= new WeakMap()).set(ask, subject);
    const actor = this.#actor.instance.actor as Listening;
    const outcome = actor[ask.asktype as Hook]?.(this.#viewOf(subject), ask);
    return outcome instanceof Promise
      ? outcome.then(() => (ask.onProgress?.(), [null, null]))
      : [null, null];
  }

  #present(): Connection[] {
    const members = this.#cell().audienceInUse?.members.values() ?? [];
    return [...members].filter((member) => this.#isPresent(member));
  }

  /** One that may have none of its topics does not count. */
  #isPresent(member: Connection & { passing?: boolean | undefined }): boolean {
    const { access } = this.#actor;
    if (member.passing || this.#closed?.has(member)) return false;
    const seats = access && this.#cell().audience.seatsOf(member.id);
    return !access || [...seats ?? []].some((seat) => access.allows(seat));
  }

  #viewOf(
    connection: Connection,
    transaction?: Deferring,
    views: Views = this.#views ??= new WeakMap(),
  ): ActorConnection {
    let view = views.get(connection);
    if (!view) views.set(connection, view = this.#makeView(connection, transaction));
    return view;
  }

  /** Only its id and its caller are enumerable, so that it can be put into the state as it is. */
  #makeView(connection: Connection, transaction: Deferring | undefined): ActorConnection {
    const { id, caller } = connection;
    const { losses, instance } = this.#actor;
    const stored = () => this.#stored ??= new Connections(this.#actor, new Map(), undefined);
    const later = (change: () => void) => transaction ? transaction.defer(change) : change();
    const toJson = (value: unknown) => encode(value, "connection.state", losses);
    /** A transaction's own copy, which takes effect with it. */
    let draft: { value: unknown } | undefined;
    const draftOf = () => {
      if (draft) return draft;
      const before = toJson(stored().stateOf(id));
      const own = draft = { value: decode(before) };
      later(() => {
        try {
          const after = toJson(own.value);
          if (JSON.stringify(after) === JSON.stringify(before)) return;
          stored().setState(id, decode(after), after);
        } catch (error) {
          this.#actor.report(error, "connection");
        }
      });
      return own;
    };
    const send = (direct: Direct, topic?: string, before?: () => void) => {
      const revision = revise(undefined, direct, topic ?? "reason", losses);
      const gate = this.#actor.access && topic;
      const deliver = () => this.#cell().audienceInUse?.sendTo(id, revision, gate);
      later(() => (before?.(), this.#actor.change({ release: (error) => error ?? deliver() }, "")));
    };
    return Object.defineProperties({ id, caller }, {
      state: {
        get: () => transaction?.open ? draftOf().value : stored().stateOf(id),
        set(value) {
          const json = toJson(value);
          if (transaction?.open) draftOf().value = value;
          else later(() => stored().setState(id, value, json));
        },
      },
      publish: {
        value(event: string, payload?: unknown) {
          const { blueprint } = instance.model as Partial<StateModel> ?? {};
          if (blueprint) expectEvent(blueprint, event);
          send({ event, payload }, event);
        },
      },
      close: {
        value: (reason = "The actor has closed the connection.") => {
          expect(typeof reason === "string", "reason", "a string", reason);
          send(
            { close: reason },
            undefined,
            () => (this.#closed ??= new WeakSet()).add(connection),
          );
        },
      },
    }) as ActorConnection;
  }
}
