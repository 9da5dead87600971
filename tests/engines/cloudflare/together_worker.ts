// The actors of the contract in together.js. Under /stored/ is what an object has in its storage.
import { createDurableObject, createRouter } from "../../../adapters/hosts/cloudflare/mod.ts";
import * as main from "../../../mod.ts";
import { TOGETHER_OPTIONS, togetherActors } from "../../contracts/together_actors.js";
import { tokenIsId } from "../../support/clients.ts";

const options = { actors: togetherActors(main), onError() {} };
const router = createRouter({ ...options, authenticate: tokenIsId, authorize: () => true });

export class Actors extends createDurableObject({ ...options, ...TOGETHER_OPTIONS }) {
  constructor(state, env) {
    super(state, env);
    this.storage = state.storage;
    this.birth = crypto.randomUUID();
  }

  ringing = false;

  async alarm() {
    this.ringing = true;
    await this.beforeAlarm?.();
    await super.alarm();
    this.ringing = false;
  }

  webSocketMessage(socket, message) {
    if (!this.race || !message.includes('"plan"')) return super.webSocketMessage(socket, message);
    return this.race(() => super.webSocketMessage(socket, message));
  }

  /** Resolves when the alarm rings. That goes on once `plan` is asked, with a lead of so many turns. */
  raceNextAlarm(turns) {
    return new Promise((rung) =>
      this.beforeAlarm = () =>
        new Promise((goOn) => {
          this.race = async (deliver) => {
            this.race = this.beforeAlarm = undefined;
            goOn();
            for (let turn = 0; turn < turns; turn++) await this.storage.sync();
            deliver();
          };
          rung();
        })
    );
  }

  async fetch(request) {
    const { pathname, searchParams } = new URL(request.url);
    if (!pathname.startsWith("/stored/")) return super.fetch(request);
    const { sql, kv } = this.storage;
    if (searchParams.has("race")) await this.raceNextAlarm(Number(searchParams.get("race")));
    if (searchParams.has("table")) sql.exec("CREATE TABLE own (value)");
    if (searchParams.has("value")) kv.put("own", 1);
    if (searchParams.has("age")) {
      // As if the replies had been kept for their time, and that ended in a moment.
      sql.exec(
        "UPDATE greenroom_rows SET value = json_set(value, '$.at', 1) WHERE key GLOB 'caller:*'",
      );
      sql.exec("UPDATE greenroom_wakes SET time = 1");
      await this.storage.setAlarm(Date.now() + 1_500);
    }
    const tables = sql.exec("SELECT name FROM sqlite_master WHERE type = 'table'").toArray()
      .map(({ name }) => name);
    const rows = tables.includes("greenroom_rows")
      ? sql.exec("SELECT actor, key FROM greenroom_rows").toArray()
      : [];
    const [values, alarm] = [[...kv.list()], await this.storage.getAlarm()];
    return Response.json({ birth: this.birth, ringing: this.ringing, tables, rows, values, alarm });
  }
}

export class Bare {}

export default {
  fetch(request, env) {
    const [, name] = new URL(request.url).pathname.split("/stored/");
    return name ? env.ACTORS.getByName(name).fetch(request) : router.fetch(request, env);
  },
};
