import type { Link } from "../project/actors_folder.ts";
import type { Runtime } from "./runtimes.ts";
import { dialectOf, type TestRunner } from "./tests.ts";

/** The server's files, by their paths in the actors' folder. The barrel exports none of them. */
export const SERVER = {
  actors: "server/actors.ts",
  example: "server/notebook/notebook-actor.ts",
  rules: "server/rules.ts",
  test: "server/rules.test.ts",
  settings: "server/settings.ts",
  main: "server/main.ts",
  token: "server/token.ts",
};

export const serverActorsFile = () =>
  `/** The server's actors, by type. A client can use only what rules.ts allows of them. */
export const serverActors = {};
`;

export const exampleFile = () =>
  `import { defineActor } from "@greenroom/actors";

export const NotebookActor = defineActor({
  // Stored before any client sees it.
  state: () => ({ text: "" }),
  asks: {
    write(c, text: string) {
      // Types do not reach the server: a client can send anything.
      if (typeof text !== "string") return c.fail("NOT_TEXT", "A notebook takes only text.");
      return c.set({ text });
    },
  },
});
`;

export const rulesFile = (link: Link) =>
  `import type { AccessRequest, AccessRules } from "@greenroom/actors/server";
import { tokenAuth } from "@greenroom/actors/tokens";
import type { serverActors } from "${link(SERVER.actors)}";

interface Permission {
  type: keyof typeof serverActors;
  action: AccessRequest["action"];
  /** Asks, or topics. */
  names: string[];
}

/** All that a client may do. Whatever is not listed is refused. */
const ALLOWED: Permission[] = [
  { type: "notebook", action: "ask", names: ["write"] },
  { type: "notebook", action: "subscribe", names: ["text"] },
];

/** A caller needs a signed token for the actor. With sessions of your own, replace \`tokens\`. */
export function accessRules(signingKey: string): AccessRules {
  const tokens = tokenAuth(signingKey);
  return {
    authenticate: (request) => tokens.authenticate(request),
    authorize(request) {
      const listed = ALLOWED.some(({ type, action, names }) =>
        type === request.type && action === request.action && names.includes(request.name)
      );
      return listed && tokens.authorize(request);
    },
  };
}
`;

export const settingsFile = (runtime: Runtime) =>
  `${runtime.header}import process from "node:process";

const setting = (name: string, fallback = "") => process.env[name] || fallback;

/** Whoever has it can make tokens, so it has no default, and stays out of the source. */
export const signingKey = setting("ACTORS_SIGNING_KEY");
if (signingKey.length < 32) {
  throw new Error("Set ACTORS_SIGNING_KEY to a secret of at least 32 characters.");
}

export const port = Number(setting("PORT", "8787"));
if (!Number.isInteger(port) || port < 0 || port > 65535) {
  throw new Error("Set PORT to a number from 0 to 65535.");
}

/** By default only this machine can connect. */
export const hostname = setting("ACTORS_HOST", "127.0.0.1");

export const database = setting("ACTORS_DATABASE", "actors.db");

/** The other sites whose pages may connect, such as http://localhost:5173, with commas between. */
export const origins = setting("ACTORS_ORIGINS").split(/[\\s,]+/).filter(Boolean);
`;

export function mainFile(link: Link, runtime: Runtime): string {
  const { imports, declarations, listen } = runtime;
  return `import process from "node:process";
${imports}import { createActorServer } from "@greenroom/actors/server";
import { sqliteStore } from "@greenroom/actors/sqlite";
import { serverActors } from "${link(SERVER.actors)}";
import { accessRules } from "${link(SERVER.rules)}";
import { database, hostname, origins, port, signingKey } from "${link(SERVER.settings)}";

${declarations}const server = createActorServer({
  actors: serverActors,
  store: sqliteStore(database),
  origins,
  ...accessRules(signingKey),
});

// Running asks finish and commit first. Clients send the rest again when the server is back.
for (const signal of ["SIGINT", "SIGTERM"]) {
  process.once(signal, () => void server.close().then(() => process.exit()));
}

const started = (url: string) => console.log("Actors are served at " + url);
${listen}
`;
}

export const tokenFile = (link: Link) =>
  `// Prints a token, to try the server with. In the application, your sign-in makes them like this.
import process from "node:process";
import { createAccessToken } from "@greenroom/actors/tokens";
import { signingKey } from "${link(SERVER.settings)}";

const [callerId, actorType, actorId] = process.argv.slice(2);
if (!callerId || !actorType || !actorId) {
  throw new Error("Name a caller, and an actor's type and key, as in: u1 notebook first");
}
void createAccessToken({ signingKey, callerId, callerType: "client", actorType, actorId })
  .then((token) => console.log(token));
`;

export function rulesTestFile(link: Link, runner: TestRunner): string {
  const { imports, equal } = dialectOf(runner);
  return `${imports}
import { memoryStore } from "@greenroom/actors/durable";
import { createActorServer } from "@greenroom/actors/server";
import { createAccessToken } from "@greenroom/actors/tokens";
import { serverActors } from "${link(SERVER.actors)}";
import { accessRules } from "${link(SERVER.rules)}";

test("a token allows what is listed, on its own actor, and nothing else", async () => {
  const signingKey = "a key that only this test ever uses";
  const rules = accessRules(signingKey);
  const server = createActorServer({ actors: serverActors, store: memoryStore(), ...rules });
  const token = await createAccessToken({
    signingKey,
    callerId: "u1",
    callerType: "client",
    actorType: "notebook",
    actorId: "mine",
  });
  async function statusOf(path: string, bearer = token) {
    const headers = { "authorization": "Bearer " + bearer, "content-type": "application/json" };
    const init = { method: "POST", headers, body: JSON.stringify("Hello") };
    return (await server.fetch(new Request("http://localhost/" + path, init))).status;
  }

  try {
    ${equal('await statusOf("notebook/mine/ask/write")', "200")}
    ${equal('await statusOf("notebook/mine/ask/write", "forged")', "401")}
    ${equal('await statusOf("notebook/theirs/ask/write")', "403")}
    ${equal('await statusOf("notebook/mine/ask/unlisted")', "403")}
    ${equal('await statusOf("notebook/mine/send/write")', "403")}
  } finally {
    await server.close();
  }
});
`;
}
