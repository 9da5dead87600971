import type { ActorError } from "../../base/result.ts";
import type { Caller } from "../../base/types.ts";
import type { RevisionTopics } from "../../topics/revision_topics.ts";
import type { Revision } from "../../values/revision.ts";
import { parsePersonal, personalTopic } from "../personal_topic.ts";
import { isLive } from "../../topics/live_topic.ts";

/** A caller that subscribes to an actor. */
export interface Member {
  readonly id: string;
  readonly caller: Caller;
  /** What it would create the actor with. */
  readonly input: unknown;
  /** Set for a request that only reads values, and that the actor does not count as a connection. */
  readonly passing?: boolean | undefined;
}

/** One member's subscription to a live ask, or to any topic of an actor that has its own `authorize`. */
export interface Seat {
  /** Of its personal topic. */
  readonly name: string;
  readonly connection: string;
  readonly topic: string;
  /** By the committed state. Unset until it has been judged. */
  allowed?: boolean | undefined;
}

/** Those that work out the results for seats at live asks. */
interface SeatedObservers {
  add(name: string, topic: string, member: Member): void;
  remove(name: string): void;
}

function addTo(index: Map<string, Set<Seat>>, key: string, seat: Seat): void {
  index.set(key, (index.get(key) ?? new Set<Seat>()).add(seat));
}

function removeFrom(index: Map<string, Set<Seat>>, key: string, seat: Seat): void {
  const seats = index.get(key)!;
  if (seats.delete(seat) && !seats.size) index.delete(key);
}

/** Who subscribes to one actor, and what each may get. It lasts while the actor sleeps. */
export class Audience {
  readonly members: Map<string, Member> = new Map();
  readonly seats: Map<string, Seat> = new Map();
  readonly #topics: RevisionTopics;
  readonly #byTopic = new Map<string, Set<Seat>>();
  readonly #byMember = new Map<string, Set<Seat>>();
  readonly #observers: () => SeatedObservers | undefined;

  constructor(topics: RevisionTopics, observers: () => SeatedObservers | undefined) {
    this.#observers = observers;
    this.#topics = topics;
  }

  seatsOf(connection: string): ReadonlySet<Seat> | undefined {
    return this.#byMember.get(connection);
  }

  /** A personal topic has gained its subscriber, or lost it. Returns its seat, unless it is a channel. */
  demand(name: string, wanted: boolean): Seat | undefined {
    const { connection, topic } = parsePersonal(name);
    if (topic === undefined) return;
    if (!wanted && !this.seats.has(name)) return;
    const seat = this.seats.get(name) ?? { name, connection, topic };
    const index = wanted ? addTo : removeFrom;
    index(this.#byTopic, topic, seat);
    index(this.#byMember, connection, seat);
    if (wanted) this.seats.set(name, seat);
    else if (this.seats.delete(name)) this.#topics.forget(name);
    return seat;
  }

  publish(topic: string, revision: Revision, retain: boolean): void {
    this.#byTopic.get(topic)?.forEach(({ name, allowed }) =>
      allowed && this.#topics.publish(name, revision, retain)
    );
  }

  forget(topic: string): void {
    this.#byTopic.get(topic)?.forEach(({ name }) => this.#topics.forget(name));
  }

  /** Gives the seat the topic's value, and from now on its publishes. */
  admit(seat: Seat): void {
    if (seat.allowed || this.seats.get(seat.name) !== seat) return;
    if (isLive(seat.topic)) {
      const member = this.members.get(seat.connection);
      if (!member) return;
      seat.allowed = true;
      return this.#observers()?.add(seat.name, seat.topic, member);
    }
    const revision = this.#topics.revision(seat.topic);
    seat.allowed = true;
    if (revision) this.#topics.publish(seat.name, revision, true);
    this.#topics.recover(seat.name);
  }

  refuse(seat: Seat, error: ActorError): void {
    if (this.seats.get(seat.name) !== seat) return;
    seat.allowed = false;
    this.#observers()?.remove(seat.name);
    this.#topics.fail(seat.name, error, true);
  }

  /** Publishes a `Direct`. With `topic`, only if the connection may have that. */
  sendTo(connection: string, direct: Revision, topic?: string): void {
    if (topic !== undefined && !this.seats.get(personalTopic(connection, topic))?.allowed) return;
    this.#topics.publish(personalTopic(connection), direct);
  }
}
