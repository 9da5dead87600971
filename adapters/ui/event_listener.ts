import { expectSource, follow, linkOf, type TopicSource } from "./source.ts";

/** Calls back with each publish from now on, but not with the value that a subscriber is first handed. */
export function listen(
  source: TopicSource,
  topic: string,
  callback: (payload: never) => unknown,
): () => void {
  expectSource(source);
  const link = linkOf(source);
  let subscribing = true;
  /** A remote or durable actor's value comes later, and one that was withheld comes before its error ends. */
  let awaitsValue = !!link && !link.router && !link.isMock;
  const stop = follow(source, topic, (_, payload) => {
    const isRetained = link ? link.open().activity === "retained" : subscribing;
    if (!isRetained || !(subscribing || awaitsValue)) return callback(payload as never);
    awaitsValue = false;
  }, (error) => awaitsValue = !!error);
  subscribing = false;
  return stop;
}
