/**
 * Ready-made middleware for `system.use`.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { ActorSystem, defineActor } from "@greenroom/actors";
 * import { rateLimit } from "@greenroom/actors/middleware";
 *
 * const Mailer = defineActor({ asks: { send: () => "sent" } });
 * const system = new ActorSystem().use(rateLimit({ limit: 1, windowMs: 60_000 }));
 * const mailer = system.registerChild("app", "mailer", new Mailer());
 * await mailer.ask("send");
 * const [, error] = await mailer.ask("send");
 * assert.equal(error?.errcode, "RATE_LIMITED");
 * ```
 *
 * @module
 */
export { dedupe, type DedupeOptions } from "./dedupe.ts";
export { logger, type LoggerOptions } from "./logger.ts";
export { rateLimit, type RateLimitOptions } from "./rate_limit.ts";
export { retry, type RetryOptions } from "./retry.ts";
