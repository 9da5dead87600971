// Kills the servers and tabs of local-first clients. Its arguments are how many times, and the first seed.
import { untilKilled } from "../seeds.ts";
import { runClients } from "./run.ts";

await untilKilled("local_first", runClients);
