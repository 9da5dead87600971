import { defineActor, event, type TopicsOf } from "@greenroom/actors";
import { same } from "./same.js";

const Door = defineActor({
  asks: {
    ring(c) {
      c.publish("rang");
      c.publish("opened", { by: "u1" });
      // @ts-expect-error: it has no payload
      c.publish("rang", 1);
      // @ts-expect-error: wrong payload
      c.publish("opened", { by: 1 });
      // @ts-expect-error: no such event
      c.publish("closed");
    },
  },
  events: { rang: event(), opened: event<{ by: string }>() },
});
declare const topics: TopicsOf<typeof Door>;
same<{ rang: void; opened: { by: string } }>()(topics);
