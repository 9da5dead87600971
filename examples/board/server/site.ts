// Serves the page, the sign-in and the actors on one port, on Node and on loopback.
import { readFile } from "node:fs/promises";
import process from "node:process";
import { serve } from "@greenroom/actors/node";
import type { ActorServer } from "@greenroom/actors/server";
import type { actors } from "../actors/mod.ts";
import { auth } from "./auth.ts";
import { ORIGIN } from "./settings.ts";

const TYPES = { html: "text/html", css: "text/css", js: "text/javascript", svg: "image/svg+xml" };

async function file(pathname: string) {
  const [, name, ending] = pathname.match(/^\/(\w+\.(html|css|js|svg))$/) ?? [];
  const body = name &&
    await readFile(new URL(`../public/${name}`, import.meta.url)).catch(() => {});
  return body
    ? new Response(body, { headers: { "content-type": TYPES[ending as keyof typeof TYPES] } })
    : new Response("Not found", { status: 404 });
}

export async function serveSite(server: ActorServer<typeof actors>) {
  const { close } = await serve({
    ...server,
    fetch(request, upgrader) {
      const { pathname } = new URL(request.url);
      if (pathname.startsWith("/actors")) return server.fetch(request, upgrader);
      if (pathname.startsWith("/auth/")) return auth(request, server);
      return file(pathname === "/" ? "/index.html" : pathname);
    },
  }, { port: Number(process.env.PORT) });
  console.log(`The board is at ${ORIGIN}`);
  for (const signal of ["SIGINT", "SIGTERM"]) {
    process.once(signal, () => close().then(() => process.exit()));
  }
}
