import { startTimer } from "../../core/base/timer.ts";
import { SERVER_FULL } from "../protocol.ts";
import type { SocketLike } from "../transports/web_socket.ts";

/** How long a socket that is turned away has to complete its closing handshake. */
const CLOSING_MS = 2_000;

/** Closes an accepted socket with the reason. A page can read that, and not a refused upgrade's status. */
export function turnAway(accepted: SocketLike, reason: string, onEnd: () => void): void {
  const socket = accepted as WebSocket & { terminate?(): void };
  let ended = false;
  const stopTimer = startTimer(CLOSING_MS, () => (socket.terminate?.(), end()), true);
  function end() {
    stopTimer();
    if (!ended) onEnd();
    ended = true;
  }
  socket.addEventListener("error", end);
  socket.addEventListener("close", end);
  const close = () => socket.close(SERVER_FULL, reason);
  if (socket.readyState) close();
  else socket.addEventListener("open", close);
}
