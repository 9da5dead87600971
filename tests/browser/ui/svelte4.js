import { svelteDriver } from "./svelte_driver.js";

export default svelteDriver((Component, options) => {
  const component = new Component(options);
  return () => component.$destroy();
});
