/** The names of `ArrayBuffer` and its views. */
export const BINARY_KIND = /^(ArrayBuffer|DataView|(Big)?(Int|Uint|Float)\d+(Clamped)?Array)$/;

export type Binary = ArrayBuffer | ArrayBufferView;

/** The bytes of a buffer or a view, not copied. */
export function bytesIn(value: Binary): Uint8Array {
  return ArrayBuffer.isView(value)
    ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    : new Uint8Array(value);
}

/** `kind` has to match `BINARY_KIND`. Throws if the runtime lacks it, or the length does not fit. */
export function binaryOf(kind: string, buffer: ArrayBuffer): Binary {
  return kind === "ArrayBuffer" ? buffer : new globalThis[kind as "Uint8Array"](buffer);
}

export function toBase64(value: Binary): string {
  const bytes = bytesIn(value);
  let binary = "";
  for (let start = 0; start < bytes.length; start += 8_192) {
    binary += String.fromCharCode(...bytes.subarray(start, start + 8_192));
  }
  return btoa(binary);
}

export function fromBase64(text: string): Uint8Array {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
}
