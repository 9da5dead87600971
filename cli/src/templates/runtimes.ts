/** How a server listens on a runtime. `listen` has `server`, `hostname`, `port` and `started`. */
export interface Runtime {
  header: string;
  imports: string;
  declarations: string;
  listen: string;
  /** The packages that its code needs, and those that only its types do. */
  needs: string[];
  types: string[];
}

const NODE_TYPES = '/// <reference types="node" />\n';

export const RUNTIMES = {
  node: {
    header: NODE_TYPES,
    imports: 'import { serve } from "@greenroom/actors/node";\n',
    declarations: "",
    listen: "void serve(server, { hostname, port }).then(({ url }) => started(url));",
    needs: ["ws"],
    types: ["@types/node"],
  },
  deno: {
    header: "",
    imports: "",
    declarations: "",
    listen:
      `const onListen = (at: { port: number }) => started(\`http://\${hostname}:\${at.port}\`);
Deno.serve({ hostname, port, onListen }, (request) => server.fetch(request, Deno.upgradeWebSocket));`,
    needs: [],
    types: [],
  },
  bun: {
    header: NODE_TYPES,
    imports: "",
    declarations: "declare const Bun: { serve(options: object): { url: URL } };\n\n",
    listen: `const { fetch, websocket } = server;
started(Bun.serve({ hostname, port, fetch, websocket }).url.origin);`,
    needs: [],
    types: ["@types/node"],
  },
} satisfies Record<string, Runtime>;

export type RuntimeName = keyof typeof RUNTIMES;

/** For Deno in a project that `tsc` checks too, which knows nothing of Deno. */
export const DENO_UNDER_TSC: Runtime = {
  ...RUNTIMES.deno,
  header: NODE_TYPES,
  declarations: `declare const Deno: {
  serve(options: object, handler: (request: Request) => Promise<Response>): unknown;
  upgradeWebSocket: object;
};

`,
  types: ["@types/node"],
};
