import { mount, unmount } from "svelte";
import { Actor, ActorSystem } from "@greenroom/actors";
import { equal, REMOTES, show } from "../../contracts/ui.js";
import runes from "./Runes.svelte";
import { svelteDriver } from "./svelte_driver.js";

function start(Component, options) {
  const component = mount(Component, options);
  return () => unmount(component);
}

export default svelteDriver(start, { runes }, {
  async "a $state proxy can be sent over a bridge"(driver) {
    const { draft } = (await show(driver, "runes", { system: new ActorSystem() })).binding();
    const [ref, close] = REMOTES.bridge();
    equal(await ref.ask("go", draft), [{ tags: [{ name: "x" }] }, null]);
    close();
  },

  async "refs and systems work inside $state, and runes see a change in place"(driver) {
    const view = await show(driver, "runes", { system: new ActorSystem() });
    const actor = new Actor();
    view.binding().system.registerChild("app", "a", actor);
    const items = [];
    for (const expected of [[1], [1, 1]]) {
      items.push(1);
      actor.publish("t", items, true);
      await view.shows(expected);
    }
  },
});
