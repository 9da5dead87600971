import { MockActorRef } from "../../../core/testing/mod.ts";
import { Actor, ActorSystem } from "../../../mod.ts";
import { refContract } from "../../contracts/ref.ts";
import { Subject, subjectAsks } from "../../contracts/subject.ts";

function local(makeRef) {
  return () => {
    const system = new ActorSystem();
    system.registerChild("app", "subject", new Subject());
    return { ref: makeRef(system), close: () => system.close() };
  };
}

refContract("local", local((system) => system.actorOfChild("app", "subject")));

refContract(
  "local, through middleware",
  local((system) => system.use((_, next) => next).actorOfChild("app", "subject")),
);

refContract(
  "held by an actor",
  local((system) => {
    const holder = new Actor();
    system.registerChild("app", "holder", holder);
    return holder.actorOfChild("app", "subject");
  }),
);

refContract("mock", () => {
  const ref = new MockActorRef();
  const asks = subjectAsks((...args) => ref.emit(...args));
  for (const [asktype, answer] of Object.entries(asks)) ref.mockAsk(asktype, answer);
  return { ref };
});
