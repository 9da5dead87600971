// The benchmark's chat on Greenroom or, with the option `bare`, written directly for Rivet. It prints
// its address or the engine's, and ends when its input does.
import process from "node:process";
import { actor, setup } from "rivetkit";
import { db } from "rivetkit/db";
import { serve } from "../../../adapters/hosts/node.ts";
import { rivetActors } from "../../../adapters/hosts/rivet/mod.ts";
import { bareChat, Chat, CHAT_TABLES } from "../../support/chat.ts";
import { tokenIsId } from "../../support/clients.ts";
import { secret } from "./start.ts";
import { untilSaved } from "./until_saved.ts";

if (JSON.parse(process.argv[2]).bare) {
  const chat = actor({
    db: db({ onMigrate: (database) => database.execute(CHAT_TABLES) }),
    actions: {
      ask: (c, name, payload) =>
        bareChat(
          (...query) => untilSaved(() => c.db.execute(...query)),
          (rows) => c.broadcast("latest", rows),
        )[name](payload),
    },
  });
  await setup({ use: { chat }, noWelcome: true }).startAndWait();
  console.log(process.env.RIVET_ENDPOINT);
} else {
  const server = await rivetActors({
    actors: { chat: Chat },
    secret,
    authenticate: tokenIsId,
    authorize: () => true,
    limits: { maxPerSecond: Infinity },
  });
  console.log((await serve(server)).url);
}
process.stdin.on("end", () => process.exit()).resume();
