import { hydrate } from "svelte";
import { startPage } from "./app.js";
import App from "./App.svelte";

const [target, props] = startPage();
hydrate(App, { target, props });
