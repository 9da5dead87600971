/**
 * The bridge between the tabs and workers of one origin.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { ActorBridgeClient } from "@greenroom/actors/bridge";
 * import { BroadcastChannelTransport } from "@greenroom/actors/bridge/broadcastchannel";
 *
 * const client = new ActorBridgeClient(new BroadcastChannelTransport("app"));
 * const [, error] = await client.remoteRef("app/inbox", 50).ask("count");
 * assert.equal(error?.errcode, "REMOTE_TIMEOUT"); // No tab is hosting.
 * ```
 *
 * @module
 */
import { INTERNALS } from "../../core/base/internals.ts";
import { expect } from "../../core/base/options.ts";
import { Attachments } from "../attachments.ts";
import type { ActorTransport, TransportListener } from "../transport.ts";
import { onPageLife } from "./page_life.ts";

/** A transport over the `BroadcastChannel` of a name. It opens when a host or client takes it. */
export class BroadcastChannelTransport implements ActorTransport {
  /** @internal */
  readonly [INTERNALS]: Attachments = new Attachments((data) => this.#channel?.postMessage(data));
  readonly #name: string;
  #channel: BroadcastChannel | undefined;
  #stopWatchingPage: (() => void) | undefined;

  /** Hosts and clients with the same name find each other. */
  constructor(name: string) {
    expect(typeof name === "string", "name", "a string", name);
    this.#name = name;
  }

  /** Called by the host or client. */
  listen(listener: TransportListener): void {
    expect(!this.#stopWatchingPage, "transport", "one that nothing else uses", "a used one");
    const open = () => {
      this.#channel = new BroadcastChannel(this.#name);
      this.#channel.onmessage = (event) => listener.message(event.data);
    };
    open();
    this.#stopWatchingPage = onPageLife(() => {
      // Before closing, so that the owner's goodbye still goes out.
      listener.down();
      this.#closeChannel();
    }, () => {
      open();
      listener.up();
    });
  }

  /** Called by the host or client. */
  send(message: string): void {
    this.#channel?.postMessage(message);
  }

  /** Called by a client. */
  unref(): void {
    const channel = this.#channel as
      | Record<string | symbol, ((hold: false) => void) | undefined>
      | undefined;
    // Deno's global channel has its switch under a symbol, which its `node:` one wraps as `unref`.
    const key = Reflect.ownKeys(BroadcastChannel.prototype).find((key) =>
      /^unref|refBroadcast/.test(key.toString())
    );
    if (key) channel?.[key]?.(false);
  }

  /** Called by the host or client. */
  close(): void {
    this.#stopWatchingPage?.();
    this.#closeChannel();
  }

  #closeChannel(): void {
    this.#channel?.close();
    this.#channel = undefined;
  }
}
