// A bank of the accounts in together_actors.js, for tests that kill its host. Plain JavaScript, so
// that it also runs in a page. A client is anything with `ref(type, key)`.
import { becomes, data, equal } from "./together.js";

const ACCOUNTS = 8;

const accountKey = (bank, number) => number ? `${bank} ${number}` : bank;

/** Keeps payments in flight. `stop()` resolves to those that were acknowledged. */
export function startPaying(client, bank, lanes = 2, whenAllowed = () => {}) {
  const below = (limit) => Math.floor(Math.random() * limit);
  const payments = [];
  let paying = true;
  const loops = Promise.all(Array.from({ length: lanes }, async () => {
    for (; paying; await whenAllowed()) {
      const from = below(ACCOUNTS);
      const [to, amount] = [(from + 1 + below(ACCOUNTS - 1)) % ACCOUNTS, 1 + below(200)];
      const [, error] = await client.ref("account", accountKey(bank, from))
        .ask("pay", { to: accountKey(bank, to), amount });
      if (!error) payments.push([from, to, amount]);
      else if (error.errcode !== "NO_FUNDS") throw new Error(`${error.errcode}: ${error.errmsg}`);
    }
  }));
  loops.catch(() => {});
  return { payments, stop: () => (paying = false, loops.then(() => payments)) };
}

/** Leaves a tell that is certain to be under way at the next kill: its receiver is not there yet. */
export async function leaveTell(client, sender) {
  const tell = { type: "vault", to: sender, lines: ["under way"] };
  await data(client.ref("peer", sender).ask("tell", tell));
}

/** Creates that receiver, and waits for the tell. Nothing calls the sender. */
export async function expectTell(client, sender) {
  const vault = client.ref("vault", sender);
  await data(vault.create());
  const lines = vault.waitFor("lines", (lines) => lines.length, { timeoutMs: 90_000 });
  equal(await data(lines), ["under way"]);
}

/** Each account must come to exactly what the acknowledged payments make, with nothing set aside. */
export async function audit(client, bank, payments) {
  const books = Array.from({ length: ACCOUNTS }, () => [1_000, 0, 0]);
  for (const [from, to, amount] of payments) {
    books[from][0] -= amount;
    books[from][1]++;
    books[to][0] += amount;
    books[to][2]++;
  }
  const refs = books.map((_, number) => client.ref("account", accountKey(bank, number)));
  const read = () =>
    Promise.all(refs.map(async (ref) => {
      const { balance, paid, received } = await data(ref.ask("books"));
      return [balance, paid, received];
    }));
  await becomes(read, books, 50);
  // Tells to one receiver keep their order, so no repeat can come after these last ones.
  for (const [from, ref] of refs.entries()) {
    await Promise.all(refs.map(async (_, to) => {
      await data(ref.ask("pay", { to: accountKey(bank, to), amount: 0 }));
      books[from][1]++;
      books[to][2]++;
    }));
  }
  await becomes(read, books, 50);
  for (const ref of refs) equal(await data(ref.failedMessages()), []);
}
