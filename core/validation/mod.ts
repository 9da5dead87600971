/**
 * Checks payloads with Zod, Valibot or any other Standard Schema before a handler sees them.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { z } from "zod";
 * import { ActorSystem, defineActor } from "@greenroom/actors";
 * import { validated } from "@greenroom/actors/validation";
 *
 * const Signup = defineActor({ asks: { join: validated(z.email(), (_, email) => email) } });
 * const signup = new ActorSystem().registerChild("app", "signup", new Signup());
 * const [, error] = await signup.ask("join", "nobody");
 * assert.equal(error?.errcode, "VALIDATION_ERROR");
 * ```
 *
 * @module
 */
export { createValidationMiddleware } from "./middleware.ts";
export type { Schema, SchemaIssue } from "./schema.ts";
export { validated } from "./validated.ts";
export { ValidatedActor } from "./validated_actor.ts";
