import { ActorBridgeClient, ActorBridgeHost } from "../../bridge/mod.ts";
import { INTERNALS } from "../../core/base/internals.ts";
import { actorWith, echo, makeSystem } from "./actors.ts";

export const never = () => new Promise(() => {});

/** A host of one class actor at app/a. */
export function startHost(transport, handlers, options) {
  const { system, errors } = makeSystem();
  const actor = actorWith({ echo, never, ...handlers });
  system.registerChild("app", "a", actor);
  const subscribers = () => system[INTERNALS].find("app/a").topics.subscribers;
  return {
    system,
    errors,
    actor,
    transport,
    subscribers,
    host: new ActorBridgeHost(system, transport, options),
  };
}

export function startClient(transport, options) {
  const errors = [];
  const statuses = [];
  const client = new ActorBridgeClient(transport, {
    onError: (error) => void errors.push(error),
    ...options,
  });
  client.status.subscribe((status) => statuses.push(status));
  return { client, errors, statuses, transport, ref: client.remoteRef("app/a") };
}
