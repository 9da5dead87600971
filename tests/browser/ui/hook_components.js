// The components and extra tests that React and Preact share.
import { ActorSystem, defineActor } from "@greenroom/actors";
import { equal, FORBIDDEN, show, SOURCES } from "../../contracts/ui.js";
import { askText, statusText, text } from "./text.js";

export function hookComponents(h, useMemo, adapter) {
  const {
    ActorProvider,
    useActorAsk,
    useActorError,
    useActorEvent,
    useActorQuery,
    useActorRef,
    useActorSelector,
    useActorSubscribe,
    useActorSystem,
    useDurableActors,
  } = adapter;
  function Inner({ expose }) {
    const ref = useActorRef("app", "a");
    expose({ ref, system: useActorSystem() });
    return text(useActorSubscribe(ref, "t"));
  }
  function Keyed({ id, input, expose }) {
    const ref = useDurableActors().ref("holder", id, { input });
    expose(ref);
    return text(useActorSubscribe(ref, "t"));
  }
  /** Does its work once for each identity of its item, as a component in `memo` does. */
  const Row = ({ item, onRender }) => useMemo(() => (onRender(item.id), item.text), [item]);
  return {
    rows: ({ source, onRender }) =>
      useActorSubscribe(source, "t").map((item) => h(Row, { key: item.id, item, onRender })),
    value({ source, topic, onRender, afterRead }) {
      const shown = text(useActorSubscribe(source, topic));
      onRender(shown);
      useMemo(() => afterRead?.(), []);
      return shown;
    },
    ask({ target, expose }) {
      const binding = useActorAsk(target, "go");
      expose(binding);
      return askText(binding.loading, binding.data, binding.error);
    },
    query({ source, payload }) {
      const { loading, data, error } = useActorQuery(source, "sum", { ...payload });
      return askText(loading, data, error);
    },
    selector({ source, select, isEqual, onRender }) {
      const shown = text(useActorSelector(source, "t", (value) => select(value), isEqual));
      onRender(shown);
      return shown;
    },
    status({ source, event, onEvent = () => {} }) {
      useActorEvent(source, event, (payload) => onEvent(payload));
      return statusText(useActorSubscribe(source, "t"), useActorError(source, "t"));
    },
    durable: ({ actors, ...props }) => h(ActorProvider, { actors }, h(Keyed, props)),
    nested: ({ system, actors, expose }) =>
      h(
        ActorProvider,
        { system },
        h(
          ActorProvider,
          { actors },
          h(Inner, { expose }),
          h(ActorProvider, { system }, h(Keyed, { id: "k", expose })),
        ),
      ),
    provided: ({ system, snapshot, expose }) =>
      h(ActorProvider, { system, snapshot }, h(Inner, { expose })),
  };
}

const Holder = defineActor({
  state: () => ({ t: "initial" }),
  asks: { set: (c, t) => c.set({ t }) },
});

export const hookTests = {
  async "mounting renders once"(driver) {
    const [source, publish] = SOURCES.local();
    publish("t", {});
    equal((await show(driver, "value", { source, topic: "t" })).renders, ["{}"]);
  },

  async "useActorRef is stable across renders, and closed on unmount"(driver) {
    const system = new ActorSystem();
    const view = await show(driver, "provided", { system });
    const { ref } = view.binding();
    const waiting = ref.waitFor("t");
    await view.update({});
    equal([view.binding().ref === ref, view.binding().system === system], [true, true]);
    await view.unmount();
    equal((await waiting)[1].errcode, "ABORTED");
  },

  async "a selector that returns a fresh object renders only when its content changes"(driver) {
    const [source, publish] = SOURCES.local();
    publish("t", { rows: [{ id: 1 }], other: 0 });
    const view = await show(driver, "selector", { source, select: ({ rows }) => ({ rows }) });
    const rows = [{ id: 1 }];
    publish("t", { rows, other: 1 });
    await driver.flush();
    equal(view.renders.length, 1);
    rows[0].id = 2;
    publish("t", { rows, other: 1 });
    await view.shows({ rows: [{ id: 2 }] });
    equal(view.renders.length, 2);
  },

  async "a selector loses a value that is withdrawn, and has the next"(driver) {
    const [source, publish] = SOURCES.mock();
    publish("t", [1]);
    const view = await show(driver, "selector", { source, select: (items) => items?.length });
    source.mockError("t", FORBIDDEN);
    await view.shows(undefined);
    publish("t", [1, 2]);
    await view.shows(2);
  },

  async "a provider passes on what it does not hold itself"(driver) {
    const [system, [mock, publish]] = [new ActorSystem(), SOURCES.mock()];
    system.hydrate({ "app/a": { t: 1 } });
    publish("t", 2);
    await (await show(driver, "nested", { system, actors: { ref: () => mock } })).shows(12);
  },

  async "a provider that is given other actors gives their refs"(driver) {
    const [[one], [two, publish]] = [SOURCES.mock(), SOURCES.mock()];
    publish("t", 2);
    const view = await show(driver, "durable", { actors: { ref: () => one }, id: "k" });
    await view.update({ actors: { ref: () => two } });
    await view.shows(2);
  },

  async "isEqual decides, a new selector applies at once, and neither loops"(driver) {
    const [source, publish] = SOURCES.local();
    publish("t", 10);
    const near = (a, b) => Math.abs(a - b) < 5;
    const view = await show(driver, "selector", { source, select: (n) => n, isEqual: near });
    publish("t", 12);
    await view.shows(10);
    await view.update({ select: (n) => ({ n }), isEqual: Object.is });
    await view.shows({ n: 12 });
    equal(view.renders.length, 2);
  },

  async "a snapshot is there for the first render, and never applied twice"(driver) {
    const system = new ActorSystem();
    const ref = system.registerChild("app", "a", new Holder());
    const snapshot = { "app/a": { t: "server" } };
    const view = await show(driver, "provided", { system, snapshot });
    await view.shows("server");
    await ref.ask("set", "client");
    await view.update({ snapshot: structuredClone(snapshot) });
    await view.unmount();
    await (await show(driver, "provided", { system, snapshot })).shows("client");
  },

  async "a later provider's snapshot updates mounted components without a warning"(driver) {
    const system = new ActorSystem();
    system.registerChild("app", "a", new Holder());
    const earlier = await show(driver, "provided", { system });
    await show(driver, "provided", { system, snapshot: { "app/a": { t: "next page" } } });
    await earlier.shows("next page");
  },
};
