import { spawnSync } from "node:child_process";
import { join } from "node:path";
import process from "node:process";

/** Runs `wrangler dev` for the Worker in `cwd`, on loopback, with nothing sent to Cloudflare. */
export function wranglerDev(cwd, { ip = "127.0.0.1", port, data, vars }) {
  const flags = { ip, port, "inspector-port": 0, "persist-to": data };
  const { status } = spawnSync(
    process.execPath,
    [
      join(import.meta.dirname, "node_modules/wrangler/bin/wrangler.js"),
      "dev",
      ...Object.entries(flags).map(([name, value]) => `--${name}=${value}`),
      ...Object.entries(vars).flatMap(([name, value]) => value ? `--var=${name}:${value}` : []),
    ],
    {
      cwd,
      stdio: "inherit",
      env: {
        ...process.env,
        WRANGLER_SEND_METRICS: "false",
        WRANGLER_SEND_ERROR_REPORTS: "false",
        WRANGLER_HIDE_BANNER: "true",
        WRANGLER_LOG_PATH: data,
        WRANGLER_REGISTRY_PATH: `${data}/registry`,
        CLOUDFLARE_CF_FETCH_ENABLED: "false",
      },
    },
  );
  process.exitCode = status ?? 1;
}
