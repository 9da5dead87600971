// A session is a signed cookie, so it also goes with the WebSocket, and with links to attachments.
import { jwtVerify, SignJWT } from "jose";
import type { Person } from "../actors/state.ts";
import { ORIGIN, SIGNING_KEY } from "./settings.ts";

export interface User extends Person {
  guest: boolean;
  ownsSite: boolean;
}

const SECONDS = 30 * 24 * 3_600;
const key = new TextEncoder().encode(SIGNING_KEY);
const flags = `Path=/; HttpOnly; SameSite=Lax${ORIGIN.startsWith("https:") ? "; Secure" : ""}`;

export const noSession = `board=; Max-Age=0; ${flags}`;

export async function sessionFor(user: User) {
  const token = new SignJWT({ user }).setProtectedHeader({ alg: "HS256" });
  return `board=${await token.setExpirationTime(`${SECONDS}s`).sign(
    key,
  )}; Max-Age=${SECONDS}; ${flags}`;
}

export function authenticate(request: Request) {
  const token = request.headers.get("cookie")?.match(/(?:^|; )board=([^;]+)/)?.[1] ?? "";
  return jwtVerify<{ user: User }>(token, key).then(
    ({ payload }) => ({
      ...payload.user,
      type: "client" as const,
      expiresAt: payload.exp! * 1_000,
    }),
    () => null,
  );
}
