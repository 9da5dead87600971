import { until } from "./async.ts";

/** The one page that says that it is the host, once there is exactly one. */
export function hostAmong(pages) {
  return until(async () => {
    const roles = await Promise.all(pages.map((page) => page.evaluate(() => tabs.isHost.value)));
    return roles.filter(Boolean).length === 1 && pages[roles.indexOf(true)];
  });
}
