import { piecesOf } from "../base/pieces.ts";
import { messageOf } from "../base/result.ts";
import type { DurableHost } from "../durable/host/durable_host.ts";
import { HOLD } from "../durable/host/hold.ts";
import { type ActorEntry, isEntry } from "./entries.ts";
import { BadLine, type Line } from "./lines.ts";
import { type Arrival, call } from "./requests.ts";
import { isOwnSql } from "./sql/load.ts";

/** SQLite reads a row whole to compare its key, so large ones would slow every seek that passes them. */
const PIECE_CHARACTERS = 8_000;

const PIECES_AT_ONCE = 128;

/** One actor's lines, on their way to its host. */
export class Upload {
  readonly entry: ActorEntry;
  readonly #host: DurableHost;
  readonly #run: string;
  /** Until the first piece is sent. */
  #arrival: Arrival | undefined;
  /** Cleared once its host has said that it is skipped. */
  #wanted: boolean;
  #text = "";
  #sent = 0;
  #sql = false;
  #shadow = false;

  /** With no `arrival`, the lines are only checked. */
  constructor(host: DurableHost, entry: ActorEntry, run: string, arrival: Arrival | undefined) {
    this.entry = entry;
    this.#host = host;
    this.#run = run;
    this.#wanted = !!(this.#arrival = arrival);
  }

  get isFull(): boolean {
    return this.#text.length >= PIECE_CHARACTERS * PIECES_AT_ONCE / 2;
  }

  /** Whether its host may have some of it. */
  get begun(): boolean {
    return this.#wanted && !this.#arrival;
  }

  add({ number, fields, text }: Line): void {
    if (!isEntry(fields) || ("row" in fields && fields.row === HOLD)) {
      throw new BadLine(number, "is of no kind that this Greenroom knows.");
    }
    if (!("row" in fields || "data" in fields)) {
      try {
        const valid = "database" in fields ? !this.#sql : this.#sql && isOwnSql(fields);
        if (!valid) throw new Error("It is not part of the actor's own database.");
      } catch (error) {
        throw new BadLine(number, `has SQL that cannot be used. ${messageOf(error)}`);
      }
      this.#sql = true;
      this.#shadow ||= "shadow" in fields;
    }
    if (this.#wanted) this.#text += `${text}\n`;
  }

  /** Sends what has been added. Resolves to false if the actor is skipped. */
  async send(): Promise<boolean> {
    const pieces = piecesOf(this.#text, PIECE_CHARACTERS);
    this.#text = "";
    while (this.#wanted && pieces.length) {
      const [arrival, some, first] = [this.#arrival, pieces.splice(0, PIECES_AT_ONCE), this.#sent];
      this.#arrival = undefined;
      this.#sent += some.length;
      this.#wanted = await call(this.#host, this.entry.actor, "stage", {
        ...arrival && { arrival },
        run: this.#run,
        first,
        pieces: some,
        sql: this.#sql,
        shadow: this.#shadow,
      });
    }
    return this.#wanted;
  }
}
