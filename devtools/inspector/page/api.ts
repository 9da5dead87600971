import { messageOf } from "../../../core/base/result.ts";
import type { Address, Fault } from "../../../core/inspection/shapes.ts";
import { useEffect, useRef, useState } from "../../panel/preact.ts";

/** Where the page is, whatever is in front of the server. */
export const HOME: string = globalThis.location?.pathname.replace(/\/?$/, "/");

export type Answer<Data> = { data: Data; error?: undefined } | { data?: undefined; error: Fault };

/** One part of a path. What could be taken for JSON, or be lost on the way, is written as JSON. */
export function part(name: Address["key"] | number): string {
  const isPlain = typeof name === "number" ||
    (typeof name === "string" && /^[\w-][\w.@:-]*$/.test(name));
  return encodeURIComponent(isPlain ? name : JSON.stringify(name));
}

export function pathOf({ type, key }: Address): string {
  return `actors/${encodeURIComponent(type)}/${part(key)}`;
}

export function withQuery(
  path: string,
  fields: Record<string, string | number | boolean | undefined>,
): string {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  return `${path}?${new URLSearchParams(given.map(([name, value]) => [name, `${value}`]))}`;
}

/** Never rejects. A `body` that is not a file is sent as JSON. */
export async function call<Data>(
  path: string,
  method = "GET",
  body?: unknown,
): Promise<Answer<Data>> {
  let status = "";
  try {
    const response = await fetch(`${HOME}api/${path}`, {
      method,
      headers: {
        "content-type": body instanceof Blob ? "application/x-ndjson" : "application/json",
      },
      body: body instanceof Blob ? body : JSON.stringify(body) ?? null,
    });
    status = `It answered with status ${response.status}. `;
    const { data, error } = await response.json();
    return error ? { error } : { data };
  } catch (error) {
    return {
      error: {
        errcode: "DISCONNECTED",
        errmsg: `The server cannot be reached. ${status || messageOf(error)}`,
      },
    };
  }
}

export interface Loaded<Data> {
  /** The last that has come, which stays through a failure. */
  readonly data?: Data | undefined;
  readonly error?: Fault | undefined;
  reload(): void;
}

/**
 * Loads anew when `key` changes, again when `revision` does, and every `everyMs` while the page can be
 * seen. One request is under way at a time, so an earlier answer never replaces a later one.
 */
export function useLoaded<Data>(
  key: string,
  load: (last: Data | undefined) => Promise<Answer<Data>>,
  { everyMs, revision }: { everyMs?: number; revision?: unknown } = {},
): Loaded<Data> {
  const [shown, show] = useState<
    { key?: string; data?: Data | undefined; error?: Fault | undefined }
  >({});
  const latest = useRef({ load, reload() {} }).current;
  latest.load = load;
  useEffect(() => {
    let [isOver, isBusy, isWanted] = [false, false, false];
    let [last, timer]: [Data | undefined, ReturnType<typeof setTimeout> | undefined] = [
      undefined,
      undefined,
    ];
    async function reload() {
      clearTimeout(timer);
      if ((isWanted = isBusy)) return;
      isBusy = true;
      const { data, error } = await latest.load(last);
      isBusy = false;
      if (isOver) return;
      show({ key, data: last = data ?? last, error });
      if (isWanted) reload();
      else if (everyMs) timer = setTimeout(poll, error ? 3 * everyMs : everyMs);
    }
    const poll = () => void (everyMs && !document.hidden && reload());
    (latest.reload = reload)();
    document.addEventListener("visibilitychange", poll);
    return () => {
      isOver = true;
      clearTimeout(timer);
      document.removeEventListener("visibilitychange", poll);
    };
  }, [key]);
  const seen = useRef(revision);
  useEffect(() => {
    if (seen.current !== revision) latest.reload();
    seen.current = revision;
  }, [revision]);
  return { ...shown.key === key && shown, reload: () => latest.reload() };
}
