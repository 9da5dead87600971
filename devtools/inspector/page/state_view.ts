import type { Fault, StateItem } from "../../../core/inspection/shapes.ts";
import type { Json, JsonObject } from "../../../core/values/json.ts";
import { changesBetween } from "../../changes.ts";
import { diffList, section } from "../../panel/parts.ts";
import { type ComponentChildren, h, useRef, useState } from "../../panel/preact.ts";
import { Modal } from "./acting.ts";
import { call, part, useLoaded } from "./api.ts";
import { alert, button, note, sizedTree, tree, typed, valueOf } from "./pieces.ts";
import { nameOf } from "./place.ts";
import { type Subject, useSlice } from "./subject.ts";

/** The dialog is the confirmation. It saves only over the value that it has shown. */
function Editor(
  { subject, name, onClose }: { subject: Subject; name: string; onClose(): void },
): ComponentChildren {
  const url = `${subject.path}/state/${part(name)}`;
  const { data, error, reload } = useLoaded<{ value: Json; tag: string }>(url, () => call(url));
  const [{ busy, refusal }, setOutcome] = useState<{ busy?: boolean; refusal?: Fault | undefined }>(
    {},
  );
  async function onSubmit(event: Event) {
    event.preventDefault();
    const { json, error } = typed(
      `${new FormData(event.currentTarget as HTMLFormElement).get("value")}`,
      "The value",
    );
    if (error) return setOutcome({ refusal: error });
    setOutcome({ busy: true });
    const answer = await call(url, "PUT", { value: json, was: data!.tag });
    if (answer.error) return setOutcome({ refusal: answer.error });
    subject.act({ run: () => Promise.resolve(answer), done: () => `“${name}” is saved.` });
    onClose();
  }
  return h(
    Modal,
    { title: `Edit “${name}” of ${nameOf(subject.actor)}`, onClose },
    h(
      "form",
      { class: "stack", onSubmit },
      note(
        "This replaces the stored value, past the actor's own checks. The actor then starts again, and its subscribers get the new value.",
      ),
      data && h("textarea", {
        key: data.tag,
        name: "value",
        class: "code",
        rows: 12,
        required: true,
        spellcheck: false,
        "aria-label": "Value as JSON",
        defaultValue: JSON.stringify(data.value, null, 2),
      }),
      alert(error ?? refusal),
      h(
        "div",
        { class: "buttons" },
        refusal?.errcode === "CONFLICT" &&
          button("Load the new value", () => (setOutcome({}), reload())),
        button("Back", onClose),
        h("button", { class: "primary danger", disabled: busy || !data }, "Replace"),
      ),
    ),
  );
}

/** Shows how it differs from the last value that the page has seen. */
function Entry({ item, edit }: { item: StateItem; edit(): void }): ComponentChildren {
  const text = JSON.stringify(item.value);
  const seen = useRef({ text, value: item.value, diff: [] as ReturnType<typeof changesBetween> });
  if (text !== seen.current.text) {
    const [before, after] = [seen.current.value, item.value];
    const diff = before === undefined || after === undefined
      ? []
      : changesBetween(valueOf(before), valueOf(after));
    seen.current = { text, value: after, diff };
  }
  const { diff } = seen.current;
  return h(
    "div",
    { class: "topic-value entry" },
    h("div", null, sizedTree(item, item.name), diff.length > 0 && diffList(diff)),
    button(item.value === undefined ? "Open" : "Edit", edit, { "aria-label": `Edit ${item.name}` }),
  );
}

function BeforeMigration({ path, view, actor, act }: Subject): ComponentChildren {
  const [isOpen, setOpen] = useState(false);
  const url = `${path}/before-migration`;
  const { data, error } = useLoaded<{ state: JsonObject } | undefined>(
    `${isOpen} ${view.migratedFrom}`,
    () => isOpen ? call(url) : Promise.resolve({ data: undefined }),
  );
  const restore = () =>
    act({
      question: {
        title: `Restore ${nameOf(actor)} to version ${view.migratedFrom}?`,
        text:
          "Its state goes back to what it was before the migration, and every change since is lost. Collections, SQL and messages stay as they are. At its next start, the code that is deployed then migrates it again.",
        verb: "Restore",
      },
      run: () => call(`${url}/restore`, "POST"),
      done: () => "The state is restored.",
    });
  return section(
    "Before the last migration",
    h(
      "div",
      { class: "line" },
      note(`The state of version ${view.migratedFrom} is kept.`),
      button(isOpen ? "Hide" : "Show", () => setOpen(!isOpen)),
      button("Restore…", restore),
    ),
    alert(error),
    data &&
      h(
        "div",
        { class: "code" },
        Object.entries(data.state).map(([name, json]) => h("div", { key: name }, tree(json, name))),
      ),
  );
}

export function StateView(subject: Subject): ComponentChildren {
  const { view } = subject;
  const [items, footer] = useSlice(subject, "state", view.state);
  const [editing, edit] = useState<string>();
  return [
    section(
      "Stored state",
      h(
        "div",
        { class: "code" },
        items?.map((item) => h(Entry, { key: item.name, item, edit: () => edit(item.name) })),
      ),
      !view.state.total && !view.state.error && note("None."),
      footer,
    ),
    view.migratedFrom !== undefined && h(BeforeMigration, subject),
    editing !== undefined && h(Editor, { subject, name: editing, onClose: () => edit(undefined) }),
  ];
}
