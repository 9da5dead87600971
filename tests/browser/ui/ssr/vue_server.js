import { renderToString } from "vue/server-renderer";
import { createApp } from "./vue_app.js";

export const render = (props) => renderToString(createApp(props));
