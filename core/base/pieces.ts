/** The text in pieces of about `length`, of which there is at least one. */
export function piecesOf(text: string, length: number): string[] {
  const pieces = [];
  let start = 0;
  do {
    // Half a surrogate pair would not survive as UTF-8.
    const end = start + length + (text.codePointAt(start + length - 1)! > 0xffff ? 1 : 0);
    pieces.push(text.slice(start, start = end));
  } while (start < text.length);
  return pieces;
}
