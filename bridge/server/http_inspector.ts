import type { ActorTypes } from "../../core/durable/host/durable_host.ts";
import type { HostedActors } from "../../core/durable/ref.ts";
import type {
  AttachedInspector,
  ClusterIndex,
  InspectedServer,
  Inspector,
} from "../../core/inspection/contract.ts";
import type { ServerContext } from "./caller_backend.ts";
import { idOf } from "./http.ts";
import { errorResponse, jsonResponse, readBody, Rejection, responseToThrown } from "./http_io.ts";

/** Lends an inspector the server's host, its `authenticate`, and the manners of its HTTP API. */
export function attachInspector(
  inspector: Inspector,
  { host, guard, keepOpen }: ServerContext,
  actors: ActorTypes,
  refs: HostedActors<ActorTypes>,
): AttachedInspector {
  const server: InspectedServer = {
    host,
    cluster: (host as { clusterIndex?: ClusterIndex }).clusterIndex,
    actors,
    refs,
    idOf,
    keepOpen,
    authenticate: (request) => guard.authenticate(request),
    readJson: (request) => readBody(request, guard.limits.maxMessageBytes),
    succeeded: (json) => jsonResponse(`{"data":${json}}`),
    refused: (error, status) => errorResponse(new Rejection(error, status)),
    failed: (thrown) => responseToThrown(thrown, host),
  };
  return inspector(server as never) as AttachedInspector;
}
