import { decode } from "../values/decode.ts";
import { encodeText } from "../values/encode.ts";
import { isPlainObject, type Json } from "../values/json.ts";
import { currentVersion, upgrade, type Versioning } from "../actor/versioning.ts";

/** The version of the envelope and the codec, as opposed to the application's own. */
const FORMAT = 1;

/** One stored text, read and brought up to date. */
export interface Document {
  readonly values: Map<string, unknown>;
  /** Each value as JSON, which is what gets compared and written. */
  readonly texts: Map<string, string>;
  readonly migrated: boolean;
  /** The stored topics that `migrate` has left out. */
  readonly leftOut: string[];
}

export function documentText(version: number, texts: Map<string, string>): string {
  const topics = [...texts].map(([topic, text]) => `${JSON.stringify(topic)}:${text}`);
  return `{"greenroom":${FORMAT},"version":${version},"topics":{${topics.join()}}}`;
}

function unwrap(json: Json): [state: unknown, version: number] {
  if (!isPlainObject(json) || typeof json.greenroom !== "number") return [json, 0];
  const { greenroom, version, topics } = json;
  if (greenroom !== FORMAT) {
    throw new Error(`It has format ${greenroom}, and this Greenroom reads ${FORMAT}.`);
  }
  if (!Number.isInteger(version) || !isPlainObject(topics)) {
    throw new Error("It lacks its version or topics.");
  }
  const values = Object.entries(topics).map(([topic, value]) => [topic, decode(value as Json)]);
  return [Object.fromEntries(values), version as number];
}

/** Throws, with the cause, if the text cannot be read or migrated. */
export function readDocument(text: string, versioning: Versioning): Document {
  // Text that went through a file may start with a byte-order mark.
  const [state, version] = unwrap(JSON.parse(text.trimStart()));
  const stored = isPlainObject(state) ? Object.keys(state) : [];
  const values = new Map(Object.entries(upgrade(state, version, versioning)));
  const texts = new Map([...values].map(([topic, value]) => [topic, encodeText(value, topic)]));
  const leftOut = stored.filter((topic) => !values.has(topic));
  return { values, texts, leftOut, migrated: version !== currentVersion(versioning) };
}
