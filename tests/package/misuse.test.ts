// Mistakes in setting a system up that a compiler would catch, made from JavaScript.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { pathToFileURL } from "node:url";
import { ActorSystem, serializeSnapshot } from "@greenroom/actors";
import { provideActorSystem as provideToAngular } from "@greenroom/actors/angular";
import { ActorBridgeHost } from "@greenroom/actors/bridge";
import { connect } from "@greenroom/actors/client";
import { ActorDevTools } from "@greenroom/actors/devtools";
import { durableActors, memoryStore } from "@greenroom/actors/durable";
import { ActorProvider } from "@greenroom/actors/react";
import { setActorSystem } from "@greenroom/actors/svelte";
import { ActorTestHarness } from "@greenroom/actors/testing";
import { provideActorSystem as provideToVue } from "@greenroom/actors/vue";
import { createElement } from "react";
import { renderToString } from "react-dom/server";
import { createApp } from "vue";
import { root } from "../../scripts/project.mjs";
import { scratchFolder } from "../support/scratch.ts";

const providers = [
  (system, snapshot) => renderToString(createElement(ActorProvider, { system, snapshot })),
  (system, snapshot) => provideToVue(system, { snapshot, app: createApp({}) }),
  setActorSystem,
];

describe("misuse at set-up", () => {
  it("what is not a system is named by every UI adapter", () => {
    const remote = connect("http://127.0.0.1", { snapshot: {} });
    for (const provide of [...providers, provideToAngular]) {
      for (const wrong of [undefined, new ActorSystem().actorOfChild("a", "b"), remote]) {
        assert.throws(() => provide(wrong), /system must be an ActorSystem/);
      }
    }
    return remote.close();
  });

  it("a snapshot that did not go through parseSnapshot is refused wherever one is taken", () => {
    const text = serializeSnapshot({ "a/b": { count: 1 } });
    const toClient = (_, snapshot) => connect("http://127.0.0.1", { snapshot });
    for (const take of [...providers, toClient]) {
      for (const snapshot of [text, JSON.parse(text)]) {
        assert.throws(() => take(new ActorSystem(), snapshot), /snapshot must be .*parseSnapshot/);
      }
    }
  });

  it("an actor or a system from a second copy of the package is named as such", async () => {
    const copy = scratchFolder("second_copy");
    for (const part of ["dist", "package.json"]) {
      cpSync(join(root, part), join(copy, part), { recursive: true });
    }
    const other = await import(pathToFileURL(join(copy, "dist/mod.js")));
    const Foreign = other.defineActor({});
    const uses = [
      () => new ActorSystem().registerChild("a", "b", new Foreign()),
      () => new ActorSystem().replaceChild("a", "b", new other.Actor()),
      () => new ActorTestHarness(new Foreign()),
      () => durableActors({ actors: { foreign: Foreign }, store: memoryStore() }),
      () => new ActorBridgeHost(new other.ActorSystem(), {}),
      ...[...providers, provideToAngular].map((provide) => () => provide(new other.ActorSystem())),
    ];
    for (const use of uses) assert.throws(use, /from a second copy of @greenroom\/actors/);
    assert.throws(() => new ActorSystem().registerChild("a", "b", new ActorSystem()), {
      message: "actor must be an instance of Actor, but got ActorSystem.",
    });
  });

  it("Vue's app in the place of the options is not ignored", () => {
    assert.throws(() => provideToVue(new ActorSystem(), createApp({})), /\(system, { app }\)/);
  });

  it("a wrong recorder is refused, and the right one goes on", () => {
    const [system, devtools] = [new ActorSystem(), new ActorDevTools()];
    system.devtools = devtools;
    assert.throws(() => system.devtools = ActorDevTools, /devtools must be an ActorDevTools/);
    assert.equal(system.devtools, devtools);
  });
});
