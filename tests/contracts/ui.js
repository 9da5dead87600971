// What every UI adapter must do. This runs in the page, bundled with one framework's driver:
//   mount(kind, element, props) -> { update(props), unmount() }
//   flush(): resolves when the framework has rendered all that is due
// Kinds of component:
//   value     shows the JSON of `topic` of `source`. Tells `onRender` each text that it renders,
//             and calls `afterRead` once, between reading the value and being mounted.
//   rows      shows the `text` of each item of the topic `t` in a memoized row, which tells `onRender` its `id`.
//   ask       shows [loading, data, error code] of asking `target`; gives `expose` the binding.
//   provided  is inside a provider of `system`, and shows the topic `t` of app/a.
import { Actor, ActorSystem, defineActor } from "@greenroom/actors";
import { ActorBridgeClient, ActorBridgeHost } from "@greenroom/actors/bridge";
import { MessagePortTransport } from "@greenroom/actors/bridge/worker";
import { connect } from "@greenroom/actors/client";
import { durableActors, memoryStore } from "@greenroom/actors/durable";
import { createEventBus } from "@greenroom/actors/events";
import { MockActorRef } from "@greenroom/actors/testing";
import { holderClass } from "./holder.js";

export function equal(actual, expected) {
  const [got, wanted] = [actual, expected].map((value) => JSON.stringify(value));
  if (got !== wanted) throw new Error(`Expected ${wanted}, but got ${got}`);
}

/** Counts the source's live subscriptions in `source.live`. */
export function counted(source) {
  const subscribe = source.subscribe.bind(source);
  source.live = 0;
  source.subscribe = (...args) => {
    const stop = subscribe(...args);
    source.live++;
    return () => (source.live--, stop());
  };
  return source;
}

/** Each makes a source, and a function that sets a retained value on it. */
export const SOURCES = {
  local() {
    const actor = new Actor();
    const source = counted(new ActorSystem().registerChild("app", "a", actor));
    return [source, (topic, value) => actor.publish(topic, value, true)];
  },
  mock() {
    const source = counted(new MockActorRef());
    return [source, (topic, value) => source.emit(topic, value, true)];
  },
  bus() {
    const source = counted(createEventBus());
    return [source, source.emit];
  },
};

/** Each makes a ref to a `Holder` elsewhere, and a way to end the link. */
export const REMOTES = {
  bridge() {
    const system = new ActorSystem();
    system.registerChild("app", "a", new (holderClass(defineActor))());
    const { port1, port2 } = new MessageChannel();
    const ends = [
      new ActorBridgeClient(new MessagePortTransport(port2)),
      new ActorBridgeHost(system, new MessagePortTransport(port1)),
    ];
    return [ends[0].remoteRef("app/a"), () => ends.forEach((end) => end.close())];
  },
  server(url) {
    const remote = connect(url, { token: "u1" });
    return [remote.ref("holder", crypto.randomUUID()), remote.close];
  },
};

async function remoteTest(driver, [ref, close]) {
  const value = await show(driver, "value", { source: ref, topic: "t" });
  const ask = await show(driver, "ask", { target: ref });
  await ref.waitFor("t");
  await value.shows("first");
  await ask.binding().call("second");
  await value.shows("second");
  await ask.shows([false, "second", null]);
  close();
}

function durable() {
  const host = durableActors({
    actors: { holder: holderClass(defineActor) },
    store: memoryStore(),
  });
  return [host.ref("holder", "k"), host.close];
}

async function rowsTest(driver, [ref, close]) {
  const [a, b, c, d] = [..."abcd"].map((id) => ({ id, text: id }));
  await ref.ask("go", [a, b, c]);
  const stop = ref.subscribe("t", () => {});
  await ref.waitFor("t", Array.isArray);
  const view = await show(driver, "rows", { source: ref });
  equal(view.renders.splice(0), ["a", "b", "c"]);
  const edited = { ...b, text: "B" };
  const steps = [[[a, b, c, d], ["d"]], [[a, edited, c, d], ["b"]], [[d, a, edited], []]];
  for (const [items, rendered] of steps) {
    await ref.ask("go", items);
    await driver.flush();
    equal([view.text(), view.renders.splice(0)], [
      items.map(({ text }) => text).join(""),
      rendered,
    ]);
  }
  await view.unmount();
  stop();
  close();
}

/** Mounts a component, and returns a handle whose methods wait for the framework. */
export async function show(driver, kind, props) {
  const element = document.body.appendChild(document.createElement("div"));
  const renders = [];
  let binding;
  const hooks = {
    onRender: (text) => void renders.push(text),
    expose: (value) => void (binding = value),
  };
  const mounted = await driver.mount(kind, element, { ...hooks, ...props });
  await driver.flush();
  return {
    renders,
    binding: () => binding,
    text: () => element.textContent.replaceAll(/\s/g, ""),
    update: (changes) => (mounted.update(changes), driver.flush()),
    unmount: () => (mounted.unmount(), driver.flush()),
    async shows(expected) {
      await driver.flush();
      equal(element.textContent.trim(), String(JSON.stringify(expected)));
    },
  };
}

const topicTests = {
  async "the first render has the retained value, and later ones follow"(driver, make) {
    const [source, publish] = make();
    publish("t", 0);
    const view = await show(driver, "value", { source, topic: "t" });
    equal(view.renders[0], "0");
    publish("t", 1);
    await view.shows(1);
  },

  async "a topic with no value is undefined"(driver, make) {
    await (await show(driver, "value", { source: make()[0], topic: "t" })).shows(undefined);
  },

  async "a publish between render and subscription is not missed"(driver, make) {
    for (const change of [() => [2], (items) => Object.assign(items, [2])]) {
      const [source, publish] = make();
      const items = [1];
      publish("t", items);
      const afterRead = () => publish("t", change(items));
      await (await show(driver, "value", { source, topic: "t", afterRead })).shows([2]);
    }
  },

  async "a value mutated in place and published again renders"(driver, make) {
    const [source, publish] = make();
    const state = { rows: [{ done: false }] };
    publish("t", state);
    const view = await show(driver, "value", { source, topic: "t" });
    state.rows[0].done = true;
    publish("t", state);
    await view.shows({ rows: [{ done: true }] });
  },

  async "changing the ref or the topic resubscribes, and never shows the old value"(driver, make) {
    const [[one, publishOne], [two, publishTwo]] = [make(), make()];
    publishOne("t", "one");
    publishTwo("t", "two");
    const view = await show(driver, "value", { source: one, topic: "t" });
    view.renders.length = 0;
    await view.update({ source: two });
    publishOne("t", "stale");
    await view.shows("two");
    equal([[...new Set(view.renders.splice(0))], one.live, two.live], [['"two"'], 0, 1]);
    await view.update({ topic: "empty" });
    publishTwo("t", "stale");
    await view.shows(undefined);
    equal([[...new Set(view.renders)], two.live], [["undefined"], 1]);
    publishTwo("empty", "filled");
    await view.shows("filled");
  },

  async "two components are independent, and leave no subscription"(driver, make) {
    const [source, publish] = make();
    const first = await show(driver, "value", { source, topic: "t" });
    const second = await show(driver, "value", { source, topic: "t" });
    await first.unmount();
    publish("t", 1);
    await second.shows(1);
    await second.unmount();
    equal(source.live, 0);
  },
};

/** A mock whose ask `go` is answered by resolving its payload's promise. */
function gatedMock() {
  return new MockActorRef().mockAsk("go", ({ promise }) => promise);
}

const failure = [null, { errcode: "NO", errmsg: "", errdata: null }];

const otherTests = {
  async "an event that is not retained shows too"(driver) {
    const source = new MockActorRef();
    const view = await show(driver, "value", { source, topic: "t" });
    source.emit("t", 1);
    await view.shows(1);
  },

  async "an ask goes through loading, data, error and reset, with a stable call"(driver) {
    const view = await show(driver, "ask", { target: gatedMock() });
    const { call, reset } = view.binding();
    await view.shows([false, null, null]);
    const gate = Promise.withResolvers();
    const reply = call(gate);
    await view.shows([true, null, null]);
    gate.resolve([1, null]);
    equal(await reply, [1, null]);
    await view.shows([false, 1, null]);
    await call({ promise: failure });
    await view.shows([false, null, "NO"]);
    reset();
    await view.shows([false, null, null]);
    equal(view.binding().call === call, true);
  },

  async "of overlapping calls the last one made decides, and loading ends"(driver) {
    for (const order of [[0, 1], [1, 0]]) {
      const view = await show(driver, "ask", { target: gatedMock() });
      const gates = [Promise.withResolvers(), Promise.withResolvers()];
      const replies = gates.map((gate) => view.binding().call(gate));
      for (const [step, index] of order.entries()) {
        gates[index].resolve(index ? ["last", null] : failure);
        await replies[index];
        await view.shows(index || step ? [false, "last", null] : [true, null, null]);
      }
    }
  },

  async "an aborted call is not shown as an error"(driver) {
    const view = await show(driver, "ask", { target: gatedMock() });
    await view.binding().call({ promise: [1, null] });
    const controller = new AbortController();
    const reply = view.binding().call(Promise.withResolvers(), { signal: controller.signal });
    controller.abort();
    equal((await reply)[1].errcode, "ABORTED");
    await view.shows([false, 1, null]);
  },

  async "an ask to another ref does not show the old one's result"(driver) {
    const [old, next] = [gatedMock(), gatedMock()];
    const view = await show(driver, "ask", { target: old });
    const gate = Promise.withResolvers();
    const reply = view.binding().call(gate);
    await view.update({ target: next });
    gate.resolve(["old", null]);
    await reply;
    await view.shows([false, null, null]);
    await view.binding().call({ promise: ["new", null] });
    await view.shows([false, "new", null]);
    equal([old.calls.length, next.calls.length], [1, 1]);
  },

  async "unmounting does not cancel an ask, and nothing warns"(driver) {
    const view = await show(driver, "ask", { target: gatedMock() });
    const gate = Promise.withResolvers();
    const reply = view.binding().call(gate);
    await view.unmount();
    gate.resolve([1, null]);
    equal(await reply, [1, null]);
    await driver.flush();
  },

  async "a provided system gives refs, also to an actor that comes later"(driver) {
    const system = new ActorSystem();
    const view = await show(driver, "provided", { system });
    const actor = new Actor();
    actor.publish("t", "here", true);
    system.registerChild("app", "a", actor);
    await view.shows("here");
  },
};

export function contractTests(driver, serverUrl) {
  const tests = {};
  for (const [title, test] of Object.entries(topicTests)) {
    for (const [name, make] of Object.entries(SOURCES)) {
      tests[`${title} (${name})`] = () => test(driver, make);
    }
  }
  for (const [name, make] of Object.entries(REMOTES)) {
    tests[`a remote ref shows its value as soon as that is known, and can be asked (${name})`] =
      () => remoteTest(driver, make(serverUrl));
  }
  for (const [name, make] of Object.entries({ ...REMOTES, durable })) {
    tests[`only the rows that have changed are rendered again (${name})`] = () =>
      rowsTest(driver, make(serverUrl));
  }
  for (const [title, test] of Object.entries({ ...otherTests, ...driver.tests })) {
    tests[title] = () => test(driver);
  }
  return tests;
}
