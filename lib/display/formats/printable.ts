// Control characters, line breaks, direction overrides, and what XML cannot hold.
const UNPRINTABLE = /[\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069\ufffe\uffff]/gu;
const SHORT_ESCAPES = new Map([["\n", "\\n"], ["\r", "\\r"], ["\t", "\\t"]]);

/** Text with what would break a row, or command a terminal, spelled out as an escape. */
export function printable(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (character) =>
      SHORT_ESCAPES.get(character) ??
        `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Text cut to a length, with an ellipsis where it was longer. */
export function abridged(text: string, length: number): string {
  const characters = Array.from(text.slice(0, 2 * length + 2));
  return characters.length > length ? `${characters.slice(0, length - 1).join("")}…` : text;
}
