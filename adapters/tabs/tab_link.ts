import { Attachments } from "../../bridge/attachments.ts";
import type { ActorTransport, TransportListener } from "../../bridge/transport.ts";
import { BroadcastChannelTransport } from "../../bridge/transports/broadcast_channel.ts";
import { INTERNALS } from "../../core/base/internals.ts";

/** A tab's way to its host: the channel of all tabs, or a host in this page once sharing is denied. */
export class TabLink implements ActorTransport {
  /** Either way passes on any message, and not only text. */
  readonly [INTERNALS]: Attachments = new Attachments((message) => this.send(message as string));
  #transport: ActorTransport;
  #client: TransportListener | undefined;

  constructor(channel: string) {
    this.#transport = new BroadcastChannelTransport(channel);
  }

  listen(listener: TransportListener): void {
    this.#transport.listen(this.#client = listener);
  }

  send(message: string): void {
    this.#transport.send(message);
  }

  unref(): void {
    this.#transport.unref?.();
  }

  close(): void {
    this.#transport.close();
  }

  /** Leaves the channel. Returns the transport for the page's own host. */
  turnInward(): ActorTransport {
    let host: TransportListener | undefined;
    const towards = (peer: () => TransportListener | undefined): ActorTransport => ({
      listen: (listener) => void (host = listener),
      send: (message) => void Promise.resolve().then(() => peer()?.message(message)),
      close() {},
    });
    this.#client?.down("the tabs can no longer share.");
    this.#transport.close();
    this.#transport = towards(() => host);
    const inner = towards(() => this.#client);
    // A durable host's replies are copies already, so they need no clone.
    const attachments = new Attachments((message) => inner.send(message as string));
    return Object.assign(inner, { [INTERNALS]: attachments });
  }
}
