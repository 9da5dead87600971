import type { ActorError } from "../base/result.ts";
import { type Subscription, Topics, type TopicsOwner } from "./topics.ts";

/** Why a topic cannot be had or, with no error, that it can again. It is delivered in order with the values. */
class Notice {
  readonly error: ActorError | undefined;
  /** Whether the value is taken away too. */
  readonly withdrawn: boolean;
  reported = false;

  constructor(error?: ActorError, withdrawn = false) {
    this.error = error;
    this.withdrawn = withdrawn;
  }
}

export interface Follower extends Subscription {
  /** For one that passes values on: told in place of `onError` when they are withdrawn. */
  readonly onWithdrawn?: (error: ActorError | undefined) => void;
}

/** A durable actor's topics. One can be out of reach for a while, and keep its subscriptions. */
export class FallibleTopics extends Topics {
  readonly #owner: TopicsOwner;
  #faults: Map<string, Notice> | undefined;

  constructor(owner: TopicsOwner) {
    super({
      report: (error, source) => owner.report(error, source),
      ended: () => owner.ended?.(),
      demandChanged: (topic, wanted) => {
        if (!wanted) this.#faults?.delete(topic);
        owner.demandChanged?.(topic, wanted);
      },
    });
    this.#owner = owner;
  }

  /** Whether any topic is out of reach. */
  get failing(): boolean {
    return !!this.#faults?.size;
  }

  /** For a topic that has subscribers. With `withdrawn`, they lose its value. */
  fail(topic: string, error: ActorError, withdrawn: boolean): void {
    const last = this.#faults?.get(topic);
    if (last?.withdrawn && last.error!.errcode === error.errcode) return;
    const notice = new Notice(error, withdrawn);
    if (withdrawn) this.forget(topic);
    (this.#faults ??= new Map()).set(topic, notice);
    super.publish(topic, notice);
  }

  /** Call it once the topic has its value again, if it has one. */
  recover(topic: string): void {
    if (this.#faults?.delete(topic)) super.publish(topic, new Notice());
  }

  override add(subscription: Follower): void {
    const callback = subscription.callback!;
    const notice = this.#faults?.get(subscription.topic);
    subscription.callback = (topic, data) =>
      data instanceof Notice ? this.#notify(subscription, data) : callback(topic, data);
    super.add(subscription);
    if (notice && (subscription as Follower).callback) this.#notify(subscription, notice);
  }

  #notify(subscription: Follower, notice: Notice): void {
    const { error, withdrawn } = notice;
    if (withdrawn && subscription.waits) return subscription.onEnd?.(error!);
    subscription.onFault?.(error);
    if (error && !withdrawn) return;
    if (subscription.onWithdrawn) return subscription.onWithdrawn(error);
    if (!error || notice.reported) return;
    notice.reported = true;
    this.#owner.report(error, "subscription");
  }
}
