// The SQL benchmark's table with nothing around it: one statement for each WebSocket message, as
// durable as in `sqliteStore`, and then a reply. It prints its address, and ends when its input does.
import process from "node:process";
import { DatabaseSync } from "node:sqlite";
import { WebSocketServer } from "ws";
import { LINES } from "../support/sql_actors.ts";

const database = new DatabaseSync(process.argv[2]);
database.exec(`PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; ${LINES.table}`);
const prepared = {};
const server = new WebSocketServer({ host: "127.0.0.1", port: 0 }, () => {
  console.log(`http://127.0.0.1:${server.address().port}`);
});
server.on("connection", (socket) =>
  socket.on("message", (data) => {
    const name = `${data}`;
    const statement = prepared[name] ??= database.prepare(LINES[name]);
    socket.send(JSON.stringify(statement.all(...name === "insert" ? LINES.values : [])));
  }));
process.stdin.on("end", () => process.exit()).resume();
