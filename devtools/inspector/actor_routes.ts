// The routes under `api/actors/<type>/<key>`. Each resolves to the JSON text of its data.
import { cancellable } from "../../core/base/cancellation.ts";
import { parseDurableId } from "../../core/durable/key.ts";
import type { Action, Items, Look } from "../../core/inspection/shapes.ts";
import { dataOf, identityOf, type Refused } from "../../core/inspection/summaries.ts";
import { isPlainObject, type JsonObject } from "../../core/values/json.ts";
import { inspect } from "./inspect.ts";
import {
  badRequest,
  beginAction,
  flagIn,
  limitIn,
  offsetIn,
  textIn,
  type Visit,
  wholeNumber,
} from "./visit.ts";

/** An action that has no answer by then is reported as such, and may still take effect. */
const ACTION_MS = 30_000;

interface Subject extends Visit {
  readonly id: string;
}

type Route = (subject: Subject, part: string, next: string) => Promise<string>;

function look({ server, id }: Subject, request: Look): Promise<string> {
  return inspect(server.host, id, request);
}

async function act(subject: Subject, act: Action): Promise<string> {
  const { server: { host }, id, caller } = subject;
  const { action, ...details } = act;
  const report = beginAction(subject, { action, ...parseDurableId(id)!, details });
  try {
    const text = dataOf(
      await cancellable<string>(
        { timeoutMs: ACTION_MS },
        (settle) =>
          inspect(host, id, { op: "act", act, by: identityOf(caller)! }).then(
            (text) => settle([text, null]),
            ({ error }: Refused) => settle([null, error]),
          ),
      ),
    );
    await report();
    return text;
  } catch (thrown) {
    await report(thrown);
    throw thrown;
  }
}

/** A field with a wrong name would otherwise pass for one that was left out. */
async function bodyOf({ server, request }: Subject, ...fields: string[]): Promise<JsonObject> {
  const body = await server.readJson(request) ?? {};
  if (isPlainObject(body) && Object.keys(body).every((key) => fields.includes(key))) {
    return body as JsonObject;
  }
  throw badRequest(`The body must be an object with no fields but ${fields.join(" and ")}.`);
}

const slice = (list: keyof Items): Route => (subject) =>
  look(subject, { op: "slice", list, offset: offsetIn(subject), limit: limitIn(subject) });

function rows(subject: Subject, name: string, table?: string): Promise<string> {
  const [cursor, limit, reverse] = [
    textIn(subject, "cursor"),
    limitIn(subject),
    flagIn(subject, "reverse"),
  ];
  return look(subject, { op: "rows", query: { name, table, cursor, limit, reverse } });
}

const messageId = (text: string) => wholeNumber(text, "A message's id", 0, Number.MAX_SAFE_INTEGER);

/** A name that a path cannot carry, such as `..`, is given as a JSON string, as a key is. */
function nameOf(part: string): string {
  try {
    return part.startsWith('"') ? JSON.parse(part) : part;
  } catch {
    throw badRequest('A name that starts with " is read as JSON, and this one is not.');
  }
}

export const ACTOR_ROUTES: Record<string, Route> = {
  async "GET "(subject) {
    const revision = textIn(subject, "revision");
    const [text] = await Promise.all([
      look(subject, { op: "look", revision }),
      subject.denials.watch(subject.server, subject.id),
    ]);
    return text;
  },
  "GET state": slice("state"),
  "GET state/*": (subject, name) => look(subject, { op: "value", name: nameOf(name) }),
  "GET schedules": slice("schedules"),
  "GET queued": slice("queued"),
  "GET outgoing": slice("outgoing"),
  "GET set-aside": slice("setAside"),
  "GET connections": slice("connections"),
  "GET collections/*": (subject, name) => rows(subject, nameOf(name)),
  "GET sql/*": (subject, name) => look(subject, { op: "tables", name: nameOf(name) }),
  "GET sql/*/*": (subject, name, table) => rows(subject, nameOf(name), nameOf(table)),
  "GET workflow": (subject) =>
    look(subject, { op: "steps", offset: offsetIn(subject), limit: limitIn(subject) }),
  "GET before-migration": (subject) => look(subject, { op: "backup" }),

  "POST ask/*": async (subject, name) =>
    await act(subject, {
      action: "ask",
      name: nameOf(name),
      ...await bodyOf(subject, "payload", "caller"),
    }),
  async "PUT state/*"(subject, name) {
    const { value, was } = await bodyOf(subject, "value", "was");
    if (value === undefined) throw badRequest('The body needs a "value".');
    if (was !== undefined && was !== null && typeof was !== "string") {
      throw badRequest('"was" must be the tag that came with the value, or null for a new key.');
    }
    return await act(subject, {
      action: "setState",
      name: nameOf(name),
      value,
      ...was !== undefined && { was },
    });
  },
  "POST set-aside/*/resend": (subject, id) => act(subject, { action: "resend", id: messageId(id) }),
  "DELETE set-aside/*": (subject, id) => act(subject, { action: "discard", id: messageId(id) }),
  "DELETE schedules/*": (subject, id) => act(subject, { action: "cancelSchedule", id: nameOf(id) }),
  "DELETE connections/*": (subject, id) =>
    act(subject, { action: "closeConnection", id: nameOf(id) }),
  "POST workflow/retry": (subject) => act(subject, { action: "retryWorkflow" }),
  "POST workflow/cancel": (subject) => act(subject, { action: "cancelWorkflow" }),
  "POST before-migration/restore": (subject) => act(subject, { action: "restoreState" }),
  "DELETE ": (subject) => act(subject, { action: "erase" }),
};
