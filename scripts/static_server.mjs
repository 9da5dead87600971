import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname, join, sep } from "node:path";

const TYPES = {
  ".html": "text/html; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".map": "application/json",
  ".svg": "image/svg+xml",
};

async function read(mounts, url) {
  const path = decodeURIComponent(new URL(url, "http://localhost").pathname);
  const [prefix, folder] = Object.entries(mounts).find(([prefix]) => path.startsWith(prefix));
  const file = join(folder, path.slice(prefix.length), path.endsWith("/") ? "index.html" : "");
  if (!file.startsWith(join(folder, sep))) throw new Error("Outside the folder");
  return { type: TYPES[extname(file)] ?? "application/octet-stream", body: await readFile(file) };
}

/**
 * Serves folders on loopback. `mounts` maps URL prefixes to folders; the first match wins. If the
 * port is taken, a free one is used.
 */
export async function serveFolders(mounts, port = 0) {
  const server = createServer((request, response) =>
    read(mounts, request.url).then(
      ({ type, body }) =>
        response.writeHead(200, { "content-type": type, "cache-control": "no-cache" }).end(body),
      () => response.writeHead(404).end("Not found"),
    )
  );
  await new Promise((resolve, reject) => {
    server.on("listening", resolve).on("error", (error) => {
      if (error.code === "EADDRINUSE") server.listen(0, "127.0.0.1");
      else reject(error);
    });
    server.listen(port, "127.0.0.1");
  });
  return {
    url: `http://127.0.0.1:${server.address().port}/`,
    close: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
}
