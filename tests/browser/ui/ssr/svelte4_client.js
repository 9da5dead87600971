import { startPage } from "./app.js";
import App from "./App.svelte";

const [target, props] = startPage();
new App({ target, props, hydrate: true });
