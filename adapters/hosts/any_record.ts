import { HOST } from "../../bridge/cluster/stored_wait.ts";

/** Gives a row if one actor's SQL store has anything but its host's own rows. */
export const ANY_RECORD =
  `SELECT 1 FROM greenroom_rows WHERE actor <> '${HOST}' UNION ALL SELECT 1 FROM greenroom_wakes LIMIT 1`;
