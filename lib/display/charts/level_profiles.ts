/** Finds, from their names, the terms that trace one effect through the levels of a variable. */

import { type LevelInTerm, levelsIn } from "../formats/term_names.ts";
import { areOrdered, areTimes, inOrder, isOffAxis } from "./level_order.ts";

/** Terms that differ only in the level of one variable, which has a reference level. */
export interface LevelProfile {
  /** The variable, such as `year`. */
  readonly variable: string;
  /** What it is interacted with, such as `treated`; empty if nothing. */
  readonly interaction: string;
  /** Periods make an event study. Other numbers lie along an axis too, and words do not. */
  readonly kind: "periods" | "numbers" | "words";
  /** In order. A reference level's term is the name that it would have had. */
  readonly levels: readonly { level: string; term: string; isReference: boolean }[];
}

/** The profiles among some terms. `references` are the omitted terms, such as `year::1988`. */
export function levelProfiles(
  terms: readonly string[],
  references: readonly string[],
): LevelProfile[] {
  const omitted = Map.groupBy(references.flatMap(levelsIn), ({ variable }) => variable);
  const parts = terms.flatMap((term): LevelInTerm[] => {
    const referenced = levelsIn(term).filter(({ variable }) => omitted.has(variable));
    // Of two such variables, as in `i(sex):i(year)`, time runs along the axis.
    const timed = referenced.filter(({ variable, level }) => areTimes(variable, [level]));
    return [...timed, ...referenced].slice(0, 1);
  });
  const families = Map.groupBy(parts, (part) => JSON.stringify({ ...part, level: "" }));
  return Array.from(families.values(), (family) => {
    const [{ before, variable, after }] = family, estimated = family.map(({ level }) => level);
    const atZero = omitted.get(variable)!.map(({ level }) => level);
    const all = [...new Set([...atZero, ...estimated])], ordered = areOrdered(all);
    const levels = ordered
      ? inOrder(all.filter((level) => estimated.includes(level) || !isOffAxis(level, estimated)))
      : all;
    return {
      variable,
      interaction: (before + after.slice(1)).replace(/:$/, ""),
      kind: !ordered ? "words" : areTimes(variable, levels) ? "periods" : "numbers",
      levels: levels.map((level) => ({
        level,
        term: `${before}${variable}::${level}${after}`,
        isReference: !estimated.includes(level),
      })),
    };
  });
}
