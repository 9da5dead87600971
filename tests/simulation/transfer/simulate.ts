// Kills exports, imports and their hosts. Its arguments are how many times, and the first seed.
import { untilKilled } from "../seeds.ts";
import { runMove } from "./run.ts";

await untilKilled("transfer", runMove);
