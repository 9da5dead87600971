// Attachments: `POST …/raw/upload?name=…` and `GET …/raw/files/<id>`.
import { atomic } from "@greenroom/actors";
import { post } from "./chat.ts";
import { type Context, personOf } from "./state.ts";

/** A collection's value has at most 1 MiB. The server's `maxBodyBytes` bounds the whole file. */
const PIECE = 512 * 1024;

export const fileAsks = {
  attached: atomic((c: Context, file: { id: string; name: string; author: string }) =>
    post(c, file.author, file.name, file.id)
  ),
};

async function upload(c: Context, request: Request, name: string) {
  if (!/^\P{Cc}{1,255}$/u.test(name)) {
    return c.fail("BAD_REQUEST", "A name has 1 to 255 characters.");
  }
  const bytes = await request.bytes();
  // With no `await` from here on, the pieces and their message are one commit.
  const id = crypto.randomUUID();
  for (let at = 0; at <= bytes.length; at += PIECE) {
    c.data.pieces.put([id, at], bytes.slice(at, at + PIECE));
  }
  c.self.tell("attached", { id, name, author: personOf(c).name });
  return Response.json({ data: id }, { status: 201 });
}

async function download(c: Context, id: string) {
  const { items } = await c.data.pieces.list({ prefix: [id] });
  if (!items.length) return new Response("No such file", { status: 404 });
  // Never as a page, whose scripts would run as this site's. An <img> still shows a picture.
  const headers = {
    "content-type": "application/octet-stream",
    "content-disposition": "attachment",
  };
  return new Response(new Blob(items.map(({ value }) => value)), { headers });
}

export function onRequest(c: Context, request: Request) {
  const { pathname, searchParams } = new URL(request.url);
  if (request.method === "POST" && pathname === "/upload") {
    return upload(c, request, searchParams.get("name") ?? "");
  }
  return download(c, pathname.slice("/files/".length));
}
