// Where the operator is, kept in the address's fragment, so that it can be linked to and gone back to.
import type { Address } from "../../../core/inspection/shapes.ts";
import { isKey } from "../../../core/durable/key.ts";
import { useEffect, useState } from "../../panel/preact.ts";

export interface Place {
  readonly tab: string;
  readonly actor?: Address | undefined;
  /** The tab within the actor. */
  readonly view?: string | undefined;
}

/** As in the HTTP API: text that starts as JSON does, and is a key so, is one. */
export function keyIn(text: string): Address["key"] {
  try {
    const key = /^["[]/.test(text) && JSON.parse(text);
    return isKey(key) ? key : text;
  } catch {
    return text;
  }
}

export function keyText(key: Address["key"]): string {
  return typeof key === "string" && /^(?!["[])[^\p{C}]+$/u.test(key) ? key : JSON.stringify(key);
}

export function nameOf({ type, key }: Address): string {
  return `${type}/${keyText(key)}`;
}

function read(): Place {
  const fields = new URLSearchParams(location.hash.slice(1));
  const [type, key] = [fields.get("type"), fields.get("key")];
  return {
    tab: fields.get("tab") ?? "",
    actor: type === null || key === null ? undefined : { type, key: keyIn(key) },
    view: fields.get("view") ?? undefined,
  };
}

export function linkTo({ tab, actor, view }: Place): string {
  const fields = {
    tab,
    ...actor && { type: actor.type, key: keyText(actor.key) },
    ...view && { view },
  };
  return `#${new URLSearchParams(fields)}`;
}

export function go(place: Place): void {
  location.hash = linkTo(place);
}

export function usePlace(): Place {
  const [place, setPlace] = useState(read);
  useEffect(() => {
    const follow = () => setPlace(read());
    follow();
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  return place;
}
