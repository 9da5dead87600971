import { createApp, h, nextTick, reactive } from "vue";
import {
  provideActorSystem,
  useActorAsk,
  useActorRef,
  useActorSubscribe,
} from "@greenroom/actors/vue";
import { askText, text } from "./text.js";

const Inner = {
  setup() {
    const value = useActorSubscribe(useActorRef("app", "a"), "t");
    return () => text(value.value);
  },
};

const Row = {
  props: ["item", "count"],
  setup: (props) => () => (props.count(props.item.id), props.item.text),
};

const setups = {
  rows({ source, onRender: count }) {
    const items = useActorSubscribe(source, "t");
    return () => items.value.map((item) => h(Row, { key: item.id, item, count }));
  },
  value(props) {
    const value = useActorSubscribe(() => props.source, () => props.topic);
    props.afterRead?.();
    return () => (props.onRender(text(value.value)), text(value.value));
  },
  ask(props) {
    const binding = useActorAsk(() => props.target, "go");
    props.expose(binding);
    return () => askText(binding.loading.value, binding.data.value, binding.error.value);
  },
  provided(props) {
    provideActorSystem(props.system);
    return () => h(Inner);
  },
};

export default {
  mount(kind, element, initial) {
    // Deeply reactive, so that every ref, bus and system in the contract is used from inside one.
    const props = reactive(initial);
    const app = createApp({ setup: () => setups[kind](props) });
    app.mount(element);
    return { update: (changes) => Object.assign(props, changes), unmount: () => app.unmount() };
  },
  flush: nextTick,
};
