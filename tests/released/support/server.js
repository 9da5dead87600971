// Serves the shop with the package in one folder, on a SQLite file, for a minute at most.
import process from "node:process";
import { importFrom } from "./library.js";
import { shopClass } from "./shop.js";

const [folder, path] = process.argv.slice(2);
const library = await importFrom(folder, ".", "./server", "./sqlite", "./node");
const store = library.sqliteStore(path);

/** Once `dying`, the next commit is the last thing that this process does. */
let dying = false;
async function commit(...args) {
  const last = dying;
  const committed = await store.commit(...args);
  if (last) process.kill(process.pid, "SIGKILL");
  return committed;
}

const Shop = shopClass(library, {
  asks: { addAndDie: (c, by) => (dying = true, c.set({ count: c.state.count + by }), "added") },
});
const server = library.createActorServer({
  actors: { shop: Shop },
  store: { ...store, commit },
  authenticate(request) {
    const id = request.headers.get("authorization")?.match(/^Bearer (u\d)$/)?.[1];
    return id ? { id, type: "client" } : null;
  },
  authorize: ({ key }) => key !== "locked",
  queue: { maxAttempts: 1 },
  onError() {},
});
setTimeout(() => process.exit(1), 60_000);
console.log((await library.serve(server, { port: Number(process.env.PORT) })).url);
