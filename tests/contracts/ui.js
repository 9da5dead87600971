// What every UI adapter must do. This runs in the page, bundled with one framework's driver:
//   mount(kind, element, props) -> { update(props), unmount() }
//   flush(): resolves when the framework has rendered all that is due
// Kinds of component:
//   value     shows the JSON of `topic` of `source`. Tells `onRender` each text that it renders,
//             and calls `afterRead` once, between reading the value and being mounted.
//   rows      shows the `text` of each item of the topic `t` in a memoized row, which tells `onRender` its `id`.
//   ask       shows [loading, data, error code] of asking `target`; gives `expose` the binding.
//   query     shows [loading, data, error code] of observing `sum` of `source` with `payload`.
//   provided  is inside a provider of `system`, and shows the topic `t` of app/a.
//   status    shows [value, error code] of the topic `t` of `source`, and tells `onEvent` of each `event`.
//   durable   is inside a provider of `actors`, and shows the topic `t` of the holder with the key `id`
//             and the `input`; gives `expose` the ref.
import { Actor, ActorSystem, defineActor } from "@greenroom/actors";
import { ActorBridgeClient, ActorBridgeHost } from "@greenroom/actors/bridge";
import { MessagePortTransport } from "@greenroom/actors/bridge/worker";
import { connect } from "@greenroom/actors/client";
import { durableActors, memoryStore } from "@greenroom/actors/durable";
import { createEventBus } from "@greenroom/actors/events";
import { live } from "@greenroom/actors/live";
import { shareAcrossTabs } from "@greenroom/actors/tabs";
import { MockActorRef } from "@greenroom/actors/testing";
import { holderClass } from "./holder.js";

export function equal(actual, expected) {
  const [got, wanted] = [actual, expected].map((value) => JSON.stringify(value));
  if (got !== wanted) throw new Error(`Expected ${wanted}, but got ${got}`);
}

/** Counts the source's live subscriptions in `source.live`, and all so far in `source.made`. */
export function counted(source) {
  const subscribe = source.subscribe.bind(source);
  source.live = source.made = 0;
  source.subscribe = (...args) => {
    const stop = subscribe(...args);
    source.live++;
    source.made++;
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

export function durableHost() {
  return durableActors({ actors: { holder: holderClass(defineActor) }, store: memoryStore() });
}

function durable() {
  const host = durableHost();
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
    /** For what depends on a server. The test's own time limit ends the wait. */
    async comesToShow(expected) {
      while (element.textContent.trim() !== JSON.stringify(expected)) {
        await new Promise((resolve) => setTimeout(resolve, 5));
      }
    },
    async shows(expected) {
      await driver.flush();
      equal(element.textContent.trim(), String(JSON.stringify(expected)));
    },
  };
}

/** Mounts a `status`, and returns it with the payloads that it hears. */
async function showStatus(driver, source, event = "e") {
  const heard = [];
  const onEvent = (payload) => void heard.push(payload);
  return [await show(driver, "status", { source, event, onEvent }), heard];
}

async function remoteEventsTest(driver, [ref, close]) {
  const [[view, events], [, changes]] = [
    await showStatus(driver, ref),
    await showStatus(driver, ref, "t"),
  ];
  await view.comesToShow(["first", null]);
  await ref.ask("burst", [1, 1, 2]);
  await ref.ask("go", "second");
  await view.comesToShow(["second", null]);
  equal([events, changes], [[1, 1, 2], ["second"]]);
  await close();
}

/** Each makes what a provider holds. */
const PROVIDED = {
  durable: durableHost,
  server: (url) => connect(url, { token: "u1" }),
  tabs: () =>
    shareAcrossTabs({
      name: crypto.randomUUID(),
      actors: { holder: holderClass(defineActor) },
    }),
};

async function providerTest(driver, actors) {
  const [a, b] = [crypto.randomUUID(), crypto.randomUUID()];
  const view = await show(driver, "durable", { actors, id: ["x", a], input: "made" });
  await view.comesToShow("made");
  const first = view.binding();
  await view.update({ id: ["x", a], input: "ignored" });
  equal(view.binding() === first, true);
  await view.update({ id: ["x", b], input: "other" });
  await view.comesToShow("other");
  await view.binding().ask("go", "asked");
  await view.comesToShow("asked");
  const waiting = [first, view.binding()].map((ref) => ref.waitFor("t", () => false));
  await view.unmount();
  equal((await Promise.all(waiting)).map(([, error]) => error.errcode), ["ABORTED", "ABORTED"]);
  await actors.close();
}

export const FORBIDDEN = { errcode: "FORBIDDEN", errmsg: "", errdata: null };

const serverTests = {
  async "a member sees an actor once it exists, not while removed, and again after"(driver, url) {
    const clients = ["owner", "u1"].map((token) => connect(url, { token, onError() {} }));
    const key = crypto.randomUUID();
    const [owner, member] = clients.map((client) => client.ref("club", key));
    const [[view, events], [, changes]] = [
      await showStatus(driver, member),
      await showStatus(driver, member, "t"),
    ];
    await view.comesToShow([null, "ACTOR_NOT_FOUND"]);
    await owner.create(["u1"]);
    await view.comesToShow([["u1"], null]);
    await owner.ask("go", []);
    await view.comesToShow([null, "FORBIDDEN"]);
    const [late] = await showStatus(driver, member);
    await late.shows([null, "FORBIDDEN"]);
    await owner.ask("go", ["u1", "u2"]);
    for (const each of [view, late]) await each.comesToShow([["u1", "u2"], null]);
    await owner.ask("go", ["u1", "u2", "u3"]);
    await view.comesToShow([["u1", "u2", "u3"], null]);
    await member.exists();
    equal([events.includes(0), events.at(-1), changes], [false, 3, [["u1", "u2", "u3"]]]);
    await Promise.all(clients.map((client) => client.close()));
  },

  async "a refused subscription shows its error, and not the snapshot's value"(driver, url) {
    const snapshot = { "holder/secret": { t: "rendered" } };
    const remote = connect(url, { token: "u1", snapshot, onError() {} });
    equal(remote.ref("holder", "secret").peek("t"), "rendered");
    const [view] = await showStatus(driver, remote.ref("holder", "secret"));
    await view.comesToShow([null, "FORBIDDEN"]);
    await view.update({ source: remote.ref("holder", crypto.randomUUID()) });
    await view.comesToShow(["first", null]);
    await remote.close();
    await view.shows(["first", "DISCONNECTED"]);
  },
};

const topicTests = {
  async "every event of a burst is heard, and no earlier one"(driver, make) {
    const [source, publish] = make();
    publish("e", "earlier");
    const [view, heard] = await showStatus(driver, source);
    for (const payload of [1, 1, 2]) publish("e", payload);
    await view.shows([null, null]);
    await view.unmount();
    publish("e", "later");
    equal([heard, source.live], [[1, 1, 2], 0]);
  },

  async "the latest callback hears, and only another ref or event resubscribes"(driver, make) {
    const [[one, publishOne], [two, publishTwo]] = [make(), make()];
    const [view, old] = await showStatus(driver, one);
    const [heard, before] = [[], one.made];
    await view.update({ onEvent: (payload) => heard.push(payload) });
    publishOne("e", 1);
    equal(one.made, before);
    await view.update({ source: two });
    publishOne("e", "stale");
    publishTwo("e", 2);
    await view.update({ event: "f" });
    publishTwo("e", "stale");
    publishTwo("f", 3);
    equal([old, heard, one.live], [[], [1, 2, 3], 0]);
  },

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
  async "a withheld topic shows its error and no value, until it is back"(driver) {
    const source = new MockActorRef();
    source.emit("t", "old", true);
    const [view, heard] = await showStatus(driver, source, "t");
    await view.shows(["old", null]);
    source.mockError("t", FORBIDDEN);
    const [late] = await showStatus(driver, source);
    for (const each of [view, late]) await each.shows([null, "FORBIDDEN"]);
    source.emit("t", "new", true);
    for (const each of [view, late]) await each.shows(["new", null]);
    source.emit("t", "newer", true);
    equal(heard, ["newer"]);
  },

  async "a closed system shows as an error beside the last value, and a closed ref does not"(
    driver,
  ) {
    const [system, actor] = [new ActorSystem(), new Actor()];
    actor.publish("t", 1, true);
    const ref = system.registerChild("app", "a", actor);
    const [closed] = await showStatus(driver, ref);
    const [open] = await showStatus(driver, system.actorOfChild("app", "a"));
    ref.close();
    await system.close();
    await closed.shows([1, null]);
    await open.shows([1, "ACTOR_STOPPED"]);
  },

  async "a mock's ref that two components share outlasts either"(driver) {
    const host = durableHost();
    const mock = new MockActorRef().mockAsk("go", (t) => [mock.emit("t", t, true), null]);
    for (const ref of [mock, host.ref("holder", "k")]) {
      const props = { actors: { ref: () => ref }, id: "k" };
      const first = await show(driver, "durable", { ...props });
      const second = await show(driver, "durable", { ...props });
      const waiting = ref.waitFor("t", (t) => t === 1);
      await first.unmount();
      await second.binding().ask("go", 1);
      await second.shows(1);
      equal(await waiting, [1, null]);
    }
    await host.close();
  },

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

const queryTests = {
  async "a query loads, keeps its data while a new payload does, and compares by content"(driver) {
    const answers = [];
    const source = counted(new MockActorRef());
    source.mockAsk("sum", () => new Promise((resolve) => answers.push(resolve)));
    const view = await show(driver, "query", { source, payload: { a: 1, b: 2 } });
    const answer = (result, shown) => (answers.at(-1)(result), view.comesToShow(shown));
    await view.shows([true, null, null]);
    await answer([3, null], [false, 3, null]);
    const { made } = source;
    await view.update({ payload: { b: 2, a: 1 } });
    equal(source.made, made);
    await view.update({ payload: { a: 2 } });
    await view.shows([true, 3, null]);
    equal(source.calls.at(-1).payload, { a: 2 });
    await answer([null, FORBIDDEN], [false, null, "FORBIDDEN"]);
    await view.update({ payload: { a() {} } });
    await view.shows([false, null, "NOT_SERIALIZABLE"]);
    await view.unmount();
    equal(source.live, 0);
  },

  async "a query has an ask's effect by its reply, on a local and a durable ref"(driver) {
    const Sum = defineActor({
      state: () => ({ n: 1 }),
      asks: { set: (c, n) => c.set({ n }), sum: live((c, { plus }) => c.state.n + plus) },
    });
    const host = durableActors({ actors: { sum: Sum }, store: memoryStore() });
    const local = new ActorSystem().registerChild("app", "a", new Sum());
    for (const source of [local, host.ref("sum", "k")]) {
      const view = await show(driver, "query", { source, payload: { plus: 10 } });
      await view.comesToShow([false, 11, null]);
      await source.ask("set", 2);
      await view.shows([false, 12, null]);
      await view.unmount();
    }
    await host.close();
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
  for (const [name, make] of Object.entries({ ...REMOTES, durable })) {
    tests[`events and changes are heard, but not the value that comes first (${name})`] = () =>
      remoteEventsTest(driver, make(serverUrl));
  }
  for (const [name, make] of Object.entries(PROVIDED)) {
    tests[`a provided ref takes an input, is stable by content, and is closed (${name})`] = () =>
      providerTest(driver, make(serverUrl));
  }
  for (
    const [title, test] of Object.entries({
      ...serverTests,
      ...queryTests,
      ...otherTests,
      ...driver.tests,
    })
  ) {
    tests[title] = () => test(driver, serverUrl);
  }
  return tests;
}
