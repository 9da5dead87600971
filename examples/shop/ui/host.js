import { TAB_NAME } from "../actors/host.js";
import { showTopic } from "./dom.js";

export function showHost(host) {
  showTopic(
    host,
    "name",
    "host",
    (name) =>
      name === TAB_NAME
        ? `This tab, ${name}, hosts it.`
        : `Tab ${name} hosts it; this is ${TAB_NAME}.`,
  );
}
