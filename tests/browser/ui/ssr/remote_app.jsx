import { connect } from "@greenroom/actors/client";
import { useActorAsk, useActorSubscribe } from "@greenroom/actors/react";
import { rendered } from "./app.js";

function Counter({ counter }) {
  const { call } = useActorAsk(counter, "add");
  const count = rendered(useActorSubscribe(counter, "count"));
  return <button type="button" onClick={() => call(1)}>{count}</button>;
}

/** The same on the server and in the page. */
export function app(url, snapshot) {
  return <Counter counter={connect(url, { token: "u1", snapshot }).ref("counter", "k")} />;
}
