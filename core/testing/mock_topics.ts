import { logError } from "../base/report.ts";
import type { ActorError } from "../base/result.ts";
import { FallibleTopics } from "../topics/fallible_topics.ts";
import type { Subscription } from "../topics/topics.ts";

/** A mock's topics, each of which can be withheld until its next publish. */
export class MockTopics extends FallibleTopics {
  /** Kept for later subscribers, to whom a host would send the error again. */
  readonly #errors = new Map<string, ActorError>();

  constructor(demandChanged: (topic: string, wanted: boolean) => void) {
    // An error that the test asked for is not worth a line in the console.
    super({
      report: (error, source) => source === "subscription" || logError(error, source),
      demandChanged,
    });
  }

  withhold(topic: string, error: ActorError): void {
    this.#errors.set(topic, error);
    this.fail(topic, error, true);
  }

  recoverAll(): void {
    for (const topic of [...this.#errors.keys()]) this.recover(topic);
  }

  override recover(topic: string): void {
    this.#errors.delete(topic);
    super.recover(topic);
  }

  override publish(topic: string, data: unknown, retain?: boolean): void {
    super.publish(topic, data, retain);
    this.recover(topic);
  }

  override add(subscription: Subscription): void {
    super.add(subscription);
    const error = this.#errors.get(subscription.topic);
    if (error) this.fail(subscription.topic, error, true);
  }
}
