/** The logo's path, in a box of 32. */
export const LEAF = "M8 24C7 13 13 8 25 7c0 12-5 17-14 16l7-9z";

/** `all: initial` keeps the page's styles out, and the shadow root keeps these in. Sizes are in px, as rem is the page's. */
export const STYLES = `
:host { all: initial !important; }
.root {
  color-scheme: light dark;
  --back: light-dark(#fff, #151a1e);
  --raised: light-dark(#f5f7f7, #1c2328);
  --line: light-dark(#e0e5e5, #2c363d);
  --text: light-dark(#18232a, #e2e9ec);
  --dim: light-dark(#5f6e77, #91a0a9);
  --good: light-dark(#137a4b, #56d196);
  --warning: light-dark(#9a5b00, #f2b84b);
  --bad: light-dark(#c2301f, #ff8577);
  --info: light-dark(#1a63c4, #79b2ff);
  --topic: light-dark(#7a42c7, #c0a0ff);
  --chosen: color-mix(in srgb, var(--good) 11%, transparent);
  --mono: ui-monospace, "SF Mono", "Cascadia Mono", "DejaVu Sans Mono", monospace;
  color: var(--text);
  font: 12.5px/1.45 Inter, system-ui, sans-serif;
  font-variant-numeric: tabular-nums;
}
.light { color-scheme: light; }
.dark { color-scheme: dark; }
* { box-sizing: border-box; scrollbar-width: thin; }
h3, h4, p, ul, pre { margin: 0; padding: 0; list-style: none; }
b { font-weight: 600; }
button, input, select { border: 0; background: none; color: inherit; font: inherit; }
button { padding: 0; cursor: pointer; }
:focus-visible { outline: 2px solid var(--info); outline-offset: -2px; }
.dim, .muted { color: var(--dim); }
.good { color: var(--good); }
.warning { color: var(--warning); }
.bad { color: var(--bad); }
.info { color: var(--info); }
.topic { color: var(--topic); }

.toggle, .panel { position: fixed; right: 16px; z-index: 2147483647; }
.toggle { bottom: 16px; width: 42px; height: 42px; padding: 5px; border-radius: 50%; background: #1f6b4a; box-shadow: 0 2px 10px #0005; outline-offset: 2px; }
.toggle svg { display: block; fill: #d3f5dd; }
.panel { bottom: 68px; display: flex; flex-direction: column; max-width: calc(100vw - 32px); max-height: calc(100vh - 84px); overflow: hidden; border: 1px solid var(--line); border-radius: 12px; background: var(--back); box-shadow: 0 14px 44px #0004, 0 2px 6px #0002; }
.grip { position: absolute; width: 20px; height: 20px; cursor: nwse-resize; touch-action: none; background: repeating-linear-gradient(135deg, transparent 0 3px, var(--dim) 3px 4px); clip-path: polygon(0 0, 85% 0, 0 85%); opacity: .65; }
.grip:is(:hover, :focus-visible) { opacity: 1; clip-path: none; }
header { display: flex; flex: none; gap: 14px; padding: 0 12px 0 20px; overflow-x: auto; border-bottom: 1px solid var(--line); background: var(--raised); white-space: nowrap; }
.brand { display: flex; align-items: center; gap: 2px; font-size: 13.5px; font-weight: 700; }
.brand svg { width: 22px; fill: var(--good); }
[role=tablist] { display: flex; flex: 1; }
[role=tab] { padding: 11px 12px 9px; border-bottom: 2px solid transparent; color: var(--dim); font-weight: 550; }
[role=tab]:hover, .plain:hover { color: var(--text); }
[role=tab][aria-selected=true] { border-color: var(--good); color: var(--text); }
.plain { color: var(--dim); }
footer { display: flex; flex: none; align-items: center; gap: 10px; height: 32px; padding: 0 12px; overflow: hidden; border-top: 1px solid var(--line); background: var(--raised); white-space: nowrap; }

.tab, .column { display: flex; flex: 1; flex-direction: column; min-width: 0; min-height: 0; }
.scroll { flex: 1; min-height: 0; overflow: auto; overscroll-behavior: contain; }
.split { display: grid; flex: 1; grid-template: minmax(0, 1fr) / minmax(0, 2fr) minmax(0, 3fr); min-height: 0; }
.split > :first-child { border-right: 1px solid var(--line); }
.toolbar, form { display: flex; gap: 6px; }
.toolbar { flex: none; flex-wrap: wrap; padding: 8px 10px; border-bottom: 1px solid var(--line); }
input, select, .toolbar button, .primary { height: 28px; padding: 0 9px; border: 1px solid var(--line); border-radius: 7px; background: var(--back); }
input { flex: 1; width: 80px; }
input[name=payload] { flex: 2; font-family: var(--mono); font-size: 12px; }
select { max-width: 150px; }
.toolbar button:hover { background: var(--raised); }
.toolbar [aria-pressed=true] { border-color: var(--warning); color: var(--warning); }
.primary { padding: 0 14px; border: 0; background: var(--good); color: var(--back); font-weight: 600; }
.empty { padding: 28px 16px; color: var(--dim); text-align: center; }
.chip { flex: none; justify-self: start; padding: 1px 7px; border-radius: 5px; background: color-mix(in srgb, currentColor 13%, transparent); font-size: 11px; font-weight: 550; }
.health { display: grid; flex: none; place-items: center; width: 16px; height: 16px; border-radius: 50%; background: currentColor; font-size: 10px; font-weight: 800; line-height: 1; -webkit-text-fill-color: var(--back); }
.health.warning { border-radius: 4px; }
:is(.health, .bar, .moment, .node g).warning { color: #f2b21b; -webkit-text-fill-color: #2b1d00; }
.node .warning .sign { fill: #2b1d00; }
h4 { margin-bottom: 6px; color: var(--dim); font-size: 10.5px; font-weight: 650; letter-spacing: .05em; text-transform: uppercase; }

.actor { display: flex; align-items: center; gap: 6px; width: 100%; padding: 9px 10px; border-bottom: 1px solid var(--line); text-align: left; white-space: nowrap; }
.actor .name { flex: 1; min-width: 60px; margin-left: 2px; overflow: hidden; font-weight: 550; text-overflow: ellipsis; }
.actor:hover, .event:hover, tbody tr:hover { background: var(--raised); }
.actor[aria-current=true] { background: var(--chosen); box-shadow: inset 2px 0 var(--good); }
.details { padding: 14px 16px; }
.details h3 { display: flex; align-items: center; gap: 7px; margin-bottom: 2px; font-size: 15px; overflow-wrap: anywhere; }
.details section { margin-top: 16px; }

.code { padding: 6px 10px; border: 1px solid var(--line); border-radius: 8px; background: var(--raised); font: 11.5px/1.7 var(--mono); overflow-wrap: anywhere; white-space: pre-wrap; }
.code:empty { display: none; }
form input { min-width: 0; }
form + .code { margin-top: 8px; }
.topic-value + .topic-value { margin-top: 4px; padding-top: 4px; border-top: 1px solid var(--line); }
summary { overflow: hidden; cursor: pointer; text-overflow: ellipsis; white-space: nowrap; }
summary::marker { color: var(--dim); }
.tree > :not(summary) { margin-left: 14px; }
.leaf { padding-left: 12px; }
.diff { margin-left: 12px; padding-left: 8px; border-left: 2px solid var(--line); }
.expansion .code > :is(.leaf, .diff) { margin: 0; padding: 0; border: 0; }
.key { color: var(--topic); }
.string { color: var(--good); }
.number, .bigint, .boolean { color: var(--info); }

.log > li { border-bottom: 1px solid var(--line); content-visibility: auto; contain-intrinsic-height: auto 29px; }
.log .slow { background: color-mix(in srgb, var(--warning) 10%, transparent); }
.log .linked { box-shadow: inset 3px 0 var(--info); }
.event { display: grid; grid-template-columns: 90px 72px 42px minmax(40px, 1.3fr) minmax(30px, .7fr) minmax(0, 2.4fr) 92px; align-items: center; gap: 8px; width: 100%; padding: 5px 10px; text-align: left; }
.event > * { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.event > :nth-child(6) { font: 11.5px var(--mono); }
.took { display: flex; align-items: center; justify-content: end; gap: 5px; }
.expansion { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 10px; padding: 6px 12px 12px; }
.expansion [aria-label="Call site"] { grid-column: 1 / -1; }

table { width: 100%; border-spacing: 0; }
th, td { border-bottom: 1px solid var(--line); text-align: right; white-space: nowrap; }
td, th button { padding: 8px 12px; }
:is(th, td):nth-child(-n+2) { max-width: 220px; overflow: hidden; text-align: left; text-overflow: ellipsis; }
th { position: sticky; top: 0; padding: 0; background: var(--back); color: var(--dim); font-weight: 600; }
th:not([aria-sort=none]) { color: var(--text); }
[aria-sort=ascending] button::after { content: " ↑" / ""; }
[aria-sort=descending] button::after { content: " ↓" / ""; }
.meter { display: inline-flex; width: 44px; height: 5px; margin-left: 8px; overflow: hidden; border-radius: 3px; background: var(--bad); vertical-align: 2px; }
.meter span { background: var(--good); }

.lane { display: grid; grid-template-columns: 140px minmax(0, 1fr); align-items: center; border-bottom: 1px solid var(--line); }
.lane > span { padding: 0 10px; overflow: hidden; font-weight: 550; text-overflow: ellipsis; white-space: nowrap; }
.track { position: relative; overflow: hidden; border-left: 1px solid var(--line); }
.track > * { position: absolute; }
.track > i { height: 100%; border-left: 1px dashed var(--line); }
.axis { position: sticky; top: 0; z-index: 1; background: var(--back); color: var(--dim); font-size: 11px; }
.axis .track { height: 24px; line-height: 24px; }
.axis time { translate: -50%; }
.bar { min-width: 4px; height: 15px; overflow: hidden; border-radius: 3px; background: currentColor; font-size: 10.5px; font-weight: 600; line-height: 15px; text-align: left; text-indent: 5px; white-space: nowrap; -webkit-text-fill-color: var(--back); }
.bar.bad { background: repeating-linear-gradient(135deg, currentColor 0 5px, color-mix(in srgb, currentColor 70%, var(--back)) 5px 8px); }
.moment { bottom: 6px; width: 8px; height: 8px; margin-left: -4px; border-radius: 50%; background: currentColor; }
.moment:not(.topic) { z-index: 1; border-radius: 1px; rotate: 45deg; }
.track > button:is(:hover, :focus-visible) { outline: 2px solid var(--text); outline-offset: 1px; }
.legend { display: flex; flex: 1; align-items: center; gap: 14px; color: var(--dim); }
.legend span { display: flex; align-items: center; gap: 6px; }
.legend .bar { width: 16px; height: 9px; }
.legend .moment { margin: 0; }

.canvas { display: grid; place-items: safe center; background: radial-gradient(var(--line) 1px, transparent 0) 0 0 / 18px 18px; }
.graph text { fill: var(--text); dominant-baseline: central; font-size: 11.5px; }
.edge { fill: none; stroke: var(--dim); stroke-opacity: .55; stroke-width: 1.2; marker-end: url(#arrow); }
marker path { fill: var(--dim); }
.edge.lit { stroke: var(--info); stroke-opacity: 1; stroke-width: 2; }
.graph .calls { stroke: var(--back); stroke-width: 5px; stroke-linejoin: round; paint-order: stroke; font-size: 11px; font-weight: 650; text-anchor: middle; }
.graph .calls.lit { fill: var(--info); }
.faded { opacity: .2; }
.node { cursor: pointer; outline: 0; }
.node rect { fill: var(--raised); stroke: color-mix(in srgb, var(--dim) 60%, transparent); }
.node:is(.remote, .shared, .worker) rect { stroke: var(--dim); stroke-dasharray: 4 3; }
.node:is(:hover, :focus-visible, [aria-pressed=true]) rect { stroke: var(--info); stroke-width: 2; }
.node circle { fill: currentColor; }
.node .sign { fill: var(--back); font-size: 9px; font-weight: 800; text-anchor: middle; }
.outside rect { fill: color-mix(in srgb, var(--good) 12%, var(--back)); }
.outside text { font-weight: 600; text-anchor: middle; }
`;
