import { startPage } from "./app.js";
import { createApp } from "./vue_app.js";

const [element, props] = startPage();
createApp(props).mount(element);
