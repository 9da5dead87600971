import App from "./App.svelte";

export const render = (props) => App.render(props).html;
