import type { ActorResult } from "@greenroom/actors";
import { createEventBus } from "@greenroom/actors/events";
import { same } from "./same.js";

export interface Events {
  "user:login": { id: string };
  "user:logout": void;
  "user:mail:sent": number;
  count: number;
}
export const bus = createEventBus<Events>();

bus.emit("user:logout");
bus.emit("count", 1);
// @ts-expect-error: wrong name
bus.emit("cont", 1);
// @ts-expect-error: wrong payload
bus.emit("count", "1");
// @ts-expect-error: missing payload
bus.emit("count");
// @ts-expect-error: a wildcard cannot be emitted
bus.emit("user:*");

bus.on("user:login", (user) => same<{ id: string }>()(user), {
  until: "user:logout",
  filter: ({ id }) => id,
});
bus.on("user:*", (_, name) => same<"user:login" | "user:logout" | "user:mail:sent">()(name));
bus.once("user:mail:*", (payload) => same<number>()(payload));
bus.on("*", (_, name) => same<keyof Events>()(name));
// @ts-expect-error: no such prefix
bus.on("users:*", () => {});
// @ts-expect-error: no such event
bus.on("count", () => {}, { until: "end" });

same<number | undefined>()(bus.latest("count")?.payload);
same<ActorResult<number>>()(await bus.waitFor("count", (count) => count > 1));
same<number>()(bus.reduce("count", 1));
bus.combineLatest(["count", "user:login"], (both) => same<[number, { id: string }]>()(both));
bus.use("count", (count, _, next) => next(count + 1));
// @ts-expect-error: wrong payload
bus.use("count", (_, __, next) => next("1"));

const other = createEventBus<{ count: number; total: number; label: string }>();
bus.pipe("count", other);
bus.pipe("user:mail:sent", other, "total");
bus.pipe("*", createEventBus<Events>());
bus.pipe("*", createEventBus());
// @ts-expect-error: the other bus has no such event
bus.pipe("user:mail:sent", other);
// @ts-expect-error: that event takes another payload
bus.pipe("count", other, "label");
bus.from(new EventTarget(), "tick", "user:logout");
bus.from(other, "count");
// @ts-expect-error: needs a name of this bus
bus.from(new EventTarget(), "tick");

const untyped = createEventBus();
untyped.emit("anything");
untyped.on("any:*", (payload, name) => [same<unknown>()(payload), same<string>()(name)]);
