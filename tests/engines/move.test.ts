import assert from "node:assert/strict";
import { join } from "node:path";
import { after, it } from "node:test";
import { sqliteStore } from "../../adapters/stores/sqlite.ts";
import { durableActors } from "../../core/durable/mod.ts";
import { eventually } from "../support/eventually.ts";
import { journey, OPENING } from "../support/moving_bank.ts";
import { temporaryFolder } from "../support/temporary.ts";
import { data, fileOf, linesIn } from "../support/transfer.ts";
import { startWorkerd } from "./cloudflare/start.ts";
import { hostOptions, operate } from "./move_routes.ts";
import { startCluster } from "./rivet/start.ts";

const folder = temporaryFolder();
const [workerd, cluster] = await Promise.all([startWorkerd("move_worker"), startCluster()]);
const servers = ["first", "last"].map((name) =>
  durableActors({ ...hostOptions, store: sqliteStore(join(folder.path, `${name}.db`)) })
);
after(() =>
  Promise.all([workerd, cluster, ...servers].map((one) => one.close())).then(folder.remove)
);
const runner = await cluster.runner("move_runner.ts");

function siteAt(send) {
  const post = (path, body) => send(path, { method: "POST", body });
  const tryAsk = async (...args) => await (await post("/ask", JSON.stringify(args))).json();
  return {
    tryAsk,
    ask: (...args) => data(tryAsk(...args)),
    export: async (query = "") => await (await post(`/export${query}`)).text(),
    import: async (file, query = "") => await (await post(`/import${query}`, file)).json(),
  };
}

const [first, last] = servers.map((host) =>
  siteAt((path, init) => operate(host, new Request(`http://localhost${path}`, init)))
);
const [cloudflare, rivet] = [workerd, runner].map(({ url }) =>
  siteAt((path, init) => fetch(url + path, init))
);

/** The lines of one actor. */
function linesOf(file, id) {
  const lines = linesIn(file);
  const start = lines.findIndex(({ actor }) => actor === id);
  return lines.slice(
    start,
    lines.findIndex((line, at) => at > start && ("actor" in line || "end" in line)),
  );
}

it("a bank at work moves from SQLite to workerd to Rivet and back, with exact totals", async () => {
  const balances = { 0: OPENING, 1: OPENING };
  const ids = [];
  function expectPayment(id, from, to, amount, ...more) {
    balances[from] -= amount;
    balances[to] = (balances[to] ?? OPENING) + amount;
    ids.push(id, ...more);
    return { id, from, to, amount };
  }
  await first.ask("vault", "v", "fill");
  const probe = async (site) => (await site.tryAsk("vault", "v", "probe"))[1].errdata;
  const probed = await probe(first);
  assert.equal(probed.length, 14);
  await first.ask("loan", "l", "start", { to: "1", amount: 50 });
  expectPayment("l fee", "1", "0", 1);
  const distant = Date.now() + 86_400_000;
  await first.ask("account", "1", "payAt", { time: distant, id: "tomorrow", to: "0", amount: 1 });

  const sites = [first, cloudflare, rivet, last];
  let vault;
  for (const [leg, site] of sites.slice(0, -1).entries()) {
    // Its credits fail on this host, so its queue fills, and the rest stay in their senders' outboxes.
    const to = `gate ${leg}`;
    for (let number = 0; number < 11; number++) {
      const from = `${number % 2}`;
      await site.ask("account", from, "pay", {
        ...expectPayment(`${to} ${number}`, from, to, number),
        leg: leg + 1,
      });
    }
    const voucher = `voucher ${leg}`;
    await site.ask("voucher", `${leg}`, "redeem", {
      ...expectPayment(voucher, "0", to, 20, `${voucher} debit`),
      leg: leg + 1,
    });
    // It falls due as the bank moves.
    const time = Date.now() + 700;
    await site.ask("account", "0", "payAt", { ...expectPayment(`due ${leg}`, "0", "1", 7), time });

    const file = await site.export("?move");
    const rows = (id) => linesOf(file, id).flatMap(({ row }) => row?.split(":")[0] ?? []);
    assert.ok(rows(`account/${to}`).includes("message"), "credits are queued");
    assert.ok(rows(`voucher/${leg}`).includes("tell"), "the voucher's credit is under way");
    assert.ok(linesOf(file, "account/1").some(({ text }) => text?.includes(`"due":${distant}`)));
    assert.ok(linesOf(file, "loan/l").some(({ text }) => text === '"waiting"'));
    const database = linesOf(file, "vault/v").filter(({ row }) => !row);
    assert.deepEqual(database, vault ??= database);
    assert.equal((await site.tryAsk("account", "0", "books"))[1].errcode, "ACTOR_STOPPED");

    const next = sites[leg + 1];
    if (next === last) journey.leg = 3;
    assert.equal((await next.import(file.slice(0, -100)))[1].errcode, "BAD_REQUEST");
    const total = linesIn(file).at(-1).end;
    assert.deepEqual(await next.import(file), [{ imported: total, skipped: 0 }, null]);
    assert.deepEqual(await next.import(file), [{ imported: 0, skipped: total }, null]);
    assert.deepEqual(await probe(next), probed);
    await eventually(async () =>
      assert.deepEqual(await next.ask("journal", "main", "ids"), ids.toSorted())
    );
  }

  await last.ask("loan", "l", "approved", "ann");
  expectPayment("l payout", "0", "1", 50);
  await eventually(async () =>
    assert.deepEqual(await last.ask("journal", "main", "ids"), ids.toSorted())
  );
  for (const [key, expected] of Object.entries(balances)) {
    const { balance, booked } = await last.ask("account", key, "books");
    assert.deepEqual([key, balance, booked], [key, expected, expected]);
  }
});

it("an engine replaces the tables of an actor that is awake, and Cloudflare refuses a search with no content", async () => {
  await last.ask("journal", "other", "book", { id: "from the file", amount: 1 });
  await last.ask(
    "vault",
    "bare",
    "query",
    "CREATE VIRTUAL TABLE bare USING fts5(text, content='')",
  );
  await last.ask("vault", "bare", "query", "INSERT INTO bare (rowid, text) VALUES (7, 'fern')");
  const all = await last.export();
  const only = (id) => fileOf([linesIn(all)[0], ...linesOf(all, id), { end: 1 }]);
  for (const site of [cloudflare, rivet]) {
    await site.ask("journal", "other", "book", { id: "replaced", amount: 1 });
    await data(site.import(only("journal/other"), "?overwrite"));
    assert.deepEqual(await site.ask("journal", "other", "ids"), ["from the file"]);
  }
  const [, refusal] = await cloudflare.import(only("vault/bare"), "?overwrite");
  assert.match(refusal.errmsg, /content=''.*Nothing was imported/);
  await data(rivet.import(only("vault/bare"), "?overwrite"));
  assert.deepEqual(await rivet.ask("vault", "bare", "query", "SELECT rowid FROM bare('fern')"), [{
    rowid: 7,
  }]);
});
