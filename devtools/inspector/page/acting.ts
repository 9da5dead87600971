// Doing something, with a question first where it destroys, and a word on how it went.
import type { Fault } from "../../../core/inspection/shapes.ts";
import { type ComponentChildren, h, useEffect, useRef, useState } from "../../panel/preact.ts";
import type { Answer } from "./api.ts";
import { alert, button } from "./pieces.ts";

const TOAST_MS = 5_000;

export interface Deed {
  /** Without a question it is done at once. */
  readonly question?: { title: string; text: string; verb: string };
  run(): Promise<Answer<unknown>>;
  /** What to say once it is done. */
  done(data: unknown): string;
}

export type Act = (deed: Deed) => void;

/** A modal dialog, which holds the focus, and gives it back. */
export function Modal(
  { title, onClose, children }: { title: string; onClose(): void; children?: ComponentChildren },
): ComponentChildren {
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => {
    const [element, opener] = [dialog.current!, document.activeElement as HTMLElement | null];
    element.showModal();
    return () => (element.close(), opener?.focus());
  }, []);
  return h(
    "dialog",
    { ref: dialog, "aria-label": title, onCancel: onClose },
    h("h3", null, title),
    children,
  );
}

/** Gives `act`, and what has to be on the page for it. `after` is called when a deed has ended. */
export function useActing(after: () => void): [Act, ComponentChildren] {
  const [asking, setAsking] = useState<{ deed: Deed; busy?: boolean }>();
  const [toast, setToast] = useState<{ text?: string; error?: Fault }>();
  useEffect(() => {
    const timer = toast?.text && setTimeout(() => setToast(undefined), TOAST_MS);
    return () => clearTimeout(timer || undefined);
  }, [toast]);
  async function perform(deed: Deed) {
    if (deed.question) setAsking({ deed, busy: true });
    const { data, error } = await deed.run();
    // The dialog may have been dismissed meanwhile.
    setAsking((now) => now?.deed === deed ? undefined : now);
    setToast(error ? { error } : { text: deed.done(data) });
    after();
  }
  const close = () => setAsking(undefined);
  const { deed, busy } = asking ?? {};
  return [(deed) => deed.question ? setAsking({ deed }) : void perform(deed), [
    deed && h(
      Modal,
      { title: deed.question!.title, onClose: close },
      h("p", null, deed.question!.text),
      h(
        "div",
        { class: "buttons" },
        button(busy ? "Close" : "Back", close, { autofocus: true }),
        button(busy ? "Working…" : deed.question!.verb, () => perform(deed), {
          class: "primary danger",
          disabled: busy,
        }),
      ),
    ),
    h(
      "div",
      { class: "toast", role: "status" },
      toast?.text && h("p", { class: "notice good" }, h("span", null, toast.text)),
      toast?.error && [alert(toast.error), button("Dismiss", () => setToast(undefined))],
    ),
  ]];
}
