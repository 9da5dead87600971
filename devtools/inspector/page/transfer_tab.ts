import { plural } from "../../panel/format.ts";
import { section, select } from "../../panel/parts.ts";
import { type ComponentChildren, h, useState } from "../../panel/preact.ts";
import { useActing } from "./acting.ts";
import { call, HOME, withQuery } from "./api.ts";
import { button, note } from "./pieces.ts";
import type { ActorType } from "./subject.ts";

export function TransferTab(
  { types, isCluster, onChange }: {
    types: readonly ActorType[];
    isCluster: boolean;
    onChange(): void;
  },
): ComponentChildren {
  const [type, setType] = useState("");
  const [act, overlay] = useActing(onChange);
  function onSubmit(event: Event) {
    event.preventDefault();
    const fields = new FormData(event.currentTarget as HTMLFormElement);
    const [file, overwrite] = [fields.get("file") as File, fields.has("overwrite")];
    act({
      question: {
        title: `Import ${file.name}?`,
        text:
          `Its actors are stored here, and their schedules and messages start to run. One that exists already is ${
            overwrite ? "replaced, and what it has now is lost" : "skipped"
          }.`,
        verb: "Import",
      },
      run: () => call(withQuery("import", { overwrite }), "POST", file),
      done(data) {
        const { imported, skipped } = data as Record<"imported" | "skipped", number>;
        return `${plural(imported, "actor")} imported, ${skipped} skipped.`;
      },
    });
  }
  const download = () =>
    act({
      ...isCluster && {
        question: {
          title: `Export ${type ? `the actors of ${type.slice(1)}` : "all actors"}?`,
          text: "On a cluster they refuse asks until the download has ended.",
          verb: "Export",
        },
      },
      run() {
        // By a form, so that the browser writes it to disk as it comes.
        const action = `${HOME}api/${
          withQuery("export", { type: type ? type.slice(1) : undefined })
        }`;
        const form = Object.assign(document.createElement("form"), { method: "post", action });
        document.body.appendChild(form).submit();
        form.remove();
        return Promise.resolve({ data: null });
      },
      done: () => "The browser is downloading the export.",
    });
  return h(
    "div",
    { class: "scroll" },
    h(
      "div",
      { class: "details narrow" },
      h("h3", null, "Export and import"),
      note(
        "An export has all that the actors have stored, as lines of JSON. Any Greenroom host can import it.",
      ),
      section(
        "Export",
        h(
          "div",
          { class: "line start" },
          select("Type", type, [
            ["", "All types"],
            ...types.map(({ name }): [string, string] => [`=${name}`, name]),
          ], setType),
          button("Download", download, { class: "primary" }),
        ),
      ),
      section(
        "Import",
        h(
          "form",
          { class: "line start", onSubmit },
          h("input", { type: "file", name: "file", required: true, "aria-label": "File" }),
          h(
            "label",
            null,
            h("input", { type: "checkbox", name: "overwrite" }),
            "Replace actors that exist",
          ),
          h("button", { class: "primary" }, "Import…"),
        ),
      ),
    ),
    overlay,
  );
}
