import type { Directory } from "../../system/directory.ts";
import type { EncodeHooks } from "../../values/encode.ts";
import { reportingLosses } from "../../values/losses.ts";

/** For encoding what an actor stores, takes or gives. */
export function lossesIn(host: Pick<Directory, "report">, actorid: string): EncodeHooks {
  return reportingLosses(host, (loss) => host.report(loss, actorid, "durable"));
}
