/** How a server listens on a runtime. `listen` has `server`, `hostname`, `port` and `started`. */
interface Runtime {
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
    listen: `Deno.serve(
  { hostname, port, onListen: ({ port }) => started(\`http://\${hostname}:\${port}\`) },
  (request) => server.fetch(request, Deno.upgradeWebSocket),
);`,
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
