import { h, render } from "preact";
import { createElement } from "react";
import { createRoot } from "react-dom/client";
import { mount } from "svelte";
import { createApp } from "vue";
import { basket } from "../system.js";
import { byId } from "../ui/dom.js";
import SvelteBasket from "./Basket.svelte";
import VueBasket from "./Basket.vue";
import { PreactBasket } from "./preact_basket.jsx";
import { ReactBasket } from "./react_basket.jsx";

createRoot(byId("react")).render(createElement(ReactBasket, { basket }));
mount(SvelteBasket, { target: byId("svelte"), props: { basket } });
render(h(PreactBasket, { basket }), byId("preact"));
createApp(VueBasket, { basket }).mount(byId("vue"));
