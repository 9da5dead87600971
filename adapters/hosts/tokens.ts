/**
 * Signed tokens that each let one caller use one actor. Needs the package `jose`.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { createAccessToken, tokenAuth } from "@greenroom/actors/tokens";
 *
 * const signingKey = crypto.getRandomValues(new Uint8Array(32));
 * const token = await createAccessToken({ signingKey, actorType: "basket", actorId: "u1", callerId: "u1", callerType: "client" });
 * const request = new Request("http://localhost/", { headers: { authorization: `Bearer ${token}` } });
 * assert.equal((await tokenAuth(signingKey).authenticate(request))?.id, "u1");
 * ```
 *
 * @module
 */
import { jwtVerify, SignJWT } from "jose";
import type { AccessRules } from "../../bridge/server/options.ts";
import { type ActorKey, durableId } from "../../core/durable/key.ts";
import { expect } from "../../core/base/options.ts";
import type { Caller } from "../../core/base/types.ts";

/** HS256 is no stronger than its key. */
const MIN_KEY_BYTES = 32;

/** Keeps a token that the same key has signed for another purpose from being taken for one of these. */
const TYPE = "greenroom+jwt";

/** What a token says. */
export interface AccessTokenOptions {
  /** A secret of at least 32 bytes. */
  signingKey: string | Uint8Array;
  /** The type of the actor that it is for. */
  actorType: string;
  /** That actor's key. */
  actorId: ActorKey;
  /** Becomes the caller's `id`. */
  callerId: string;
  /** Becomes the caller's `type`. */
  callerType: Caller["type"];
  /** Seconds, or a span such as `"15m"`. Default one hour. */
  expiresIn?: number | string;
}

function bytesOf(signingKey: string | Uint8Array): Uint8Array {
  const bytes = typeof signingKey === "string" ? new TextEncoder().encode(signingKey) : signingKey;
  // Only the length is shown: the message may end up in a log.
  const got = bytes instanceof Uint8Array ? `${bytes.length} bytes` : typeof signingKey;
  expect(
    bytes instanceof Uint8Array && bytes.length >= MIN_KEY_BYTES,
    "signingKey",
    `at least ${MIN_KEY_BYTES} bytes`,
    got,
  );
  return bytes;
}

/** Signs a token that lets its bearer be this caller, on this one actor. */
export async function createAccessToken(options: AccessTokenOptions): Promise<string> {
  const { signingKey, actorType, actorId, callerId, callerType, expiresIn = 3_600 } = options;
  expect(typeof callerId === "string", "callerId", "a string", callerId);
  expect(
    callerType === "client" || callerType === "service",
    "callerType",
    "client or service",
    callerType,
  );
  return await new SignJWT({ actor: durableId(actorType, actorId), callerType })
    .setProtectedHeader({ alg: "HS256", typ: TYPE })
    .setSubject(callerId)
    .setExpirationTime(
      typeof expiresIn === "number" ? Math.ceil(Date.now() / 1_000 + expiresIn) : expiresIn,
    )
    .sign(bytesOf(signingKey));
}

/** Access rules that allow a valid token anything on its own actor, and nothing else. */
export function tokenAuth(signingKey: string | Uint8Array): AccessRules {
  const key = bytesOf(signingKey);
  return {
    async authenticate(request) {
      const token = request.headers.get("authorization")?.match(/^Bearer +(\S+)$/i)?.[1];
      try {
        const { payload } = await jwtVerify(token ?? "", key, {
          algorithms: ["HS256"],
          typ: TYPE,
          requiredClaims: ["exp", "sub", "actor"],
        });
        return {
          id: payload.sub!,
          type: payload.callerType as Caller["type"],
          actor: payload.actor,
          expiresAt: payload.exp! * 1_000,
        };
      } catch {
        // Not reported, since jose's errors hold the token's claims.
        return null;
      }
    },
    authorize: ({ caller, type, key }) => caller.actor === durableId(type, key),
  };
}
