// Kills the hosts of a simulated bank. Its arguments are how many times, and the first seed.
import { untilKilled } from "../seeds.ts";
import { runBank } from "./run.ts";

await untilKilled("bank", runBank);
