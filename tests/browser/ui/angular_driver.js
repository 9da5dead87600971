import "@angular/compiler";
import {
  ChangeDetectionStrategy,
  Component,
  computed,
  createComponent,
  NgZone,
  signal,
} from "@angular/core";
import { createApplication } from "@angular/platform-browser";
import { ActorSystem, defineActor } from "@greenroom/actors";
import {
  actorSignal,
  injectActorAsk,
  injectActorError,
  injectActorEvent,
  injectActorQuery,
  injectActorRef,
  injectDurableActors,
  provideActorSystem,
  provideDurableActors,
} from "@greenroom/actors/angular";
import { MockActorRef } from "@greenroom/actors/testing";
import { equal, show } from "../../contracts/ui.js";
import { askText, statusText, text } from "./text.js";

const Row = Component({
  selector: "one-row",
  standalone: true,
  template: "{{ item.text }}",
  inputs: ["item", "count"],
  changeDetection: ChangeDetectionStrategy.OnPush,
})(
  class {
    ngOnChanges() {
      this.count(this.item.id);
    }
  },
);

const ROWS = '@for (item of render(); track item.id) {<one-row [item]="item" [count]="count" />}';

/** Each runs in the component's injection context, and returns what its template calls. */
const setups = {
  rows: (props) => actorSignal(props().source, "t"),
  value(props) {
    const value = actorSignal(() => props().source, () => props().topic);
    if (props().afterRead) (value(), props().afterRead());
    return () => (props().onRender(text(value())), text(value()));
  },
  ask(props) {
    const binding = injectActorAsk(() => props().target, "go");
    props().expose(binding);
    return () => askText(binding.loading(), binding.data(), binding.error());
  },
  query(props) {
    const query = injectActorQuery(() => props().source, "sum", () => props().payload);
    return () => askText(query.loading(), query.data(), query.error());
  },
  status(props) {
    const source = () => props().source;
    const [value, error] = [actorSignal(source, "t"), injectActorError(source, "t")];
    injectActorEvent(source, () => props().event, (payload) => props().onEvent?.(payload));
    return () => statusText(value(), error());
  },
  durable(props) {
    const actors = injectDurableActors();
    const ref = computed(() => actors.ref("holder", props().id, { input: props().input }));
    const value = actorSignal(ref, "t");
    return () => (props().expose(ref()), text(value()));
  },
  provided(props) {
    const ref = injectActorRef("app", "a");
    const value = actorSignal(ref, "t");
    props().onInit?.(injectActorAsk(ref, "start"));
    return () => text(value());
  },
};

/** `changeDetection` is the provider that chooses zones or none. */
export function angularDriver(changeDetection) {
  const apps = new Set();
  let count = 0;
  return {
    async mount(kind, hostElement, initial) {
      const props = signal(initial);
      const system = initial.system ? [provideActorSystem(initial.system)] : [];
      const actors = initial.actors ? [provideDurableActors(initial.actors)] : [];
      const app = await createApplication({ providers: [changeDetection, ...system, ...actors] });
      const metadata = {
        selector: `view-${count++}`,
        standalone: true,
        imports: [Row],
        template: kind === "rows" ? ROWS : "{{ render() }}",
        changeDetection: ChangeDetectionStrategy.OnPush,
      };
      const View = Component(metadata)(
        class {
          count = initial.onRender;
          render = setups[kind](props);
        },
      );
      const component = app.injector.get(NgZone).run(() => {
        const made = createComponent(View, { environmentInjector: app.injector, hostElement });
        app.attachView(made.hostView);
        return made;
      });
      apps.add(app);
      return {
        update: (changes) => props.update((old) => ({ ...old, ...changes })),
        unmount() {
          component.destroy();
          apps.delete(app);
          app.destroy();
        },
      };
    },
    // Never resolves for an application that is not stable, so every test checks that too.
    flush: () => Promise.all([...apps].map((app) => app.whenStable())),
    tests: {
      async "durable actors from a factory are closed with the application"(driver) {
        let closed = 0;
        const actors = () => ({ ref: () => new MockActorRef(), close: () => closed++ });
        await (await show(driver, "durable", { actors, id: "k" })).unmount();
        equal(closed, 1);
      },
      async "timers of actors leave it stable, and a factory's system closes with it"(driver) {
        let destroyed = false;
        const Ticker = defineActor({
          state: () => ({ t: "idle" }),
          init: (c) => c.schedule.every(3_600_000, "start"),
          asks: { start: (c) => (c.schedule.after(3_600_000, "start"), c.set({ t: "started" })) },
          destroy: () => destroyed = true,
        });
        function system() {
          const made = new ActorSystem();
          made.registerChild("app", "a", new Ticker());
          return made;
        }
        const view = await show(driver, "provided", { system, onInit: ({ call }) => call() });
        await view.shows("started");
        await view.unmount();
        equal(destroyed, true);
      },
    },
  };
}
