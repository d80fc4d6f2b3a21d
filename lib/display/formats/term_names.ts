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
