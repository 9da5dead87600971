import { h, options, render } from "preact";
import { useMemo } from "preact/hooks";
import * as adapter from "@greenroom/actors/preact";
import { hookComponents, hookTests } from "./hook_components.js";
import { nextTask } from "./text.js";

const components = hookComponents(h, useMemo, adapter);
// Effects would otherwise wait for a frame, which `flush` cannot know of.
options.requestAnimationFrame = (callback) => queueMicrotask(callback);

export default {
  mount(kind, element, props) {
    const update = (changes) =>
      render(h(components[kind], { ...Object.assign(props, changes) }), element);
    update({});
    return { update, unmount: () => render(null, element) };
  },
  flush: nextTask,
  tests: hookTests,
};
