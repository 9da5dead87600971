// One S3 bucket in memory, on loopback, with as much of the protocol as Rivet's engine uses. Its
// nodes agree through conditional writes to a bucket, which a folder cannot give them.
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";

const escaped = (text) => `${text}`.replace(/[<&]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const element = (name, ...children) => `<${name}>${children.flat().join("")}</${name}>`;
const fields = (values) =>
  Object.entries(values).map(([name, value]) => element(name, escaped(value)));
const refusal = (status, Code) => ({ status, body: element("Error", fields({ Code })) });

class Bucket {
  #objects = new Map();
  #versions = 0;

  answer(method, key, query, headers, bytes) {
    if (method === "GET" && query.has("list-type")) return this.#list(Object.fromEntries(query));
    if (method === "POST" && query.has("delete")) return this.#deleteAll(`${bytes}`);
    if (method === "GET" || method === "HEAD") return this.#get(key, headers);
    if (method === "DELETE") return (this.#objects.delete(key), { status: 204 });
    if (method === "PUT" && !query.has("uploadId")) return this.#put(key, headers, bytes);
    // The tests store nothing large enough to be uploaded in parts.
    return refusal(501, "NotImplemented");
  }

  #put(key, headers, bytes) {
    const current = this.#objects.get(key)?.etag;
    const allowed = headers["if-none-match"]
      ? !current
      : (headers["if-match"] ?? current) === current;
    if (!allowed) return refusal(412, "PreconditionFailed");
    const etag = `"v${++this.#versions}"`;
    this.#objects.set(key, { bytes, etag, written: new Date() });
    return { headers: { etag } };
  }

  #get(key, { range, "if-match": wanted, "if-none-match": cached }) {
    if (!this.#objects.has(key)) return refusal(404, "NoSuchKey");
    const { bytes, etag, written } = this.#objects.get(key);
    if ((wanted ?? etag) !== etag) return refusal(412, "PreconditionFailed");
    const headers = { etag, "last-modified": written.toUTCString() };
    if (cached === etag) return { status: 304, headers };
    if (!range) return { headers, body: bytes };
    const [first, last] = range.slice("bytes=".length).split("-");
    const start = first ? Number(first) : Math.max(bytes.length - Number(last), 0);
    const body = bytes.subarray(start, first && last ? Number(last) + 1 : undefined);
    headers["content-range"] = `bytes ${start}-${start + body.length - 1}/${bytes.length}`;
    return { status: 206, headers, body };
  }

  #list({ prefix = "", delimiter, "start-after": after = "" }) {
    const keys = [...this.#objects.keys()].filter((key) => key.startsWith(prefix) && key > after);
    const entries = keys.sort().map((Key) => {
      const depth = delimiter ? Key.indexOf(delimiter, prefix.length) + 1 : 0;
      if (depth) return element("CommonPrefixes", fields({ Prefix: Key.slice(0, depth) }));
      const { bytes, etag, written } = this.#objects.get(Key);
      return element(
        "Contents",
        fields({ Key, ETag: etag, Size: bytes.length, LastModified: written.toISOString() }),
      );
    });
    // Sorted, since the engine's parser wants the elements of one name together.
    return { body: element("ListBucketResult", [...new Set(entries)].sort(byElement)) };
  }

  #deleteAll(request) {
    const keys = request.split("<Key>").slice(1).map((rest) => rest.split("</Key>")[0]);
    for (const key of keys) this.#objects.delete(key);
    const deleted = keys.map((Key) => element("Deleted", fields({ Key })));
    return { body: element("DeleteResult", deleted) };
  }
}

const byElement = (one, other) => one.startsWith("<Contents") - other.startsWith("<Contents");

/** Resolves to the engine's settings for it. The keys are fixed, so that the engine looks for no others. */
export async function startBucket() {
  const bucket = new Bucket();
  const server = createServer((request, response) =>
    buffer(request).then((bytes) => {
      const { pathname, searchParams } = new URL(request.url, "http://127.0.0.1");
      const key = decodeURIComponent(pathname.replace(/^\/engine\/?/, ""));
      const { status = 200, headers, body = "" } = bucket
        .answer(request.method, key, searchParams, request.headers, bytes);
      response.writeHead(status, { ...headers, "content-length": Buffer.byteLength(body) });
      response.end(body);
    }, () => response.destroy())
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    settings: {
      OBJECT_STORAGE__PRIMARY__FILE_SYSTEM__PATH: undefined,
      OBJECT_STORAGE__PRIMARY__S3__ENDPOINT: `http://127.0.0.1:${server.address().port}`,
      OBJECT_STORAGE__PRIMARY__S3__BUCKET: "engine",
      OBJECT_STORAGE__PRIMARY__S3__REGION: "local",
      OBJECT_STORAGE__PRIMARY__S3__ACCESS_KEY_ID: "test",
      OBJECT_STORAGE__PRIMARY__S3__SECRET_ACCESS_KEY: "test",
    },
    close: () => (server.close(), server.closeAllConnections()),
  };
}
