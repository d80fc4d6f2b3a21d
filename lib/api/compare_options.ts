import type { ComparisonStyle } from "../display/views/describe_comparison.ts";
import type { Estimator } from "../variance/estimator_name.ts";
import { LeaveoutError } from "../common/leaveout_error.ts";
import { badArgument, checkOptions, checkWhole } from "../common/options.ts";
import { shown, suggestion } from "../common/phrases.ts";

/**
 * What {@linkcode compare} shows. In `keep` and `order`, a string is a term, or a categorical
 * variable for all its levels, and a regular expression stands for every term that it matches.
 *
 * @example
 * ```ts
 * import type { CompareOptions } from "../../mod.ts";
 *
 * const options: CompareOptions = {
 *   se: ["LZ", "LCOC", "BM"],
 *   keep: ["law", /income/],
 *   rename: { "law::yes": "Shall-issue law" },
 * };
 * ```
 */
export interface CompareOptions {
  /** The standard errors under each estimate. By default, each model's own. */
  se?: Estimator | readonly Estimator[];
  /** Stars, under the first of `se`: `true` for p under 0.1, 0.05 and 0.01, or the thresholds. */
  stars?: boolean | readonly number[];
  /** The terms to show, in this order. By default, all. */
  keep?: readonly (string | RegExp)[];
  /** The terms to put first. */
  order?: readonly (string | RegExp)[];
  /** New names for terms, outcomes, effects, clusters and weights. */
  rename?: Readonly<Record<string, string>>;
  /** The decimals of every estimate and standard error. By default they suit each one's scale. */
  decimals?: number;
  /** A line above the table. */
  title?: string;
  /** `false` leaves out the notes on collinear columns and doubtful variances. */
  notes?: boolean;
}

const USUAL_STARS = [0.1, 0.05, 0.01];
const MOST_DECIMALS = 15;

/** Checks the options that need no fit, and gives the estimators that they ask for. */
export function checkCompareOptions(options: CompareOptions): readonly (Estimator | undefined)[] {
  checkOptions(options, "compare", [
    "se",
    "stars",
    "keep",
    "order",
    "rename",
    "decimals",
    "title",
    "notes",
  ]);
  const { se, decimals, title, notes = true } = options;
  if (typeof notes !== "boolean") {
    throw badArgument(`notes takes true or false, but it is ${shown(notes)}.`);
  }
  if (decimals !== undefined) checkWhole("decimals", decimals, 0, MOST_DECIMALS);
  if (title !== undefined && typeof title !== "string") {
    throw badArgument(`The title must be text, but it is ${shown(title)}.`);
  }
  if (se === undefined) return [undefined];
  const estimators = [se].flat();
  if (estimators.length > 0 && estimators.every((name) => typeof name === "string")) {
    return estimators;
  }
  throw badArgument('se takes one estimator or several, as in se: ["LZ", "LCOC", "BM"].');
}

/** The options, applied to the models' terms and to the other names that the table shows. */
export function styleOf(
  { stars, keep, order = [], rename = {}, decimals, title, notes = true }: CompareOptions,
  terms: readonly string[],
  otherNames: readonly string[],
): ComparisonStyle {
  const kept = keep === undefined ? terms : matching("keep", keep, terms);
  const first = matching("order", order, terms).filter((term) => kept.includes(term));
  return {
    terms: [...new Set([...first, ...kept])],
    labels: labelsOf(rename, [...terms, ...otherNames]),
    stars: thresholds(stars),
    decimals,
    title,
    notes,
  };
}

function matching(
  option: "keep" | "order",
  patterns: readonly (string | RegExp)[],
  terms: readonly string[],
): string[] {
  const isPattern = (value: unknown) => typeof value === "string" || value instanceof RegExp;
  if (!Array.isArray(patterns) || !patterns.every(isPattern)) {
    throw badArgument(`${option} takes an array of names or patterns, as in ["law", /^year/].`);
  }
  return patterns.flatMap((pattern: string | RegExp) => {
    const found = terms.filter((term) =>
      typeof pattern === "string" ? isNamed(term, pattern) : term.search(pattern) >= 0
    );
    if (found.length > 0) return found;
    const name = typeof pattern === "string" ? pattern : pattern.source;
    throw new LeaveoutError(
      "unknown-term",
      `Cannot ${option} "${name}": no model reports such a term. ${suggestion(name, terms)}`,
    );
  });
}

function isNamed(term: string, name: string): boolean {
  return term === name || term.startsWith(`${name}::`);
}

function labelsOf(rename: unknown, known: readonly string[]): Map<string, string> {
  const isRecord = typeof rename === "object" && rename !== null && !(Symbol.iterator in rename);
  if (!isRecord || Object.values(rename).some((label) => typeof label !== "string")) {
    throw badArgument('rename takes an object of new names, as in { "law::yes": "Law" }.');
  }
  const unknown = Object.keys(rename).find((name) => !known.includes(name));
  if (unknown === undefined) return new Map(Object.entries(rename));
  throw new LeaveoutError(
    "unknown-term",
    `Cannot rename "${unknown}": no model has that name. ${suggestion(unknown, known)}`,
  );
}

function thresholds(stars: CompareOptions["stars"] = false): number[] {
  if (typeof stars === "boolean") return stars ? USUAL_STARS : [];
  if (Array.isArray(stars) && stars.every((p) => typeof p === "number" && p > 0 && p < 1)) {
    return [...new Set<number>(stars)].sort((a, b) => b - a);
  }
  throw badArgument("stars takes true, or p-values between 0 and 1, as in [0.05, 0.01].");
}
