// Three users, each with a browser of one or two tabs, add cards to a board and lines to its chat.
import assert from "node:assert/strict";
import { observe } from "../../../core/live/mod.ts";
import { boardClass, FakeBrowser, openTab } from "../../support/local_first.ts";
import { Network } from "../../support/network.ts";
import { randomFrom } from "../random.ts";
import { createBackend, FATES } from "./backend.ts";

const Board = boardClass();
const STEPS = 120;

/** The longest that an ask takes to reach the fake browser's database. */
const STORED_MS = 150;

const isDoomed = (name) => name.split(" ").at(-1) in FATES;

/** Checks each value that the tab's subscribers see, and notes what is wrong in `faults`. */
function watch(tab, faults) {
  const { board, local } = tab;
  const unconfirmed = local.unconfirmed(board);
  /** No name is there twice, and none that is going to stay has gone. */
  function checker(what) {
    let before = [];
    return (names) => {
      if (tab.dead) return;
      if (new Set(names).size < names.length) faults.push(`${what} has one twice: ${names}`);
      const gone = before.filter((name) => !isDoomed(name) && !names.includes(name));
      for (const name of gone) tab.vanished.set(name, what);
      before = names;
    };
  }
  const [checkCards, checkChat] = [checker("cards"), checker("chat")];
  function onState() {
    const [cards, edits, count] = ["cards", "edits", "count"].map((topic) => board.peek(topic));
    if (tab.dead || [cards, edits, count].includes(undefined)) return;
    if (edits !== cards.length || count !== edits) faults.push(`${edits}, ${count} of ${cards}`);
    checkCards(cards);
  }
  function onChat() {
    const said = unconfirmed.value.filter(({ asktype }) => asktype === "say");
    if (tab.lines) checkChat([...tab.lines, ...said.map(({ payload }) => payload)]);
  }
  tab.vanished = new Map();
  for (const topic of ["cards", "edits", "count"]) board.subscribe(topic, onState);
  observe(board, "lines", undefined, ([lines]) => (tab.lines = lines ?? tab.lines, onChat()));
  unconfirmed.subscribe(onChat);
}

/** Resolves to the number of servers and tabs that it has killed. */
export async function runClients(clock, seed) {
  const random = randomFrom(seed);
  const network = new Network({ actors: {} });
  await Promise.all([network.stop(), clock.tickAsync(1)]);
  network.latencyMs = 1 + random.below(20);
  const backend = createBackend(random, network);
  const [asks, allTabs, faults] = [[], [], []];
  let kills = 0;

  function open(user, offline = false) {
    const tab = openTab(network, { browser: user.browser, Board, token: user.name });
    allTabs.push(Object.assign(tab, { offline }));
    watch(tab, faults);
    return tab;
  }
  const users = ["ann", "bob", "cat"].map((name) => {
    const browser = Object.assign(new FakeBrowser(), { delayMs: () => random.below(4) });
    const user = { name, browser };
    return Object.assign(user, { tabs: [open(user)] });
  });
  await clock.tickAsync(500);

  function ask(user, tab) {
    const asktype = random.chance(0.25) ? "say" : "add";
    const fate = asktype === "add" && random.chance(0.15)
      ? random.pick(Object.keys(FATES))
      : "kept";
    const made = { name: `${asks.length} ${user.name} ${fate}`, asktype, user, tab, at: clock.now };
    asks.push(made);
    tab.board.ask(asktype, made.name).then((result) => tab.dead || (made.result = result));
  }
  function crash(user, tab) {
    const kept = user.browser.records("ask:").map(({ payload }) => JSON.parse(payload));
    const told = user.browser.records("rejected:").flat().map(([ask]) => JSON.parse(ask.payload));
    for (const made of asks) {
      made.mayBeUnstored ||= made.tab === tab && clock.now - made.at < STORED_MS;
      // A full database has room neither for an ask nor for its rejection.
      made.mayBeUnstored ||= made.user === user && user.wasFull && !made.result &&
        !kept.includes(made.name) && !told.includes(made.name);
      // The tab has told of it, and dies before the database knows.
      if (told.includes(made.name) && tab.rejected.some(({ payload }) => payload === made.name)) {
        made.repeats = (made.repeats ?? 0) + 1;
      }
    }
    tab.crash();
    user.tabs.splice(user.tabs.indexOf(tab), 1);
    kills++;
  }
  async function fillOrFree(user) {
    user.wasFull = true;
    user.browser.fault = user.browser.fault ? undefined : (written) => written && new Error("Full");
    // Long enough for the database to be tried again.
    if (!user.browser.fault && random.chance(0.5)) await clock.tickAsync(5_000);
  }
  const actions = [
    [12, ask],
    [2, (user, tab) => [...Array(random.below(6))].forEach(() => ask(user, tab))],
    [2, (user, tab) => (tab.board.ask("read"), ask(user, tab))],
    [2, (_, tab) => tab.cut()],
    [1, (_, tab) => (tab.offline = true, tab.cut())],
    [3, (_, tab) => tab.offline = false],
    [1, (user, tab) => (crash(user, tab), user.tabs.push(open(user, tab.offline)))],
    [2, (user, tab) => user.tabs.length > 1 ? crash(user, tab) : user.tabs.push(open(user))],
    [1, () => (backend.kill(), kills++)],
    [5, () => backend.start()],
    [seed % 4 ? 0 : 2, fillOrFree],
  ].flatMap(([weight, action]) => Array(weight).fill(action));
  for (let step = 0; step < STEPS; step++) {
    const user = random.pick(users);
    await random.pick(actions)(user, random.pick(user.tabs));
    await clock.tickAsync(random.pick([0, 1, 3, 10, 30, 200]));
  }

  const tabs = users.flatMap((user) => user.tabs);
  backend.faulty = false;
  for (const { browser } of users) browser.fault = undefined;
  backend.start();
  for (const tab of tabs) tab.offline = false;
  await clock.tickAsync(3_000);
  for (let s = 0; s < 120 && tabs.some(({ local }) => local.pending.value); s++) {
    await clock.tickAsync(1_000);
  }
  await clock.tickAsync(3_000);
  const own = network.server.ref("board", "b");
  const reading = Promise.all([own.ask("read"), own.ask("lines")]);
  await clock.tickAsync(3_000);
  const [[cards], [lines]] = await reading;

  try {
    assert.deepEqual(faults, []);
    for (const { local, board, lines: shown } of tabs) {
      assert.deepEqual([local.pending.value, local.unconfirmed(board).value], [0, []]);
      assert.deepEqual([board.peek("cards"), shown], [cards, lines]);
    }
    for (const { browser } of users) {
      assert.deepEqual([browser.records("ask:"), browser.records("rejected:")], [[], []]);
    }
    checkAsks(asks, cards, lines, allTabs);
  } catch (error) {
    throw new Error(`With ${backend.traits.join(", ") || "a plain server"}: ${error.message}`);
  } finally {
    await Promise.all([network.close(), clock.tickAsync(100)]);
    backend.kill();
    await clock.tickAsync(100);
    clock.reset();
  }
  return kills;
}

/** Each has been applied once or rejected once, in the order of its tab. */
function checkAsks(asks, cards, lines, tabs) {
  const rejections = tabs.flatMap(({ rejected }) => rejected);
  const places = new Map();
  for (const { name, asktype, tab, result, mayBeUnstored, repeats = 0 } of asks) {
    const list = asktype === "add" ? cards : lines;
    const applied = list.filter((other) => other === name).length;
    const rejected = rejections.filter(({ payload }) => payload === name);
    const outcome = `"${name}" is applied ${applied} times, and rejected ${rejected.length} times`;
    const outcomes = applied + rejected.length;
    assert.ok(outcomes <= 1 + repeats && (outcomes || mayBeUnstored), outcome);
    assert.equal(
      isDoomed(name) ? applied : rejected.length,
      0,
      outcome + rejected[0]?.error.errmsg,
    );
    if (!tab.dead) {
      assert.equal(!!result?.[1], isDoomed(name), `"${name}" got ${JSON.stringify(result)}`);
    }
    if (!applied) continue;
    const what = tabs.find(({ vanished }) => vanished.has(name))?.vanished.get(name);
    assert.ok(!what, `"${name}" was shown in ${what}, and then was not`);
    const last = places.get(tab) ?? {};
    assert.ok(list.indexOf(name) > (last[asktype] ?? -1), `"${name}" is out of order`);
    places.set(tab, { ...last, [asktype]: list.indexOf(name) });
  }
}
