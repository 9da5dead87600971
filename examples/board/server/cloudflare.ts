// A Worker. Cloudflare serves the page from public/; see wrangler.jsonc.
import { createDurableObject, createRouter } from "@greenroom/actors/cloudflare";
import { auth } from "./auth.ts";
import { options } from "./rules.ts";

export class Actors extends createDurableObject({ actors: options.actors }) {}

const router = createRouter(options);

export default {
  fetch(request: Request, env: unknown) {
    if (!new URL(request.url).pathname.startsWith("/auth/")) return router.fetch(request, env);
    const host = router.open(env);
    return auth(request, host).finally(host.close);
  },
};
