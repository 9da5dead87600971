import { logError } from "../base/report.ts";
import type { ActorError } from "../base/result.ts";
import { type Subscription, Topics } from "../topics/topics.ts";

/** A mock's topics, each of which can be withheld until its next publish. */
export class MockTopics extends Topics {
  readonly #faults = new Map<string, ActorError>();
  readonly #subscriptions = new Set<Subscription>();

  constructor() {
    super({ report: logError });
  }

  fail(topic: string, error: ActorError): void {
    this.forget(topic);
    this.#faults.set(topic, error);
    this.#tell(topic);
  }

  recoverAll(): void {
    for (const topic of [...this.#faults.keys()]) this.#recover(topic);
  }

  override publish(topic: string, data: unknown, retain?: boolean): void {
    super.publish(topic, data, retain);
    this.#recover(topic);
  }

  override add(subscription: Subscription): void {
    this.#subscriptions.add(subscription);
    super.add(subscription);
    if (this.#faults.has(subscription.topic)) this.#tellOne(subscription);
  }

  override remove(subscription: Subscription): void {
    this.#subscriptions.delete(subscription);
    super.remove(subscription);
  }

  #recover(topic: string): void {
    if (this.#faults.delete(topic)) this.#tell(topic);
  }

  #tell(topic: string): void {
    for (const one of [...this.#subscriptions]) if (one.topic === topic) this.#tellOne(one);
  }

  #tellOne({ topic, callback, waits, onEnd, onFault }: Subscription): void {
    if (!callback) return;
    const error = this.#faults.get(topic);
    if (error && waits) onEnd?.(error);
    else onFault?.(error);
  }
}
