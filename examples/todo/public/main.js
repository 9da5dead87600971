import { connect } from "/greenroom/client.js";

const $ = (selector, within = document) => within.querySelector(selector);

async function fetchToken(name) {
  const response = await fetch(`/token?${new URLSearchParams({ name })}`);
  if (!response.ok) throw new Error(await response.text());
  return response.text();
}

function join(name) {
  const remote = connect("/actors", { token: () => fetchToken(name) });
  const list = remote.ref("list", "shared");
  const rows = new Map();

  async function ask(asktype, payload) {
    const [, error] = await list.ask(asktype, payload);
    $("#problem").textContent = error?.errmsg ?? "";
    return !error;
  }

  function addRow(id) {
    const row = $("template").content.firstElementChild.cloneNode(true);
    $("input", row).onchange = ({ target }) => ask("tick", { id, done: target.checked });
    $("[name=remind]", row).onclick = () => ask("remind", { id, minutes: 1 });
    $("[name=remove]", row).onclick = () => ask("remove", id);
    rows.set(id, $("ul").appendChild(row));
    return row;
  }

  list.subscribe("items", (_, items) => {
    for (const [id, row] of rows) {
      if (!items.some((item) => item.id === id) && rows.delete(id)) row.remove();
    }
    for (const { id, title, by, done, due, reminder } of items) {
      const row = rows.get(id) ?? addRow(id);
      row.classList.toggle("due", !!due);
      $("input", row).checked = done;
      $("span", row).textContent = title;
      $("small", row).textContent = `from ${by}`;
      $("output", row).textContent = due ? "Due now" : reminder?.at.toLocaleTimeString() ?? "";
    }
  });
  list.subscribe("owner", (_, owner) => $("#owner").textContent = owner);
  list.subscribe("online", (_, names) => $("#online").textContent = names.join(", "));
  list.subscribe("notes", (_, text) => {
    // While typing, what comes back is a few keys behind.
    if (document.activeElement !== $("textarea")) $("textarea").value = text;
  });
  remote.status.subscribe((status) => $("#status").textContent = status);

  $("textarea").oninput = ({ target }) => ask("writeNote", target.value);
  $("#add").onsubmit = async (event) => {
    event.preventDefault();
    const title = $("#add input").value;
    $("#add").reset();
    if (!await ask("add", title)) $("#add input").value ||= title;
  };
  $("#me").textContent = name;
  $("main").hidden = false;
}

const name = new URL(location.href).searchParams.get("name");
if (name) join(name);
else $("#sign-in").hidden = false;
