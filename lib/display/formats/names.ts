/** Names as they are shown: users' text, estimators and terms. */

import { withCommas } from "../../common/phrases.ts";

export type Labeller = (name: string) => string;

// Control characters, line breaks, direction overrides, and what XML cannot hold.
const UNPRINTABLE = /[\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069\ufffe\uffff]/gu;
const SHORT_ESCAPES = new Map([["\n", "\\n"], ["\r", "\\r"], ["\t", "\\t"]]);

/** Text with what would break a row, or command a terminal, spelled out as an escape. */
export function printable(text: string): string {
  const escaped = (character: string): string =>
    SHORT_ESCAPES.get(character) ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replace(UNPRINTABLE, escaped);
}

/** Text cut to a length, with an ellipsis where it was longer. */
export function abridged(text: string, length: number): string {
  const characters = Array.from(text.slice(0, 2 * length + 2));
  return characters.length > length ? `${characters.slice(0, length - 1).join("")}…` : text;
}

/** The first of some names, and a count of the rest. */
export function listed(names: readonly string[], most: number, separator: string = ", "): string {
  const rest = names.length > most ? ` and ${withCommas(names.length - most)} more` : "";
  return names.slice(0, most).join(separator) + rest;
}

/** Elsewhere "BM" usually means CR2, so the paper's names never appear alone. */
const LZ = "LZ (CR0)", BM = "BM (CR3)";
const LABELS = new Map([["CR0", LZ], ["LZ", LZ], ["CR3", BM], ["BM", BM]]);

/** How tables, charts and notes name an estimator. Without clusters, CR reads HC. */
export function estimatorLabel(estimator: string, clustered: boolean = true): string {
  const label = LABELS.get(estimator) ?? estimator;
  return clustered ? label : label.replace("CR", "HC");
}

/** One variable of a term, such as the `year::1989` or the `treated` of `year::1989:treated`. */
interface TermPart {
  readonly variable: string;
  readonly level?: string;
}

/** A colon separates variables, except in parentheses, in a time of day or before a space. */
const LEVEL = /^(?:[^:]|(?<=\d):(?=\d\d)|:(?= ))*/;

/** Reads the structure of a term from its name. */
export function partsOf(term: string): TermPart[] {
  const parts: TermPart[] = [];
  for (let start = 0, at = 0, depth = 0; at <= term.length; at++) {
    depth += Number(term[at] === "(") - Number(term[at] === ")");
    const hasLevel = term.startsWith("::", at);
    if (at < term.length && !hasLevel && (term[at] !== ":" || depth > 0)) continue;
    const level = hasLevel ? LEVEL.exec(term.slice(at + 2))![0] : undefined;
    parts.push({ variable: term.slice(start, at), level });
    if (level !== undefined) at += 2 + level.length;
    [start, depth] = [at + 1, 0];
  }
  return parts;
}

export function termOfParts(parts: readonly TermPart[]): string {
  const nameOf = ({ variable, level }: TermPart): string =>
    level === undefined ? variable : `${variable}::${level}`;
  return parts.map(nameOf).join(":");
}

/** The name that a column shares with those of the other levels, such as `year:treated`. */
export function withoutLevels(term: string): string {
  return partsOf(term).map(({ variable }) => variable).join(":");
}
