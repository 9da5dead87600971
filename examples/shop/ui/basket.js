import { byId, element, showTopic } from "./dom.js";
import { money } from "./money.js";

function lineRow({ id, name, quantity, price }, basket) {
  const button = (ask, label, sign) =>
    element("button", {
      id: `${ask}-${id}`,
      className: "quiet",
      ariaLabel: `${label} ${name}`,
      onclick: () => basket.ask(ask, id),
    }, sign);
  return element(
    "li",
    {},
    element("span", {}, name),
    button("remove", "One less", "−"),
    element("span", { className: "quantity" }, quantity),
    button("add", "One more", "+"),
    element("span", { className: "price" }, money(price)),
  );
}

export function showBasket(basket) {
  showTopic(basket, "count", "count");
  showTopic(basket, "total", "total", money);
  basket.subscribe("lines", (_, lines) => {
    const focused = document.activeElement.id;
    byId("lines").replaceChildren(...lines.map((line) => lineRow(line, basket)));
    byId("empty").hidden = lines.length > 0;
    // The rows are new, and a keyboard user should stay on the button they pressed.
    if (focused) byId(focused)?.focus();
  });
}
