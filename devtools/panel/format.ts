import { membersOf } from "../changes.ts";
import type { DevToolsEvent } from "../types.ts";

export function duration(ms: number): string {
  if (ms >= 1_000) return `${(ms / 1_000).toFixed(ms < 10_000 ? 2 : 0)} s`;
  return `${ms.toFixed(ms < 10 ? 1 : 0)} ms`;
}

export function count(number: number): string {
  return number.toLocaleString("en");
}

export function plural(number: number, noun: string): string {
  return `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
}

export function timeOfDay(timestamp: number): string {
  const date = new Date(timestamp);
  return `${date.toTimeString().slice(0, 8)}.${`${date.getMilliseconds()}`.padStart(3, "0")}`;
}

/** Their number, and in hex as many as there is room for. */
function bytesLine(bytes: Uint8Array, room: number): string {
  const shown = [...bytes.subarray(0, Math.max(room / 3, 0))];
  const hex = shown.map((byte) => ` ${byte.toString(16).padStart(2, "0")}`).join("");
  return `<${plural(bytes.length, "byte")}${hex && `:${hex}`}${
    shown.length < bytes.length ? " …" : ""
  }>`;
}

/** A preview on one line, cut at about `room` characters. */
export function oneLine(value: unknown, room = 120): string {
  const members = membersOf(value);
  if (!members) {
    if (value instanceof Uint8Array) return bytesLine(value, room);
    if (value instanceof Date) return value.toJSON() ?? "Invalid Date";
    if (typeof value !== "string") return typeof value === "bigint" ? `${value}n` : String(value);
    // The recorder's own notes are shown without quotes.
    return /^(…|\[.*\]$)/.test(value) ? value : JSON.stringify(value);
  }
  const isList = Array.isArray(value) || value instanceof Set;
  let text = "";
  for (const [step, item] of members) {
    if (text) text += ", ";
    if (text.length >= room) {
      text += "…";
      break;
    }
    text += (isList ? "" : `${step.replace(/^\./, "")}: `) + oneLine(item, room - text.length);
  }
  const kind = value instanceof Map ? "Map " : value instanceof Set ? "Set " : "";
  return isList ? `${kind}[${text}]` : `${kind}{${text}}`;
}

/** The ask's or the topic's name. */
export function subjectOf(event: DevToolsEvent): string {
  return event.asktype ?? event.topic ?? "";
}

export function summaryOf({ type, error, result, payload }: DevToolsEvent, room?: number): string {
  if (error) return `${error.errcode}: ${error.errmsg}`;
  const value = type === "askreply" ? result : payload;
  return value === undefined ? "" : oneLine(value, room);
}

/** The class that colours an event. */
export function toneOf({ type, error, slow }: DevToolsEvent): string {
  if (error?.errcode === "ABORTED") return "muted";
  if (error || type === "crash") return "bad";
  if (slow || type === "restart") return "warning";
  return { ask: "info", askreply: "good", publish: "topic" }[type as string] ?? "muted";
}
