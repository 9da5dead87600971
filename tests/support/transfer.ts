import assert from "node:assert/strict";
import { durableActors } from "../../core/durable/mod.ts";
import { Checksum } from "../../core/transfer/lines.ts";
import { exportActors } from "../../core/transfer/mod.ts";
import { spyStore } from "./durable.ts";
import { actors } from "./moving_bank.ts";

export const streamOf = (content) => new Blob([content]).stream();

export async function exported(host, options) {
  let text = "";
  const decoder = new TextDecoder();
  for await (const chunk of exportActors(host, options)) text += decoder.decode(chunk);
  return text;
}

/** The lines of a file, without their checksums. */
export function linesIn(text) {
  return text.trimEnd().split("\n").map((line) => {
    const { sum: _, ...fields } = JSON.parse(line);
    return fields;
  });
}

export function fileOf(lines) {
  const checksum = new Checksum();
  return lines.map((line) => checksum.line(JSON.stringify(line))).join("");
}

/** Gives an ask's data, and fails on its error. */
export async function data(reply) {
  const [data, error] = await reply;
  assert.equal(error, null);
  return data;
}

/** Runs `test(start)`, and then closes the hosts that it has started. None may have reported anything. */
export function withHosts(test) {
  return async (...args) => {
    const [hosts, errors] = [[], []];
    function start({ store = spyStore(), ...options } = {}) {
      const host = durableActors({
        actors,
        store,
        onError: (error) => errors.push(error),
        ...options,
      });
      return hosts[hosts.push(Object.assign(host, { store })) - 1];
    }
    try {
      await test(start, ...args);
    } finally {
      for (const host of hosts) await host.close();
    }
    assert.deepEqual(errors, []);
  };
}

/** All that a store has, by id. */
export async function contentOf(store) {
  const snapshot = await store.snapshot();
  const content = {};
  for (const id of await snapshot.ids("", 100_000)) {
    const { rows, wakeAt } = await snapshot.read(id);
    content[id] = { rows: Object.fromEntries(rows), wakeAt };
  }
  snapshot.close();
  return content;
}
