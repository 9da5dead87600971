// Lines of JSON, each with a checksum of itself and all before it, so that damage is found at its line.
import { messageOf } from "../base/result.ts";
import { isPlainObject } from "../values/json.ts";
import { FORMAT } from "./entries.ts";

/** Far above the longest row of a SQL table that every host takes. */
const MAX_LINE_CHARACTERS = 64_000_000;

/** What is wrong with a file. */
export class BadLine extends Error {
  readonly line: number;

  constructor(line: number, message: string) {
    super(`Line ${line} ${message}`);
    this.line = line;
  }
}

const CRC_TABLE = /* @__PURE__ */ Int32Array.from({ length: 256 }, (_, byte) => {
  for (let bit = 0; bit < 8; bit++) byte = byte & 1 ? 0xedb88320 ^ byte >>> 1 : byte >>> 1;
  return byte;
});

/** The CRC-32 of all the texts that it has been given, as UTF-8. */
export class Checksum {
  readonly #encoder = new TextEncoder();
  #crc = -1;

  add(text: string): string {
    const bytes = this.#encoder.encode(text);
    let crc = this.#crc;
    for (let at = 0; at < bytes.length; at++) {
      crc = CRC_TABLE[(crc ^ bytes[at]!) & 255]! ^ crc >>> 8;
    }
    return (~(this.#crc = crc) >>> 0).toString(16).padStart(8, "0");
  }

  /** `json` is the text of an object. */
  line(json: string): string {
    return `${json.slice(0, -1)},"sum":"${this.add(json)}"}\n`;
  }
}

/** Cuts text that comes in parts into lines. */
export class LineCutter {
  /** What follows the last line break. */
  rest = "";

  add(text: string): string[] {
    const lines = text.split("\n");
    lines[0] = this.rest + lines[0];
    this.rest = lines.pop()!;
    return lines;
  }
}

/** A shell on Windows saves what it redirects as UTF-16, with a mark. */
function decoderFor([first, second]: number[]): TextDecoder {
  if (first === 0x1f && second === 0x8b) {
    throw new BadLine(1, "is compressed with gzip. Unpack the file first.");
  }
  const mark = `${first} ${second}`;
  return new TextDecoder(
    mark === "255 254" ? "utf-16le" : mark === "254 255" ? "utf-16be" : "utf-8",
  );
}

async function* textsOf(stream: ReadableStream<Uint8Array>): AsyncGenerator<string> {
  const reader = stream.getReader();
  let decoder: TextDecoder | undefined;
  let start: number[] = [];
  try {
    for (let next; !(next = await reader.read()).done;) {
      const { value } = next;
      if (typeof value === "string") yield value;
      else if (!decoder && start.length + value.length < 2) start = [...start, ...value];
      else {
        decoder ??= decoderFor([...start, ...value.subarray(0, 2)]);
        yield decoder.decode(new Uint8Array(start.splice(0)), { stream: true }) +
          decoder.decode(value, { stream: true });
      }
    }
    yield (decoder ?? new TextDecoder()).decode(new Uint8Array(start));
  } finally {
    reader.cancel().catch(() => {});
  }
}

export interface Line {
  readonly number: number;
  readonly fields: Record<string, unknown>;
  /** The JSON of the fields. */
  readonly text: string;
}

function parse(text: string, number: number, checksum: Checksum, isFirst: boolean): Line {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    // It is refused below.
  }
  const { sum, ...fields } = isPlainObject(json) ? json : {} as Record<string, unknown>;
  if (isFirst && typeof fields.export !== "string") {
    throw new BadLine(number, "is not the start of a file from exportActors.");
  }
  if (isFirst && fields.greenroom !== FORMAT) {
    throw new BadLine(
      number,
      `says format ${JSON.stringify(fields.greenroom)}, and this Greenroom reads ${FORMAT}.`,
    );
  }
  if (json === undefined) {
    throw new BadLine(number, "is not JSON: the file is cut or damaged there.");
  }
  text = JSON.stringify(fields);
  if (sum === checksum.add(text)) return { number, fields, text };
  throw new BadLine(
    number,
    "does not match its checksum: it has been changed, saved in another encoding than UTF-8, or a line before it is missing.",
  );
}

/** The lines that are not blank. Throws a `BadLine` at the first that cannot be trusted. */
export async function* linesOf(stream: ReadableStream<Uint8Array>): AsyncGenerator<Line> {
  const [cutter, checksum] = [new LineCutter(), new Checksum()];
  let [number, parsed] = [0, 0];
  function* take(texts: string[]) {
    for (const text of texts) {
      number++;
      if (text.trim()) yield parse(text.trim(), number, checksum, !parsed++);
    }
  }
  try {
    for await (const text of textsOf(stream)) {
      yield* take(cutter.add(text));
      if (cutter.rest.length > MAX_LINE_CHARACTERS) {
        throw new BadLine(number + 1, `is over the limit of ${MAX_LINE_CHARACTERS} characters.`);
      }
    }
  } catch (error) {
    if (error instanceof BadLine) throw error;
    throw new BadLine(number + 1, `cannot be read: ${messageOf(error)}`);
  }
  yield* take([cutter.rest]);
}
