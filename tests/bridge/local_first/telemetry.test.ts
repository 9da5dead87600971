import assert from "node:assert/strict";
import { test } from "node:test";
import { boardClass, openTab } from "../../support/local_first.ts";
import { onNetwork } from "../../support/network.ts";
import { recording } from "../../support/otel.ts";

const Board = boardClass();

test(
  "the span of a queued ask ends when the connection is lost under it",
  onNetwork({ actors: { board: Board } }, async (network, clock) => {
    const { telemetry, started, spans } = recording();
    const tab = openTab(network, { Board, telemetry });
    await network.run(tab.board.ask("add", "a"));
    const reply = tab.board.ask("add", "b");
    await clock.tickAsync(5);
    tab.cut();
    assert.deepEqual(await network.run(reply), [2, null]);
    assert.equal(started.length, 3);
    assert.deepEqual(spans.map(({ attributes }) => attributes["error.type"]), [
      undefined,
      "DISCONNECTED",
      undefined,
    ]);
  }),
);
