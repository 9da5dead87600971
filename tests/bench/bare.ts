// What the durable benchmarks are measured beside.
import { once } from "node:events";
import { DatabaseSync } from "node:sqlite";

/** `commit` writes the next count to a SQLite file, as durably as `sqliteStore` does, and returns it. */
export function bareCommitter(path) {
  const database = new DatabaseSync(path);
  database.exec(
    "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE t (k PRIMARY KEY, v) WITHOUT ROWID",
  );
  const put = database.prepare("INSERT OR REPLACE INTO t VALUES ('count', ?)");
  let count = 0;
  return { commit: () => (put.run(++count), count), close: () => database.close() };
}

/** Resolves to a function that sends a message, and resolves to the JSON that comes back. */
export async function bareSocket(url) {
  const socket = new WebSocket(url.replace("http", "ws"));
  const waiting = [];
  socket.onmessage = ({ data }) => waiting.shift()(JSON.parse(data));
  await once(socket, "open");
  return (message = "add") =>
    new Promise((resolve) => (waiting.push(resolve), socket.send(message)));
}
