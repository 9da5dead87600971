import process from "node:process";
import { after, before, describe } from "node:test";
import { rawContract } from "../contracts/raw.ts";
import { startWorkerd } from "./cloudflare/start.ts";
import { startCluster } from "./rivet/start.ts";

// For the processes that this one starts.
process.env.NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ""} --max-old-space-size=128`;

describe("raw handlers", { concurrency: 2 }, () => {
  describe("on Cloudflare", { concurrency: 1 }, () => {
    let workerd;
    before(async () => workerd = await startWorkerd("raw_worker"));
    after(() => workerd.close());
    rawContract(() => workerd);
  });

  describe("on Rivet", { concurrency: 1 }, () => {
    let cluster, runner;
    before(async () => runner = await (cluster = await startCluster()).runner("raw_runner.ts"));
    after(() => cluster.close());
    // As a deployment does. After a kill, the engine would first wait for the runner to come back.
    const restart = (meanwhile) => runner.tell("close").then(() => runner.restart(meanwhile));
    rawContract(() => ({ url: runner.url, restart }));
  });
});
