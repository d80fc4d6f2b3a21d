/** Finds the terms that trace one effect through time, from their names. */

/** Terms that differ only in the level of one variable. */
export interface EventStudy {
  /** The variable, such as `year`. */
  readonly variable: string;
  /** What it is interacted with, such as `treated`; empty if nothing. */
  readonly interaction: string;
  /** In order. A reference period has no term. */
  readonly periods: readonly { readonly period: string; readonly term?: string }[];
}

interface Family {
  readonly variable: string;
  readonly before: string;
  readonly after: string;
  readonly terms: Map<string, string>;
}

/** The event studies among some terms. `references` are the omitted terms, such as `year::1988`. */
export function eventStudies(
  terms: readonly string[],
  references: readonly string[],
): EventStudy[] {
  const omitted = references.flatMap(levelsIn);
  const families = new Map<string, Family>();
  for (const term of terms) {
    const part = levelsIn(term).find(({ variable }) =>
      omitted.some((reference) => reference.variable === variable)
    );
    if (part === undefined) continue;
    const key = JSON.stringify([part.before, part.variable, part.after]);
    if (!families.has(key)) families.set(key, { ...part, terms: new Map() });
    families.get(key)!.terms.set(part.level, term);
  }
  return [...families.values()].map(({ variable, before, after, terms }) => {
    const atZero = omitted.filter((part) => part.variable === variable).map(({ level }) => level);
    const periods = inOrder([
      ...new Set([
        ...terms.keys(),
        ...atZero.filter((level) => !isFarOff(level, [...terms.keys()])),
      ]),
    ]);
    return {
      variable,
      interaction: (before + after.slice(1)).replace(/:$/, ""),
      periods: periods.map((period) => ({ period, term: terms.get(period) })),
    };
  });
}

/** Each `variable::level` in a term, with the text on either side. A time keeps its colons. */
function levelsIn(
  term: string,
): { before: string; variable: string; level: string; after: string }[] {
  return Array.from(term.matchAll(/(?<=^|:)([^:]+)::((?:[^:]|(?<=\d):(?=\d\d))+)/g), (match) => ({
    before: term.slice(0, match.index),
    variable: match[1],
    level: match[2],
    after: term.slice(match.index + match[0].length),
  }));
}

function isNumeric(level: string): boolean {
  return /^-?\d+(\.\d+)?$/.test(level);
}

/** A code such as −1000 for the never treated is a reference, but no period. */
function isFarOff(reference: string, levels: string[]): boolean {
  if (levels.length < 2 || ![reference, ...levels].every(isNumeric)) return false;
  const [first, last] = [Math.min(...levels.map(Number)), Math.max(...levels.map(Number))];
  return Math.max(first - Number(reference), Number(reference) - last) > 5 * (last - first);
}

function inOrder(levels: string[]): string[] {
  return levels.every(isNumeric) ? levels.sort((a, b) => Number(a) - Number(b)) : levels.sort();
}
