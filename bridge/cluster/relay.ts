import { Ask } from "../../core/actor/ask.ts";
import { waitAtMost } from "../../core/base/cancellation.ts";
import { Cell } from "../../core/system/cell.ts";
import { microtasks } from "../../core/durable/commit/committer.ts";
import { RESEND_WINDOW_MS } from "../../core/durable/parts/reply_log.ts";
import { type Command, refusalOf } from "../../core/durable/command.ts";
import {
  type ActorTypes,
  DurableHost,
  hostClosed,
  type VenueOptions,
} from "../../core/durable/host/durable_host.ts";
import { expectAmounts } from "../../core/base/options.ts";
import type { ActorError, ActorResult } from "../../core/base/result.ts";
import { startTimer } from "../../core/base/timer.ts";
import type { Member } from "../../core/durable/parts/audience.ts";
import type { ActorKey } from "../../core/durable/key.ts";
import type { KeyQuery } from "../../core/durable/key_order.ts";
import type { RawCall, RawCommand } from "../../core/durable/raw/call.ts";
import type { ClusterIndex } from "../../core/inspection/contract.ts";
import { TunnelledCall } from "../raw/tunnel_router.ts";
import type { SocketLike } from "../transports/web_socket.ts";
import { needsNoType } from "../../core/durable/host/retired.ts";
import { ActorLink } from "./actor_link.ts";
import { type Probe, watchForDeadlock } from "./deadlock_probe.ts";
import type { KeyIndex } from "./key_index.ts";

/** A link that has not been used from one of these to the next is closed. */
const SWEEP_MS = 5_000;

/** What everything that asks actors on a cluster takes. */
export interface RelayOptions<Actors extends ActorTypes = ActorTypes> extends VenueOptions<Actors> {
  /** How long an HTTP request, another actor or your own ref waits for an answer. Default 30,000. */
  timeoutMs?: number;
}

/** The way to actors that each have a host of their own. Where that is, and waking it, is the engine's affair. */
export class Relay extends DurableHost {
  /** Called on closing, before the asks that are left are answered. */
  onLeaving: (() => void) | undefined;
  readonly clusterIndex: ClusterIndex = {
    marks: (query) => this.#keyIndex.marks(query, this.#timeoutMs),
    watched: (actor) => this.#keyIndex.watched(actor, this.#timeoutMs),
  };
  readonly #dial: (actorid: string) => Promise<SocketLike>;
  readonly #keyIndex: KeyIndex;
  readonly #timeoutMs: number;
  readonly #links = new Map<string, ActorLink>();
  readonly #waiting = new Set<Promise<ActorResult>>();
  #stopSweeping: (() => void) | undefined;
  #closing: Promise<void> | undefined;
  readonly #probe = (actorid: string, probe: Probe) =>
    this.execute(new Ask(actorid, "probe", probe), { operation: "probe", volatile: true });

  constructor(
    options: RelayOptions,
    dial: (actorid: string) => Promise<SocketLike>,
    keyIndex: KeyIndex,
  ) {
    super(options);
    const { timeoutMs = 30_000 } = options;
    expectAmounts({ timeoutMs });
    this.#timeoutMs = timeoutMs;
    this.#dial = dial;
    this.#keyIndex = keyIndex;
  }

  execute(ask: Ask, command: Command): Promise<ActorResult> {
    const refusal = this.stopped ? hostClosed() : this.unknown(ask.actorid);
    if (refusal && (this.stopped || !needsNoType(ask.actorid, command.operation))) {
      return Promise.resolve(refusalOf(command, refusal));
    }
    if (command.operation === "request") return this.#tunnel(ask, (command as RawCommand).call);
    // Only a client with a socket confirms replies. It has a timeout of its own, and says when that is over.
    const timeoutMs = command.id?.confirmed ? RESEND_WINDOW_MS : this.#timeoutMs;
    // A request without an idempotency key is not worth a record in the actor, for each of them.
    const resend = !command.volatile && (!!command.id || !ask.caller);
    const start = (command: Command) =>
      this.#link(ask.actorid).execute(ask, command, timeoutMs, resend);
    const reply = ask.from
      ? watchForDeadlock(ask, this.#probe, (trace) => start({ ...command, trace }))
      : start(command);
    return this.#awaited(reply);
  }

  keys(query: KeyQuery): Promise<ActorResult<ActorKey[]>> {
    if (this.stopped) return Promise.resolve([null, hostClosed()]);
    return this.#awaited(this.#keyIndex.keys(query, this.#timeoutMs));
  }

  override indexedTypes(): Promise<string[]> {
    return this.#keyIndex.types(this.#timeoutMs);
  }

  async probe(): Promise<ActorError | undefined> {
    const [, error] = await this.#awaited(this.#keyIndex.probe(this.#timeoutMs));
    return error ?? undefined;
  }

  openWith(id: string, input: unknown): Cell {
    if (this.stopped || this.unknown(id)) return super.open(id);
    return Object.assign(new Cell(this, id), { topics: this.#link(id).topics(input) });
  }

  override open(id: string): Cell {
    return this.openWith(id, undefined);
  }

  override find(id: string): Cell | undefined {
    const link = this.#links.get(id);
    return link ? { id, topics: link.values } as Cell : super.find(id);
  }

  close(): Promise<void> {
    this.closed = true;
    return this.#closing ??= waitAtMost(
      this.pendingTimeoutMs,
      Promise.all(this.#waiting),
    ).then(async () => {
      // The last replies are still on their way out.
      await microtasks();
      this.onLeaving?.();
      this.stop();
      this.#stopSweeping?.();
      for (const link of this.#links.values()) link.close();
      this.#links.clear();
      for (const cell of this.cells.values()) cell.vacate();
    });
  }

  connect(id: string, member: Member): () => void {
    return this.stopped || this.unknown(id) ? () => {} : this.#link(id).connect(member);
  }

  protected inUse(id: string): boolean {
    return this.#links.has(id);
  }

  /** Closing waits for it. */
  #awaited<T>(reply: Promise<ActorResult<T>>): Promise<ActorResult<T>> {
    this.#waiting.add(reply);
    reply.then(() => this.#waiting.delete(reply));
    return reply;
  }

  #tunnel(ask: Ask, call: RawCall): Promise<ActorResult> {
    const tunnelled = new TunnelledCall(ask, call, {
      dial: () => this.#dial(ask.actorid),
      report: (error) => this.report(error, ask.actorid, "cluster"),
      timeoutMs: this.#timeoutMs,
    });
    tunnelled.onStop(this.onStop(() => tunnelled.stopped || tunnelled.stop()));
    // A body gets its time on closing, as an ask does. A socket would not end by itself.
    if (!call.client) {
      this.#awaited(
        new Promise<ActorResult>((resolve) => tunnelled.onStop(() => resolve([null, null]))),
      );
    }
    return tunnelled.result;
  }

  #link(id: string): ActorLink {
    let link = this.#links.get(id);
    if (!link) {
      link = new ActorLink(
        id,
        () => this.#dial(id),
        (error, { source }) => this.report(error, id, source),
      );
      if (this.#links.set(id, link).size === 1) this.#sweepLater();
    }
    return link;
  }

  #sweepLater(): void {
    this.#stopSweeping = startTimer(SWEEP_MS, () => {
      for (const [id, link] of this.#links) {
        if (!link.used && !link.busy && this.#links.delete(id)) link.close();
        link.used = false;
      }
      if (this.#links.size) this.#sweepLater();
    });
  }
}
