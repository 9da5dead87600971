/** What the inspector adds to the panel's styles. */
export const PAGE_STYLES = `
body, h1 { margin: 0; }
.inspector, .gate { position: fixed; inset: 0; background: var(--back); font-size: 13px; }
.inspector { display: flex; flex-direction: column; }
a { color: var(--info); text-decoration: none; }
a:hover { text-decoration: underline; }
button:disabled { opacity: .45; cursor: default; }
.mono { font: 11.5px var(--mono); }

.inspector header { gap: 18px; padding: 0 16px 0 12px; }
.brand .dim { margin-left: 4px; font-weight: 500; }
.who { align-self: center; max-width: 220px; overflow: hidden; font-weight: 550; text-overflow: ellipsis; }
.count { margin-left: 6px; padding: 0 6px; border-radius: 9px; background: color-mix(in srgb, currentColor 13%, transparent); font-size: 11px; }
.inspector .split { grid-template-columns: clamp(280px, 29%, 420px) minmax(0, 1fr); }
.inspector footer { height: 38px; }
a.actor { color: inherit; text-decoration: none; }
.name .dim { font-weight: 450; }
.troubled { display: grid; flex: 1; gap: 3px; min-width: 0; }
.troubled .line { flex-wrap: nowrap; }
.why { flex: 1; margin-left: 24px; overflow: hidden; text-overflow: ellipsis; }
.check { padding: 8px 12px; border-top: 1px solid var(--line); font-size: 12px; }
.check .line { flex-wrap: nowrap; }
.blank { display: grid; flex: 1; place-content: center; justify-items: center; }
.blank svg { width: 56px; margin-bottom: -20px; fill: var(--line); }
.centre { text-align: center; overflow-wrap: anywhere; }
nav > .notice { margin: 10px; }

.inspector .details { padding: 0 20px 24px; }
.inspector :is(.head, .narrow), .split > .details { padding: 16px 20px 8px; }
.head { flex: none; max-height: 45%; overflow: auto; }
.narrow { max-width: 720px; margin: 24px auto; }
.inspector h3 { flex-wrap: wrap; font-size: 17px; }
.inspector .details section { margin-top: 20px; }
section > * + * { margin-top: 8px; }
.inspector h4 { margin: 0; overflow-wrap: anywhere; }
.views { flex: none; padding: 0 8px; overflow-x: auto; border-bottom: 1px solid var(--line); white-space: nowrap; }
.line, .pager, .buttons { display: flex; flex-wrap: wrap; align-items: center; gap: 6px; min-width: 0; }
:is(.line:not(.start), .pager) > :first-child { flex: 1; min-width: 0; }
.pager { flex: 1; }
.small { flex: none; height: 24px; padding: 0 9px; border: 1px solid var(--line); border-radius: 6px; background: var(--back); color: var(--text); font: 550 12px Inter, system-ui, sans-serif; white-space: nowrap; }
.small:enabled:hover { border-color: var(--dim); }
.primary { flex: none; }
.danger { background: var(--bad); }
.notice { display: flex; align-items: baseline; gap: 8px; margin-top: 8px; padding: 7px 10px; border-radius: 8px; background: color-mix(in srgb, currentColor 8%, var(--back)); }
.notice > span:not(.chip) { min-width: 0; color: var(--text); overflow-wrap: anywhere; }
.fault { overflow-wrap: anywhere; white-space: pre-wrap; }
.fault b { font: 600 11.5px var(--mono); }
.details select { max-width: 260px; }
.entry { display: grid; grid-template-columns: minmax(0, 1fr) auto; align-items: baseline; gap: 10px; }
label { display: flex; align-items: center; gap: 6px; margin-right: 6px; }
input[type=checkbox] { flex: none; width: auto; accent-color: var(--good); }
input[type=file] { min-width: 220px; padding: 0; }
::file-selector-button { height: 100%; margin-right: 9px; padding: 0 9px; border: 0; border-right: 1px solid var(--line); background: var(--raised); color: inherit; font: inherit; cursor: pointer; }

.sheet { overflow-x: auto; border: 1px solid var(--line); border-radius: 8px; }
.sheet :is(th, td):nth-child(n) { max-width: none; padding: 6px 10px; border: 0; text-align: left; vertical-align: baseline; }
.sheet th { position: static; background: var(--raised); color: var(--dim); font-size: 12px; }
.sheet tbody tr:not(.cause) > td { border-top: 1px solid var(--line); }
.sheet tbody tr:hover { background: none; }
.sheet td:is(.value, .clipped):nth-child(n) { min-width: 130px; max-width: 0; overflow: hidden; text-overflow: ellipsis; }
.sheet td.value { font: 11.5px/1.7 var(--mono); overflow-wrap: anywhere; white-space: pre-wrap; }
.sheet td.value > .leaf { padding: 0; }
.sheet td.snug:nth-child(n) { width: 1%; min-width: 0; max-width: 240px; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.sheet .actions:nth-child(n) { width: 1%; text-align: right; }
.actions > * + * { margin-left: 6px; }
.jobs table { min-width: 680px; table-layout: fixed; }
.jobs .sheet th:nth-child(1) { width: 18%; }
.jobs .sheet th:nth-child(3) { width: 160px; }
.jobs .sheet th:nth-child(4) { width: 100px; }
.jobs .sheet th:nth-child(5) { width: 184px; }
.sheet .cause td:nth-child(n) { padding-top: 0; white-space: normal; }

.steps > li + li { border-top: 1px solid var(--line); }
.step { display: grid; grid-template-columns: minmax(70px, 190px) 62px minmax(60px, 1fr) 56px 64px; align-items: center; gap: 10px; width: 100%; padding: 0 10px; text-align: left; }
.step:hover { background: var(--raised); }
.step > b { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.step > :last-child { justify-self: end; }
.step .track { height: 34px; overflow: visible; }
.step .bar { top: 10px; min-width: 6px; height: 14px; }
.step .moment { bottom: 13px; outline: 1.5px solid var(--back); }
.step-details { display: grid; grid-template-columns: minmax(0, 1fr); gap: 4px; padding: 2px 10px 10px; }

dialog { width: min(560px, 100vw - 32px); padding: 20px; border: 1px solid var(--line); border-radius: 12px; background: var(--back); color: inherit; box-shadow: 0 14px 44px #0004; }
dialog::backdrop { background: #0007; }
.inspector dialog h3 { margin-bottom: 8px; font-size: 15px; overflow-wrap: anywhere; }
.stack { flex-direction: column; gap: 10px; }
textarea.code { display: block; color: inherit; resize: vertical; }
.buttons { justify-content: end; margin-top: 16px; }
.stack .buttons { margin: 0; }
.buttons .small { height: 28px; padding: 0 14px; }
.toast { position: fixed; right: 16px; bottom: 16px; z-index: 2; display: grid; justify-items: end; gap: 6px; max-width: min(520px, 100vw - 32px); }
.toast .notice { border: 1px solid; box-shadow: 0 4px 16px #0003; }

.gate { display: grid; place-items: center; background: var(--raised); }
.gate form { flex-direction: column; gap: 12px; width: min(380px, 100vw - 32px); padding: 28px; border: 1px solid var(--line); border-radius: 12px; background: var(--back); }
.gate .brand { font-size: 17px; }
.gate :is(input, button) { flex: none; width: 100%; height: 34px; }

@media (max-width: 760px) {
  .inspector .split { grid-template: minmax(0, 2fr) minmax(0, 4fr) / minmax(0, 1fr); }
  .inspector .split > :first-child { border-right: 0; border-bottom: 1px solid var(--line); }
  .brand .dim, .who { display: none; }
}
`;
