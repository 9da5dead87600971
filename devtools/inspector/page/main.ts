// The entry of the page's script. scripts/inspector_page.mjs bundles it into ../page_script.ts.
import { h, render } from "../../panel/preact.ts";
import { App } from "./app.ts";

render(h(App, null), document.body);
