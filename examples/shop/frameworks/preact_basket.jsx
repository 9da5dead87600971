/** @jsxImportSource preact */
import { useActorAsk, useActorSubscribe } from "/greenroom/preact.js";
import { money } from "../ui/money.js";

function Line({ basket, line }) {
  const { call } = useActorAsk(basket, "remove");
  return (
    <li>
      <span>{line.quantity} × {line.name}</span>
      <button
        type="button"
        class="quiet"
        aria-label={`One less ${line.name}`}
        onClick={() => call(line.id)}
      >
        −
      </button>
    </li>
  );
}

export function PreactBasket({ basket }) {
  const lines = useActorSubscribe(basket, "lines");
  const total = useActorSubscribe(basket, "total");
  return (
    <>
      <h2>Preact</h2>
      <button type="button" onClick={() => basket.ask("add", "aloe")}>Add an aloe</button>
      <ul class="lines">
        {lines?.map((line) => <Line key={line.id} basket={basket} line={line} />)}
      </ul>
      <p class="total">
        Total <strong>{money(total ?? 0)}</strong>
      </p>
    </>
  );
}
