/**
 * Test an actor without a UI, and a UI without its actor. Works under any test runner.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { MockActorRef } from "@greenroom/actors/testing";
 *
 * const login = new MockActorRef().mockAsk("signin", [{ token: "t" }, null]);
 * assert.deepEqual(await login.ask("signin", { email: "a@example.com" }), [{ token: "t" }, null]);
 * assert.ok(login.wasCalled("signin"));
 * ```
 *
 * @module
 */
export { ActorTestHarness } from "./harness.ts";
export { MockActorRef, type MockCall } from "./mock_ref.ts";
