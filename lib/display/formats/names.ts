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

/** Elsewhere "BM" usually means CR2, so the paper's names never appear alone. */
const LABELS = new Map([["CR0", "LZ (CR0)"], ["LZ", "LZ (CR0)"], ["CR3", "BM (CR3)"], [
  "BM",
  "BM (CR3)",
]]);

/** How tables, charts and notes name an estimator. Without clusters, CR reads HC. */
export function estimatorLabel(estimator: string, clustered: boolean = true): string {
  const label = LABELS.get(estimator) ?? estimator;
  return clustered ? label : label.replace("CR", "HC");
}

/** Reads the structure of a term from its name, such as `year::1989:treated`. */

/** One `variable::level` in a term, with the text on either side. */
export interface LevelInTerm {
  readonly before: string;
  readonly variable: string;
  readonly level: string;
  readonly after: string;
}

/** A colon parts two variables, unless it is that of a time or has a space after it. */
const LEVEL = /(?<=^|:)([^:]+)::((?:[^:]|(?<=\d):(?=\d\d)|:(?= ))+)/g;

export function levelsIn(term: string): LevelInTerm[] {
  return Array.from(term.matchAll(LEVEL), (match) => ({
    before: term.slice(0, match.index),
    variable: match[1],
    level: match[2],
    after: term.slice(match.index + match[0].length),
  }));
}

/** The name that a column shares with those of the other levels, such as `year:treated`. */
export function withoutLevels(term: string): string {
  return term.replace(LEVEL, "$1");
}
