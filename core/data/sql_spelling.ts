// How names and values are written in SQL, for an actor's statements and for an export alike.

/** The tables in which FTS5 keeps an index. The first group is the name of the table that they serve. */
export const SHADOW_TABLE: RegExp = /^(.*)_(data|idx|content|docsize|config)$/s;

/** What some driver would cut or replace in a string that is bound. */
export const NOT_TEXT: RegExp = /[\0\p{Surrogate}]/u;

/** Reals from 2^53 on cross a driver scaled down by this, which is exact. */
export const SCALE: number = 2 ** 60;

export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** SQL that gives a finite real, and what to bind in it. Rivet binds any whole number as an integer. */
export function boundReal(real: number): [spelling: string, bound: number] {
  let times = "";
  for (; Math.abs(real) > Number.MAX_SAFE_INTEGER; real /= SCALE) times += "*(1<<60)";
  return [`(?*1.0${times})`, real];
}
