/** OpenTelemetry's word for a value that is left out. */
export const OTHER = "_OTHER";

const MAX_LABELS = 1_000;
export const MAX_LABEL_LENGTH = 128;

/** The values that a metric's label has had. Each is a series for good, so their number is bounded. */
export class Labels {
  readonly #known = new Set<string>();

  /** Whether the value may be used. A new one is taken only if the application's code `vouches` for it. */
  allow(value: string, vouches: boolean): boolean {
    const known = this.#known;
    if (known.has(value)) return true;
    if (!vouches || known.size >= MAX_LABELS || value.length > MAX_LABEL_LENGTH) return false;
    return !!known.add(value);
  }

  /** For a value that comes from the application's code. */
  label(value: string): string {
    return this.allow(value, true) ? value : OTHER;
  }
}
