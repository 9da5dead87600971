// What is used of Node's modules. They are not imported, so that this loads in a browser and a Worker.

export interface Prepared {
  /** Not `iterate`, which on Deno ends at an error and does not throw it. */
  all(...values: unknown[]): unknown[][];
  run(...values: unknown[]): unknown;
  columns(): { name: string }[];
  setReturnArrays(on: boolean): void;
}

export interface Connection {
  /** Only in the later releases. */
  readonly limits?: Record<string, number>;
  enableDefensive?(on: boolean): void;
  exec(text: string): void;
  prepare(text: string): Prepared;
  close(): void;
}

export interface Bytes extends Uint8Array {
  toString(encoding?: string, start?: number, end?: number): string;
  readUInt32BE(offset: number): number;
}

export interface Platform {
  readonly DatabaseSync: new (path: string) => Connection;
  readonly Buffer: {
    allocUnsafe(size: number): Bytes;
    from(text: string, encoding?: string): Bytes;
  };
  readonly tmpdir: () => string;
  readonly files: {
    openSync(path: string, flags: string, mode?: number): number;
    closeSync(file: number): void;
    readSync(file: number, bytes: Uint8Array, offset: number, length: number, at: number): number;
    writeSync(file: number, bytes: Uint8Array, offset: number, length: number, at: number): number;
    fstatSync(file: number): { size: number };
    ftruncateSync(file: number, size: number): void;
    fsyncSync(file: number): void;
    existsSync(path: string): boolean;
    renameSync(from: string, to: string): void;
    mkdirSync(path: string, options: object): unknown;
    rmSync(path: string, options: object): void;
  };
}

/** Unset where there is no `node:sqlite`, or one that cannot give rows as arrays. */
export function platform(): Platform | undefined {
  // deno-lint-ignore no-explicit-any
  const { process } = globalThis as { process?: { getBuiltinModule?(name: string): any } };
  const builtin = (name: string) => process?.getBuiltinModule?.(`node:${name}`);
  const sqlite = builtin("sqlite");
  if (!sqlite?.StatementSync?.prototype.setReturnArrays) return;
  return {
    DatabaseSync: sqlite.DatabaseSync,
    Buffer: builtin("buffer").Buffer,
    tmpdir: builtin("os").tmpdir,
    files: builtin("fs"),
  };
}
