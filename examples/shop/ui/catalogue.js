import { byId, element } from "./dom.js";
import { money } from "./money.js";
import { drawPlant } from "./plant.js";

function productCard({ id, name, about, price, look }, basket) {
  const add = {
    className: "quiet",
    ariaLabel: `Add ${name}`,
    onclick: () => basket.ask("add", id),
  };
  return element(
    "li",
    {},
    drawPlant(look),
    element("h3", {}, name),
    element("p", { className: "note" }, about),
    element("p", { className: "buy" }, money(price), element("button", add, "Add")),
  );
}

export function showCatalogue(catalogue, basket) {
  let current;

  function setStatus(text, busy = false) {
    byId("search-status").textContent = text;
    byId("products").ariaBusy = busy;
    byId("cancel").hidden = !busy;
  }

  async function search() {
    const query = byId("query").value.trim();
    current?.abort();
    const { signal } = current = new AbortController();
    setStatus("Searching…", true);
    const [products, error] = await catalogue.ask("search", query, { signal });
    if (signal !== current.signal) return;
    if (error) return setStatus(error.errcode === "ABORTED" ? "Search cancelled." : error.errmsg);
    byId("products").replaceChildren(...products.map((product) => productCard(product, basket)));
    const found = `${products.length} ${products.length === 1 ? "plant" : "plants"}`;
    setStatus(query ? `${found} for “${query}”` : found);
  }

  byId("query").oninput = search;
  byId("query").form.onsubmit = (event) => (event.preventDefault(), search());
  byId("cancel").onclick = () => current.abort();
  search();
}
