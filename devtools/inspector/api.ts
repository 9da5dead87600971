// The API's routes. docs/hosts/inspector.md lists them.
import { definitionOf } from "../../core/define_actor/blueprint.ts";
import { dataOf, identityOf, isWorkflow, Refused } from "../../core/inspection/summaries.ts";
import { ACTOR_ROUTES } from "./actor_routes.ts";
import { checkActors, listProblems } from "./problem_routes.ts";
import { tokenInCookie } from "./session.ts";
import { exportAll, importAll } from "./transfer_routes.ts";
import { badRequest, limitIn, textIn, type Visit } from "./visit.ts";

/** What the page needs before all else. */
function overview({ server: { actors, cluster }, caller, request }: Visit) {
  const types = Object.entries(actors).map(([name, Class]) => ({
    name,
    workflow: isWorkflow(Class),
    asks: Object.keys(definitionOf(Class)?.asks ?? {})
      .filter((ask) => !(isWorkflow(Class) && ask.startsWith("workflow."))),
  }));
  return {
    caller: identityOf(caller),
    hasToken: !!tokenInCookie(request),
    isCluster: !!cluster,
    types,
  };
}

async function listKeys(visit: Visit, type: string) {
  const [text, cursor] = [textIn(visit, "prefix"), textIn(visit, "cursor")];
  let prefix;
  try {
    prefix = /^["[]/.test(text ?? "") ? JSON.parse(text!) : text || undefined;
  } catch {
    throw badRequest('A prefix that starts with " or [ is read as JSON, and this one is not.');
  }
  return dataOf(await visit.server.refs.list(type, { prefix, cursor, limit: limitIn(visit) }));
}

/** By method and path, in which a `*` is any one part. Each gives data, or a whole response. */
const ROUTES: Record<string, (visit: Visit, part: string) => unknown> = {
  "GET ": overview,
  "GET actors/*": listKeys,
  "GET problems": listProblems,
  "POST problems/check/*": checkActors,
  // Not GET, which a link or an image can cause: on a cluster it holds every actor up.
  "POST export": exportAll,
  "POST import": importAll,
};

/** The handler, and the parts that stand for its stars. Throws if there is none. */
function find<Handler>(
  routes: Record<string, Handler>,
  method: string,
  parts: string[],
  under: string,
): [Handler, string[]] {
  const others: string[] = [];
  for (const [route, handler] of Object.entries(routes)) {
    const [wanted, path] = route.split(" ") as [string, string];
    const pattern = path ? path.split("/") : [];
    const fits = pattern.length === parts.length &&
      pattern.every((one, at) => one === "*" || one === parts[at]);
    if (fits && wanted === method) return [handler, parts.filter((_, at) => pattern[at] === "*")];
    if (fits) others.push(wanted);
  }
  if (others.length) {
    throw new Refused("METHOD_NOT_ALLOWED", `This route takes ${others.join(" or ")}.`);
  }
  const all = Object.keys(routes).map((route) => route.replace(" ", " /")).join(", ");
  throw new Refused("NOT_FOUND", `The routes under ${under} are ${all}.`);
}

/** Throws a `Refused`, or what the server's own checks throw. */
export async function answer(visit: Visit, path: string): Promise<Response> {
  const { server, request: { method } } = visit;
  let parts: string[];
  try {
    parts = path ? path.split("/").map(decodeURIComponent) : [];
  } catch {
    throw badRequest("The path has a % that is not an escape.");
  }
  if (parts[0] !== "actors" || parts.length < 3) {
    const [handler, [part]] = find(
      ROUTES,
      method,
      parts,
      "api, besides those of api/actors/<type>/<key>,",
    );
    const data = await handler(visit, part!);
    return data instanceof Response ? data : server.succeeded(JSON.stringify(data));
  }
  const [handler, rest] = find(ACTOR_ROUTES, method, parts.slice(3), "an actor");
  const id = server.idOf(parts[1]!, parts[2]!);
  return server.succeeded(await handler({ ...visit, id }, ...rest as [string, string]));
}
