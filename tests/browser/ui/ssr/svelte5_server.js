import { render as renderComponent } from "svelte/server";
import App from "./App.svelte";

export const render = (props) => renderComponent(App, { props }).body;
