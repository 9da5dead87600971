// The deployment that tests/contracts/raw.ts is run against, on every host.
import { simulateReadableStream, streamText } from "ai";
import { MockLanguageModelV4 } from "ai/test";
import * as decoding from "lib0/decoding";
import * as encoding from "lib0/encoding";
import * as sync from "y-protocols/sync";
import * as Y from "yjs";
import { collection } from "../../core/collection/mod.ts";
import { defineActor } from "../../mod.ts";

export const WEBHOOK_SECRET = "what the sender signs with";
export const MEGABYTE = 2 ** 20;
export const PAGE = "https://app.example";

/** Cloudflare would otherwise gather the pieces, to compress them. */
const UNCOMPRESSED = { headers: { "content-encoding": "identity" } };

const utf8 = (text) => new TextEncoder().encode(text);

/** `size` bytes, in which each chunk of 64 KiB is filled with its number. */
export function numberedBytes(size, onChunk) {
  let sent = 0;
  return new ReadableStream({
    pull(controller) {
      if (sent >= size) return controller.close();
      controller.enqueue(new Uint8Array(2 ** 16).fill(sent / 2 ** 16));
      onChunk?.(sent += 2 ** 16);
    },
  }, { highWaterMark: 0 });
}

/** Reads such a body, and gives its size. Throws if a piece is not where it belongs. */
export async function countNumbered(body) {
  let size = 0;
  for await (const chunk of body) {
    for (const at of chunk.length ? [0, chunk.length >> 1, chunk.length - 1] : []) {
      if (chunk[at] !== ((size + at) >> 16) % 256) throw new Error(`Wrong byte at ${size + at}.`);
    }
    size += chunk.length;
  }
  return size;
}

const ROUTES = {
  echo: (_, request) => new Response(request.body),
  text: () => new Response("hello", { headers: { "content-type": "text/plain" } }),
  empty: () => new Response(null, { status: 204 }),
  cookies: () =>
    new Response(null, {
      status: 302,
      headers: [["location", "/there"], ["set-cookie", "a=1"], ["set-cookie", "b=2"]],
    }),
  note: (c) => (c.set({ notes: [...c.state.notes, "noted"] }), new Response("noted")),
  throw() {
    throw new Error("a secret");
  },
  fail: (c) => c.fail("NO_ROOM", "It is full.", { left: 0 }),
  erase: (c) => (c.erase(), Response.json({ erased: true })),
  async upload(c, request) {
    await c.vars.gate;
    return Response.json(await countNumbered(request.body));
  },
  download: (c, _, query) =>
    new Response(numberedBytes(+query.get("bytes"), (sent) => c.vars.sent = sent)),
  feed(c) {
    c.signal.addEventListener("abort", () => c.vars.aborted++);
    const start = (controller) => (c.vars.feeds.push(controller), controller.enqueue(utf8("open")));
    return new Response(new ReadableStream({ start }), UNCOMPRESSED);
  },
};

const Site = defineActor({
  state: () => ({ notes: [], banned: ["eve"] }),
  vars: () => ({ feeds: [], sockets: [], sent: 0, aborted: 0 }),
  authorize: (c, { caller }) => !c.state.banned.includes(caller.id),
  asks: {
    notes: (c) => c.state.notes,
    stats: ({ vars: { sent, aborted } }) => ({ sent, aborted }),
    ban: (c, id) => c.set({ banned: [...c.state.banned, id] }),
    feed: (c, text) => c.vars.feeds.at(-1).enqueue(utf8(text)),
    spoil: (c) => c.vars.feeds.at(-1).error(new Error("a secret")),
    shout: (c, text) => c.vars.sockets.forEach((socket) => socket.send(text)),
    shut: (c) => void (c.vars.gate = new Promise((open) => c.vars.open = open)),
    open: (c) => c.vars.open(),
    crash: (c) => c.crash(),
  },
  onRequest(c, request) {
    const { pathname, search, searchParams } = new URL(request.url);
    const { method, headers } = request;
    return ROUTES[pathname.slice(1)]?.(c, request, searchParams) ??
      Response.json({
        key: c.key,
        caller: c.caller.id,
        method,
        path: pathname + search,
        prefix: headers.get("x-forwarded-prefix"),
      });
  },
  async onWebSocket(c, socket, request) {
    const { pathname } = new URL(request.url);
    c.vars.sockets.push(socket);
    socket.send(`${c.caller.id} at ${pathname}`);
    if (pathname === "/brief") return socket.close(4001, "That was all.");
    if (pathname === "/late") await new Promise((resolve) => setTimeout(resolve, 100));
    socket.addEventListener("message", ({ data }) => {
      if (data === "throw") throw new Error("a secret");
      if (data === "note") c.set({ notes: [...c.state.notes, data] });
      socket.send(data);
    });
    socket.addEventListener("close", ({ code, reason }) => {
      c.set({ notes: [...c.state.notes, [code, reason, c.signal.aborted]] });
    });
  },
});

const Ledger = defineActor({
  state: () => ({ paid: [] }),
  asks: { pay: (c, amount) => c.set({ paid: [...c.state.paid, amount] }) },
});

const Hook = defineActor({
  async onRequest(c, request) {
    const body = await request.arrayBuffer();
    const hmac = { name: "HMAC", hash: "SHA-256" };
    const key = await crypto.subtle.importKey("raw", utf8(WEBHOOK_SECRET), hmac, false, ["verify"]);
    const given = Uint8Array.from(atob(request.headers.get("x-signature")), (c) => c.charCodeAt(0));
    if (!await crypto.subtle.verify(hmac, key, given, body)) return c.fail("FORBIDDEN");
    c.ref(Ledger, c.key).tell("pay", JSON.parse(new TextDecoder().decode(body)).amount);
    return new Response(null, { status: 202 });
  },
});

const Chat = defineActor({
  state: () => ({ answer: "" }),
  // The model holds back the rest of its answer until `goOn`.
  vars: () => Promise.withResolvers(),
  asks: { goOn: (c) => c.vars.resolve() },
  async onRequest(c, request) {
    const prompt = await request.text();
    const usage = { inputTokens: { total: 1 }, outputTokens: { total: 3 } };
    const chunks = [
      { type: "text-start", id: "1" },
      ...["You ", "said ", prompt].map((delta) => ({ type: "text-delta", id: "1", delta })),
      { type: "text-end", id: "1" },
      { type: "finish", finishReason: { unified: "stop" }, usage },
    ];
    const stream = simulateReadableStream({ chunks }).pipeThrough(
      new TransformStream({
        async transform(chunk, controller) {
          if (chunk.delta === prompt) await c.vars.promise;
          controller.enqueue(chunk);
        },
      }),
    );
    const model = new MockLanguageModelV4({ doStream: () => ({ stream }) });
    return streamText({
      model,
      prompt,
      abortSignal: c.signal,
      onFinish: ({ text }) => c.set({ answer: text }),
    }).toTextStreamResponse(UNCOMPRESSED);
  },
});

function syncMessage(write) {
  const encoder = encoding.createEncoder();
  encoding.writeVarUint(encoder, 0);
  write(encoder);
  return encoding.toUint8Array(encoder);
}

const Doc = defineActor({
  data: { updates: collection() },
  vars: () => ({ doc: new Y.Doc(), sockets: new Set() }),
  async init(c) {
    const { doc, sockets } = c.vars;
    let page;
    do {
      page = await c.data.updates.list({ cursor: page?.cursor });
      for (const { value } of page.items) Y.applyUpdate(doc, value);
    } while (page.cursor);
    doc.on("update", (update) => {
      c.data.updates.append(update);
      for (const socket of sockets) socket.send(syncMessage((to) => sync.writeUpdate(to, update)));
    });
  },
  onWebSocket(c, socket) {
    const { doc, sockets } = c.vars;
    sockets.add(socket);
    socket.send(syncMessage((to) => sync.writeSyncStep1(to, doc)));
    socket.addEventListener("close", () => sockets.delete(socket));
    socket.addEventListener("message", ({ data }) => {
      const from = decoding.createDecoder(data);
      if (decoding.readVarUint(from) !== 0) return sockets.forEach((other) => other.send(data));
      const reply = syncMessage((to) => sync.readSyncMessage(from, to, doc, socket));
      if (reply.length > 1) socket.send(reply);
    });
  },
});

export const hostOptions = {
  actors: {
    site: Site,
    ledger: Ledger,
    hook: Hook,
    chat: Chat,
    doc: Doc,
    vault: defineActor({ create: "explicit", onRequest: () => new Response("inside") }),
  },
  onError() {},
};

/** A token is the caller's id, and `id~ms` one that expires so soon. */
export const rules = {
  authenticate(request) {
    const [id, ms] = request.headers.get("authorization")?.slice("Bearer ".length).split("~") ?? [];
    if (id) return { id, type: "client", ...ms && { expiresAt: Date.now() + Number(ms) } };
    return request.headers.has("x-signature") ? { id: "webhook", type: "service" } : null;
  },
  authorize: ({ caller, type, action, name }) =>
    caller.type === "service"
      ? type === "hook" && action === "request"
      : !(action === "request" && name.startsWith("admin")),
  origins: [PAGE],
  limits: { maxBodyBytes: 101 * MEGABYTE, maxMessageBytes: MEGABYTE, maxPerSecond: 20 },
};
