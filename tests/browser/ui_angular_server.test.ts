import "@angular/compiler";
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Injector, PLATFORM_ID, runInInjectionContext } from "@angular/core";
import * as adapter from "@greenroom/actors/angular";
import { connect } from "@greenroom/actors/client";
import { MockActorRef } from "@greenroom/actors/testing";

describe("Angular on a server", () => {
  it("renders durable actors from their snapshot, opens no socket, and hears no event", () => {
    const [calls, mock] = [[], new MockActorRef()];
    const remote = connect("/actors", {
      snapshot: { "room/lobby": { title: "Lobby" } },
      token: () => new Promise(() => calls.push("dialled")),
    });
    const injector = Injector.create({
      providers: [
        { provide: PLATFORM_ID, useValue: "server" },
        adapter.provideDurableActors(() => remote),
      ],
    });
    const shown = runInInjectionContext(injector, () => {
      const { ref } = adapter.injectDurableActors();
      adapter.injectActorEvent(mock, "said", (text) => calls.push(text));
      return [
        adapter.actorSignal(ref("room", "lobby"), "title")(),
        adapter.actorSignal(remote.ref("room", "lobby"), "title")(),
        adapter.actorSignal(ref("room", "other"), "title")(),
        adapter.injectActorError(ref("room", "lobby"), "title")(),
      ];
    });
    mock.emit("said", "hi");
    injector.destroy();
    assert.deepEqual(shown, ["Lobby", "Lobby", undefined, null]);
    assert.deepEqual([calls, remote.status.value], [[], "closed"]);
  });
});
