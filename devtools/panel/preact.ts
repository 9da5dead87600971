// The panel's one way to Preact. The npm build replaces this module with a bundle of it.
export { type ComponentChildren, h, render } from "preact";
export { useEffect, useRef, useState } from "preact/hooks";
