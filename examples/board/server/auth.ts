// The routes under /auth/.
import * as z from "zod";
import type { Person } from "../actors/state.ts";
import { beginSignIn, beginSignUp, finishSignIn, finishSignUp, type Host } from "./passkeys.ts";
import { authenticate, noSession, sessionFor } from "./session.ts";
import { ORIGIN } from "./settings.ts";

const MAX_BODY_BYTES = 65_536;

const Name = z.string().trim().min(1, "Please give a name.").max(40);
const newPerson = (name: unknown): Person => ({ id: crypto.randomUUID(), name: Name.parse(name) });
const withCookie = (cookie: string) => Response.json(null, { headers: { "set-cookie": cookie } });

async function signIn(host: Host, person: Person, guest = false) {
  const [ownsSite] = await host.ref("site", "main").ask("claim", person.id);
  return withCookie(await sessionFor({ ...person, guest, ownsSite: !!ownsSite }));
}

async function route(request: Request, host: Host) {
  const user = await authenticate(request);
  const { pathname } = new URL(request.url);
  if (pathname === "/auth/me") {
    return Response.json(user, { headers: { "cache-control": "no-store" } });
  }
  if (request.headers.get("origin") !== ORIGIN) throw new Error(`Please open ${ORIGIN}.`);
  if (!(Number(request.headers.get("content-length") ?? NaN) <= MAX_BODY_BYTES)) {
    throw new Error(`A request needs a Content-Length of at most ${MAX_BODY_BYTES}.`);
  }
  const body = await request.json();
  switch (pathname) {
    case "/auth/guest":
      return signIn(host, newPerson(body), true);
    case "/auth/sign-up/begin": // A guest who adds a passkey stays the same person.
      return Response.json(
        await beginSignUp(host, user ? { id: user.id, name: user.name } : newPerson(body)),
      );
    case "/auth/sign-up/finish":
      return signIn(host, await finishSignUp(host, body));
    case "/auth/sign-in/begin":
      return Response.json(await beginSignIn(host));
    case "/auth/sign-in/finish":
      return signIn(host, await finishSignIn(host, body));
    case "/auth/sign-out":
      return withCookie(noSession);
    default:
      return new Response("Not found", { status: 404 });
  }
}

export function auth(request: Request, host: Host) {
  return route(request, host).catch((error: Error) =>
    new Response(error instanceof z.ZodError ? error.issues[0]?.message : error.message, {
      status: 400,
    })
  );
}
