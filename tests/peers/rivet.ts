// The benchmark's workflow as a Rivet actor, which runs it when it is made. `output` waits for its end.
import process from "node:process";
import { actor, setup } from "rivetkit";
import { workflow } from "rivetkit/workflow";
import { announce, countTo } from "./work.ts";

const outputs = new Map();
const outputOf = ({ key: [id] }) =>
  outputs.get(id) ?? outputs.set(id, Promise.withResolvers()).get(id);

const count = actor({
  // The input is in the key, since outside a step the workflow can read nothing else.
  run: workflow(async (ctx) => {
    outputOf(ctx).resolve(await countTo(Number(ctx.key[1]), (name, work) => ctx.step(name, work)));
  }),
  actions: { output: (c) => outputOf(c).promise },
});
await setup({ use: { count }, noWelcome: true }).startAndWait();
announce(process.env.RIVET_ENDPOINT);
