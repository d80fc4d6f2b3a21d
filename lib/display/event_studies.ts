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

/**
 * The event studies among some terms. `references` are the omitted terms, such as `year::1988`, and
 * only their variables count. Without it, numeric levels count, and a lone gap is the reference.
 */
export function eventStudies(
  terms: readonly string[],
  references?: readonly string[],
): EventStudy[] {
  const omitted = references?.flatMap(levelsIn);
  const families = new Map<string, Family>();
  for (const term of terms) {
    const part = levelsIn(term).find(({ variable, level }) =>
      omitted ? omitted.some((reference) => reference.variable === variable) : isNumeric(level)
    );
    if (part === undefined) continue;
    const key = JSON.stringify([part.before, part.variable, part.after]);
    if (!families.has(key)) families.set(key, { ...part, terms: new Map() });
    families.get(key)!.terms.set(part.level, term);
  }
  return [...families.values()].flatMap(({ variable, before, after, terms }) => {
    const levels = [...terms.keys()];
    if (omitted === undefined && levels.length < 2) return [];
    const atZero = omitted?.filter((part) => part.variable === variable).map(({ level }) => level);
    const periods = inOrder([...new Set([...levels, ...(atZero ?? loneGap(levels.map(Number)))])]);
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

/** The one period missing from evenly spaced ones, if there is exactly one. */
function loneGap(periods: number[]): string[] {
  periods.sort((a, b) => a - b);
  const tidy = (value: number): number => Number(value.toPrecision(12));
  const steps = periods.slice(1).map((period, place) => tidy(period - periods[place]));
  const step = steps.reduce((a, b) => Math.min(a, b));
  const wide = steps.flatMap((size, place) => size > step ? [place] : []);
  if (wide.length !== 1 || steps[wide[0]] !== tidy(2 * step)) return [];
  return [String(tidy(periods[wide[0]] + step))];
}

function inOrder(levels: string[]): string[] {
  return levels.every(isNumeric) ? levels.sort((a, b) => Number(a) - Number(b)) : levels.sort();
}
