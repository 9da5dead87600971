import { createElement, StrictMode, Suspense, useEffect, useMemo } from "react";
import { flushSync } from "react-dom";
import { createRoot } from "react-dom/client";
import * as adapter from "@greenroom/actors/react";
import { ActorSystem } from "@greenroom/actors";
import { durableHost, equal, show, SOURCES } from "../../contracts/ui.js";
import { hookComponents, hookTests } from "./hook_components.js";
import { nextTask } from "./text.js";

function Child({ source, waits }) {
  useEffect(() => source.emit("e", "mounted"), [source]);
  if (waits) throw new Promise(() => {});
  return null;
}

function Parent(props) {
  adapter.useActorEvent(props.source, "e", props.onEvent);
  return createElement(Child, props);
}

const components = {
  ...hookComponents(createElement, useMemo, adapter),
  suspending: (props) => createElement(Suspense, null, createElement(Parent, props)),
};

export default {
  mount(kind, element, props) {
    const root = createRoot(element);
    function update(changes) {
      const node = createElement(components[kind], Object.assign(props, changes));
      flushSync(() => root.render(props.strict ? createElement(StrictMode, null, node) : node));
    }
    update({});
    return { update, unmount: () => root.unmount() };
  },
  flush: nextTask,
  tests: {
    ...hookTests,
    async "StrictMode hears each event once"(driver) {
      const [[source, publish], heard] = [SOURCES.mock(), []];
      publish("e", "old");
      const onEvent = (payload) => heard.push(payload);
      const view = await show(driver, "status", { source, event: "e", onEvent, strict: true });
      source.emit("e", 1);
      await view.unmount();
      equal([heard, source.live], [[1], 0]);
    },
    async "StrictMode closes durable refs, and they still work"(driver) {
      const actors = durableHost();
      const view = await show(driver, "durable", { actors, id: "k", strict: true });
      await view.binding().ask("go", 1);
      await view.shows(1);
      await actors.close();
    },
    async "events are heard from a child's first effect on, and while Suspense hides"(driver) {
      const [[source], heard] = [SOURCES.mock(), []];
      const view = await show(driver, "suspending", {
        source,
        onEvent: (item) => heard.push(item),
      });
      await view.update({ waits: true });
      source.emit("e", "hidden");
      await view.unmount();
      equal([heard, source.live], [["mounted", "hidden"], 0]);
    },
    async "StrictMode leaves exactly one subscription"(driver) {
      const [source, publish] = SOURCES.local();
      const view = await show(driver, "value", { source, topic: "t", strict: true });
      publish("t", 1);
      await view.shows(1);
      equal(source.live, 1);
      await view.unmount();
      equal(source.live, 0);
    },
    async "StrictMode closes the ref of useActorRef, and it still works"(driver) {
      const system = new ActorSystem();
      const view = await show(driver, "provided", { system, strict: true });
      system.hydrate({ "app/a": { t: 1 } });
      await view.shows(1);
    },
  },
};
