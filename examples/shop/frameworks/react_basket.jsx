import { useActorAsk, useActorSubscribe } from "/greenroom/react.js";
import { money } from "../ui/money.js";

export function ReactBasket({ basket }) {
  const lines = useActorSubscribe(basket, "lines") ?? [];
  const total = useActorSubscribe(basket, "total") ?? 0;
  const add = useActorAsk(basket, "add");
  const remove = useActorAsk(basket, "remove");
  return (
    <>
      <h2>React</h2>
      <button type="button" onClick={() => add.call("monstera")}>Add a monstera</button>
      <ul className="lines">
        {lines.map(({ id, name, quantity }) => (
          <li key={id}>
            <span>{quantity} × {name}</span>
            <button
              type="button"
              className="quiet"
              aria-label={`One less ${name}`}
              onClick={() => remove.call(id)}
            >
              −
            </button>
          </li>
        ))}
      </ul>
      <p className="total">
        Total <strong>{money(total)}</strong>
      </p>
    </>
  );
}
