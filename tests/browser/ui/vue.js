import { computed, createApp, h, nextTick, reactive } from "vue";
import {
  provideActorSystem,
  provideDurableActors,
  useActorAsk,
  useActorError,
  useActorEvent,
  useActorQuery,
  useActorRef,
  useActorSubscribe,
  useDurableActors,
} from "@greenroom/actors/vue";
import { durableHost, equal, show } from "../../contracts/ui.js";
import { askText, statusText, text } from "./text.js";

const Inner = {
  setup() {
    const value = useActorSubscribe(useActorRef("app", "a"), "t");
    return () => text(value.value);
  },
};

const Keyed = {
  props: ["given"],
  setup({ given }) {
    const actors = useDurableActors();
    const ref = computed(() => actors.ref("holder", given.id, { input: given.input }));
    const value = useActorSubscribe(ref, "t");
    return () => (given.expose(ref.value), text(value.value));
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
  query(props) {
    const { loading, data, error } = useActorQuery(() => props.source, "sum", () => props.payload);
    return () => askText(loading.value, data.value, error.value);
  },
  status(props) {
    const source = () => props.source;
    const [value, error] = [useActorSubscribe(source, "t"), useActorError(source, "t")];
    useActorEvent(source, () => props.event, (payload) => props.onEvent?.(payload));
    return () => statusText(value.value, error.value);
  },
  durable(props) {
    provideDurableActors(props.actors);
    return () => h(Keyed, { given: props });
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
  tests: {
    async "a key whose parts change one by one creates no actor in between"(driver) {
      const [actors, id] = [durableHost(), reactive(["a", "1"])];
      const view = await show(driver, "durable", { actors, id, input: "by the view" });
      await view.comesToShow("by the view");
      id[0] = "b";
      id[1] = "2";
      await view.shows(undefined);
      await view.comesToShow("by the view");
      equal(await actors.ref("holder", ["b", "1"], { input: "new" }).waitFor("t"), ["new", null]);
      await actors.close();
    },
  },
};
