import { byId, showTopic } from "./dom.js";
import { money } from "./money.js";

function say(text, isError = false) {
  byId("receipt").textContent = text;
  byId("receipt").classList.toggle("error", isError);
}

export function showPayment(payment) {
  showTopic(payment, "status", "payment-status");
  showTopic(payment, "restarts", "restarts");
  payment.subscribe("status", (_, status) => {
    byId("crash").disabled = byId("payment-status").classList.toggle(
      "down",
      status === "restarting",
    );
  });

  byId("crash").onclick = () => payment.ask("crash");
  byId("checkout").onsubmit = async (event) => {
    event.preventDefault();
    byId("pay").disabled = true;
    say("Waiting for the payment actor…");
    const [receipt, error] = await payment.ask("pay");
    byId("pay").disabled = false;
    if (error) say(error.errmsg, true);
    else say(`Paid ${money(receipt.total)}. Thank you!`);
  };
}
