import type { Soon } from "../engine.ts";
import type { Query, Result } from "../values.ts";

/** A platform's database, with transactions that lie one within another. The outermost commits. */
export interface Link {
  run(query: Query): Soon<Result>;
  begin(): Promise<void>;
  /** Ends the innermost, whether or not it succeeds. The outermost resolves once it is saved. */
  end(keep: boolean): Promise<void>;
}
