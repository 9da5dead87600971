// Which requests are the inspector's, and who gets in.
import { cancellable } from "../../core/base/cancellation.ts";
import { expect } from "../../core/base/options.ts";
import { handlerError } from "../../core/base/result.ts";
import type { Caller } from "../../core/base/types.ts";
import type { AttachedInspector, Denial, InspectedServer } from "../../core/inspection/contract.ts";
import { Refused } from "../../core/inspection/summaries.ts";
import { answer } from "./api.ts";
import type { Denials } from "./denials.ts";
import { appPage, secured, signInPage } from "./documents.ts";
import type { InspectorOptions } from "./options.ts";
import { tokenCookie, tokenInCookie, tokenInForm, withToken } from "./session.ts";

const NAME = "_inspector";
const ROUTE = /^(.*?)\/_inspector(|\/|\/sign-in|\/sign-out|\/api(?:\/.*)?)$/;

/** What goes on after one of these is an actor's own, whatever it is called. */
const ACTORS_OWN = /\/([^/]+)\/[^/]+\/(?=(?:raw(?:\/|$)|(?:ask|send)$))/g;

/** The status of each code that only the inspector has. */
const STATUSES: Record<string, number> = { NOT_FOUND: 404, METHOD_NOT_ALLOWED: 405 };

/** Whether a page of another origin has made the request. The server's `origins` count as others too. */
function isForeign({ headers, url }: Request): boolean {
  const [site, origin] = [headers.get("sec-fetch-site"), headers.get("origin")];
  if (site) return site !== "same-origin" && site !== "none";
  // Browsers leave that header out over plain HTTP. By host alone, since a proxy may end TLS.
  const source = origin ?? headers.get("referer");
  return source !== null && !(URL.canParse(source) && new URL(source).host === new URL(url).host);
}

export class Entrance implements AttachedInspector {
  readonly #server: InspectedServer;
  readonly #options: Required<InspectorOptions>;
  readonly #denials: Denials;

  constructor(server: InspectedServer, options: Required<InspectorOptions>, denials: Denials) {
    expect(
      !Object.hasOwn(server.actors, NAME),
      "With an inspector, a type's name",
      "another",
      NAME,
    );
    this.#server = server;
    this.#options = options;
    this.#denials = denials;
  }

  serve(request: Request): Promise<Response> | undefined {
    if (!request.url.includes(NAME)) return;
    const [, mount, path] = ROUTE.exec(new URL(request.url).pathname) ?? [];
    if (path === undefined) return;
    const types = Object.keys(this.#server.actors).map(encodeURIComponent);
    if ([...mount!.matchAll(ACTORS_OWN)].some(([, type]) => types.includes(type!))) return;
    return this.#route(request, path).catch((thrown) => this.#failed(thrown)).then(secured);
  }

  denied(denial: Denial): Promise<void> | undefined {
    return this.#denials.denied(this.#server, denial);
  }

  async #route(request: Request, path: string): Promise<Response> {
    const isPage = path.length <= 1;
    // A link to the page may be anywhere. It does nothing until its own script asks.
    if (!isPage && isForeign(request)) {
      throw new Refused("FORBIDDEN", "Only the inspector's own page may call it from a browser.");
    }
    if (path.startsWith("/api")) {
      const caller = await this.#admit(request, tokenInCookie(request));
      if (caller instanceof Refused) throw caller;
      const { onAction } = this.#options;
      const visit = { server: this.#server, denials: this.#denials, request, caller, onAction };
      return await answer(visit, path.slice("/api/".length));
    }
    const method = isPage ? "GET" : "POST";
    if (request.method !== method) throw new Refused("METHOD_NOT_ALLOWED", `This takes ${method}.`);
    if (path === "/sign-out") {
      return new Response(null, {
        status: 204,
        headers: { "set-cookie": tokenCookie(request, "") },
      });
    }
    const token = isPage ? tokenInCookie(request) : await tokenInForm(request);
    const caller = await this.#admit(request, token);
    if (caller instanceof Refused) {
      const isKnown = caller.error.errcode === "FORBIDDEN";
      return await signInPage(path ? "sign-in" : `${NAME}/sign-in`, isKnown, !isPage);
    }
    if (isPage) return await appPage();
    const headers = { location: "./", "set-cookie": tokenCookie(request, token ?? "") };
    return new Response(null, { status: 303, headers });
  }

  /** A token that has run out does not hide what else the browser has sent. */
  async #admit(request: Request, token: string | undefined): Promise<Caller | Refused> {
    let isKnown = false;
    for (const one of token ? [withToken(request, token), request] : [request]) {
      const caller = await this.#server.authenticate(one);
      if (caller && await this.#allows(caller)) return caller;
      isKnown ||= !!caller;
    }
    return isKnown
      ? new Refused("FORBIDDEN", "This caller may not use the inspector.")
      : new Refused("UNAUTHENTICATED", "The request has no valid credentials.");
  }

  /** A rule that fails or takes too long denies. */
  async #allows(caller: Caller): Promise<boolean> {
    const { host } = this.#server;
    const [verdict, error] = await cancellable(
      { timeoutMs: host.pendingTimeoutMs },
      (settle) =>
        Promise.resolve(this.#options.allow(caller)).then(
          (value) => settle([value, null]),
          (thrown) => settle(handlerError(thrown)),
        ),
    );
    if (error) host.report(error.errdata ?? error, "", "access");
    return verdict === true;
  }

  #failed(thrown: unknown): Response {
    if (!(thrown instanceof Refused)) return this.#server.failed(thrown);
    const { error } = thrown;
    return this.#server.refused(
      error,
      Object.hasOwn(STATUSES, error.errcode) ? STATUSES[error.errcode] : undefined,
    );
  }
}
