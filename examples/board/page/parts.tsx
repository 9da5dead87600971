import type { ComponentChildren, TargetedSubmitEvent } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";

/** For `remote.status` and the like. */
export function useValue<Value>(
  source: { value: Value; subscribe(to: (value: Value) => void): () => void },
) {
  const [value, setValue] = useState(source.value);
  useEffect(() => source.subscribe(setValue), [source]);
  return value;
}

/** An `onSubmit` that takes the text of the form's field `text`, and empties it. */
export function takeText(use: (text: string, button: string | undefined) => unknown) {
  return (event: TargetedSubmitEvent<HTMLFormElement>) => {
    event.preventDefault();
    const text = `${new FormData(event.currentTarget).get("text")}`.trim();
    event.currentTarget.reset();
    if (text) use(text, (event.submitter as HTMLButtonElement | null)?.value);
  };
}

export const hueOf = (name: string) => ({
  "--hue": [...name].reduce((hue, letter) => (hue * 31 + letter.codePointAt(0)!) % 360, 7),
});

export function Avatar({ name }: { name: string }) {
  return (
    <span class="avatar" style={hueOf(name)} role="img" aria-label={name} title={name}>
      {[...name][0]}
    </span>
  );
}

export function Dialog(props: { title: string; onClose(): void; children: ComponentChildren }) {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current!.showModal(), []);
  return (
    <dialog ref={dialog} aria-label={props.title} onClose={props.onClose}>
      <form method="dialog" class="row">
        <h2>{props.title}</h2>
        <button type="submit" class="quiet" aria-label="Close">✕</button>
      </form>
      {props.children}
    </dialog>
  );
}

export function Notice({ children }: { children: ComponentChildren }) {
  return (
    <main class="notice">
      <p>{children}</p>
      <a href="#">Back to my boards</a>
    </main>
  );
}
