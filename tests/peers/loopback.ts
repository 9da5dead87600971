import { spawnSync } from "node:child_process";
import { networkInterfaces } from "node:os";
import process from "node:process";

/**
 * Returns only in a process that has no network but loopback. Any other runs its program again in a
 * network namespace of its own, which takes Linux, and exits. Restate's server asks GitHub for its
 * latest release whenever it starts, also with its telemetry off.
 */
export function confineToLoopback() {
  if (Object.values(networkInterfaces()).flat().every(({ internal }) => internal)) return;
  const { status, error } = spawnSync("unshare", [
    "--net",
    ...process.getuid?.() ? ["--map-current-user", "--keep-caps"] : [],
    ...["sh", "-c", 'ip link set lo up && exec "$@"', "sh"],
    process.execPath,
    ...process.execArgv,
    ...process.argv.slice(1),
  ], { stdio: "inherit" });
  if (error) throw new Error("This benchmark needs Linux's unshare and ip.", { cause: error });
  process.exit(status ?? 1);
}
