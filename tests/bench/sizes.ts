import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { readJson, root } from "../../scripts/project.mjs";

const PEERS = Object.keys(readJson("package.json").peerDependencies);

/** A program's code as a bundler would ship it, built from dist/, less what is `external`. */
export function bundle(program, external = PEERS) {
  const { outputFiles } = buildSync({
    stdin: { contents: program, resolveDir: `${root}/tests` },
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    write: false,
    external: ["node:*", ...external],
    logLevel: "error",
  });
  return outputFiles[0].text;
}

export const gzipped = (code) => gzipSync(code, { level: 9 }).length;

function gzippedSize(imports) {
  const program = imports.map(([entry, names]) =>
    `export { ${names} } from "@greenroom/actors${entry}";`
  );
  return gzipped(bundle(program.join("\n")));
}

/** The gzipped bytes of a row of `SIZES`: its imports, less what `beyond` costs anyway. */
export function sizeOf({ imports, beyond = [] }) {
  return gzippedSize([...imports, ...beyond]) -
    (beyond.length && gzippedSize(beyond));
}

const CORE = ["", "Actor, ActorSystem"];

/** The tests hold each row to its `budget`, in bytes. */
export const SIZES = [
  { name: "Actor and ActorSystem", imports: [CORE], budget: 8_000 },
  {
    name: "With defineActor and the React hooks",
    imports: [CORE, ["", "defineActor"], [
      "/react",
      "ActorProvider, useActorRef, useActorSubscribe, useActorAsk, useActorSelector",
    ]],
    budget: 11_500,
  },
  ...[["broadcastchannel", "BroadcastChannelTransport"], ["worker", "MessagePortTransport"], [
    "websocket",
    "WebSocketTransport",
  ]].map(([entry, name]) => ({
    name: `The bridge client with ${name}`,
    imports: [["/bridge", "ActorBridgeClient"], [`/bridge/${entry}`, name]],
    beyond: [CORE],
    budget: 7_000,
  })),
  {
    name: "The event bus, on top of the core",
    imports: [["/events", "createEventBus"]],
    beyond: [CORE],
    budget: 2_000,
  },
];
