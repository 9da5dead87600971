// Serves the page, a sign-in and the list, on loopback.
import { readFile } from "node:fs/promises";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { serve } from "@greenroom/actors/node";
import { createActorServer } from "@greenroom/actors/server";
import { sqliteStore } from "@greenroom/actors/sqlite";
import { createAccessToken } from "@greenroom/actors/tokens";
import { TodoList } from "./list.js";
import { accessRules } from "./rules.js";

const TYPES = { html: "text/html", css: "text/css", js: "text/javascript" };
const page = new URL("public/", import.meta.url);
const library = new URL("browser/", import.meta.resolve("@greenroom/actors"));

// A new key at each start will do, since the page fetches a token for each connection.
const signingKey = crypto.getRandomValues(new Uint8Array(32));
const server = createActorServer({
  actors: { list: TodoList },
  store: sqliteStore(process.env.TODO_DB ?? fileURLToPath(new URL("todo.db", import.meta.url))),
  ...accessRules(signingKey),
});

/** Believes any name. Yours would check a password or a session here. */
async function signIn(name) {
  if (!name || name.length > 30) {
    return new Response("A name has 1 to 30 characters.", { status: 400 });
  }
  // An input counts only when it creates the actor, so the first to sign in owns the list.
  const list = server.ref("list", "shared", { input: { owner: name } });
  const [, error] = await list.waitFor("owner", () => true, { timeoutMs: 5_000 });
  if (error) return new Response("The list is not available.", { status: 503 });
  const claims = { actorType: "list", actorId: "shared", callerId: name, callerType: "client" };
  return new Response(await createAccessToken({ signingKey, ...claims }));
}

async function file(pathname) {
  const [, inLibrary, name, ending] =
    pathname.match(/^\/(greenroom\/)?((?:[\w-]+\/)*[\w-]+\.(html|css|js))$/) ?? [];
  const body = name && await readFile(new URL(name, inLibrary ? library : page)).catch(() => {});
  return body
    ? new Response(body, { headers: { "content-type": `${TYPES[ending]}; charset=utf-8` } })
    : new Response("Not found", { status: 404 });
}

const { url, close } = await serve({
  ...server,
  fetch(request, upgrader) {
    const { pathname, searchParams } = new URL(request.url);
    if (pathname.startsWith("/actors")) return server.fetch(request, upgrader);
    if (pathname === "/token") return signIn(searchParams.get("name"));
    return file(pathname === "/" ? "/index.html" : pathname);
  },
}, { port: Number(process.env.PORT ?? 4174) });
console.log(`The to-do list is at ${url}`);
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, close);
