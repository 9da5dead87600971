// One server, with a SQLite file.
import { env } from "node:process";
import { createActorServer } from "@greenroom/actors/server";
import { sqliteStore } from "@greenroom/actors/sqlite";
import { options } from "./rules.ts";
import { serveSite } from "./site.ts";

await serveSite(createActorServer({ ...options, store: sqliteStore(env.DATABASE ?? "board.db") }));
