import type {
  Address,
  Items,
  LiveView,
  Slice,
  StoredView,
} from "../../../core/inspection/shapes.ts";
import { count } from "../../panel/format.ts";
import { type ComponentChildren, h, useState } from "../../panel/preact.ts";
import type { Act } from "./acting.ts";
import { call, useLoaded, withQuery } from "./api.ts";
import { alert, button } from "./pieces.ts";

export interface ActorType {
  readonly name: string;
  readonly workflow: boolean;
  readonly asks: readonly string[];
}

/** The actor that is being looked at, as each of its views gets it. */
export interface Subject {
  readonly actor: Address;
  readonly type: ActorType | undefined;
  /** Of its routes. */
  readonly path: string;
  readonly view: LiveView & StoredView;
  readonly act: Act;
  reload(): void;
}

/** `back` and `next` are unset at either end. */
export function pager(text: string, back?: () => void, next?: () => void): ComponentChildren {
  return h(
    "div",
    { class: "pager" },
    h("span", { class: "dim" }, text),
    (back || next) && [
      button("Previous", () => back?.(), { disabled: !back }),
      button("Next", () => next?.(), { disabled: !next }),
    ],
  );
}

/** One page of a list, and what leads to the others. `first` is the first page, if that is at hand. */
export function useSlice<Item = Items[keyof Items]>(
  { path, view }: Subject,
  route: string,
  first?: Slice<Item>,
  limit?: number,
): [items: readonly Item[] | undefined, footer: ComponentChildren] {
  const [offsets, setOffsets] = useState([0]);
  const offset = offsets.at(-1)!;
  const isAtHand = !!first && !offset;
  const url = withQuery(`${path}/${route}`, { offset, limit });
  const { data, error } = useLoaded<Slice<Item> | undefined>(
    url,
    () => isAtHand ? Promise.resolve({ data: undefined }) : call(url),
    { revision: `${view.revision} ${first?.total}` },
  );
  const slice = isAtHand ? first : data;
  const end = offset + (slice?.items.length ?? 0);
  const back = offset ? () => setOffsets(offsets.slice(0, -1)) : undefined;
  const next = slice && end < slice.total ? () => setOffsets([...offsets, end]) : undefined;
  const text = slice && end > offset
    ? `${count(offset + 1)}–${count(end)} of ${count(slice.total)}`
    : "";
  return [slice?.items, [alert(error ?? slice?.error), (back || next) && pager(text, back, next)]];
}
