import { createElement, StrictMode, useMemo } from "react";
import { flushSync } from "react-dom";
import { createRoot } from "react-dom/client";
import * as adapter from "@greenroom/actors/react";
import { ActorSystem } from "@greenroom/actors";
import { equal, show, SOURCES } from "../../contracts/ui.js";
import { hookComponents, hookTests } from "./hook_components.js";
import { nextTask } from "./text.js";

const components = hookComponents(createElement, useMemo, adapter);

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
