import { Ask } from "../../actor/ask.ts";
import { watchReply } from "../../actor/deadlock.ts";
import type { Deferring, Instance, Scope } from "../../actor/instance.ts";
import { expect } from "../../base/options.ts";
import type { ActorConnection } from "../../base/types.ts";
import { decode } from "../../values/decode.ts";
import { encode } from "../../values/encode.ts";
import type { PartOwner } from "../commit/part.ts";
import { type ActorKey, durableId } from "../key.ts";
import type { ReplyTo } from "../parts/jobs/job.ts";
import type { Tell } from "../parts/outbox/lane.ts";
import type { Outbox } from "../parts/outbox/outbox.ts";
import { type DurableLink, DurableRef } from "../ref.ts";
import type { Attendance, Views } from "./attendance.ts";
import type { HostServices } from "./services.ts";

export interface Place {
  readonly host: HostServices;
  readonly type: string;
  readonly key: ActorKey;
}

export interface Resident extends PartOwner {
  readonly instance: Instance;
  readonly outbox: Outbox;
  readonly attendance: Attendance;
  eraseAfter(ask: Ask | undefined): void;
}

export class TellingRef extends DurableRef {
  /** `tell`, for the library's own use. The result is told to this actor's `reply.ask`. */
  readonly post: (asktype: string, payload: unknown, reply?: Omit<ReplyTo, "to"> | true) => void;
  readonly tell = (asktype: string, payload?: unknown): void => this.post(asktype, payload);

  constructor(link: DurableLink, post: TellingRef["post"]) {
    super(link);
    this.post = post;
  }
}

/**
 * What a durable actor does to others and to its own life: for one ask, one transaction or, with
 * neither, a class actor. Its functions are getters, so that they can be passed around.
 */
export class DurableScope implements Scope {
  protected readonly place: Place;
  protected readonly actor: Resident;
  readonly #ask: Ask | undefined;
  readonly #transaction: Deferring | undefined;
  #views: Views | undefined;
  /** How many tells the transaction holds back for each receiver, and under the empty text in all. */
  #held: Map<string, number> | undefined;

  constructor(place: Place, actor: Resident, ask?: Ask, transaction?: Deferring) {
    this.place = place;
    this.actor = actor;
    this.#ask = ask;
    this.#transaction = transaction;
  }

  get ref(): Scope["ref"] {
    return ((Class: unknown, key: ActorKey, { input }: { input?: unknown } = {}) =>
      this.#refTo(this.place.host.typeOf(Class, this.place.type), key, input)) as Scope["ref"];
  }

  get self(): Scope["self"] {
    return this.#refTo(this.place.type, this.place.key, undefined);
  }

  get erase(): Scope["erase"] {
    return () => this.#later(() => this.actor.eraseAfter(this.#ask));
  }

  get connections(): ActorConnection[] {
    return this.actor.attendance.all(this.#transaction, this.#ownViews());
  }

  get connection(): ActorConnection | undefined {
    return this.#ask && this.actor.attendance.of(this.#ask, this.#transaction, this.#ownViews());
  }

  #ownViews(): Views | undefined {
    return this.#transaction && (this.#views ??= new WeakMap());
  }

  #later(change: () => void): void {
    if (this.#transaction) this.#transaction.defer(change);
    else change();
  }

  #refTo(type: string, key: ActorKey, input: unknown): TellingRef {
    const { host } = this.place;
    const { id, instance, losses } = this.actor;
    const actorid = durableId(type, key);
    const creation = input === undefined ? input : encode(input, "input", losses);
    const inputCopy = () => creation === undefined ? creation : decode(creation);
    // A ref made in `init` outlasts it, and belongs to whichever ask uses it.
    const madeIn = this.#ask?.asktype ? this.#ask : undefined;
    return new TellingRef(
      {
        actorid,
        owner: instance,
        ask(asktype, payload, options, operation = "ask") {
          const command = { operation, input: inputCopy(), volatile: options?.volatile };
          const ask = Object.assign(new Ask(actorid, asktype, payload), { command, from: id });
          const waiter = madeIn?.runner ? madeIn : instance.current ?? instance.turn;
          const reply = host.ask(ask, options);
          return waiter ? watchReply(waiter, ask, reply) : reply;
        },
        find: () => host.find(actorid)?.topics,
        open: () => host.openWith(actorid, inputCopy()).topics,
      },
      (ask, payload, reply) =>
        this.#tell(actorid, payload, {
          ask,
          input: creation,
          span: this.actor.span,
          reply: reply === true || (reply && { ...reply, to: id }),
        }),
    );
  }

  #tell(to: string, value: unknown, fields: Omit<Tell, "payload">): void {
    expect(typeof fields.ask === "string", "The ask", "a name", fields.ask);
    const { outbox, losses } = this.actor;
    const payload = JSON.stringify(encode(value, "payload", losses));
    const held = this.#transaction?.open ? this.#held ??= new Map<string, number>() : undefined;
    const [forThis, inAll] = [held?.get(to) ?? 0, held?.get("") ?? 0];
    outbox.expectRoom(to, forThis, inAll);
    held?.set(to, forThis + 1).set("", inAll + 1);
    this.#later(() => outbox.add(to, { ...fields, payload }));
  }
}
