import { LeaveoutError } from "../common/leaveout_error.ts";
import { badArgument, checkOptions, checkWhole } from "../common/options.ts";
import { counted, matchesTerm, shown, suggestion } from "../common/phrases.ts";
import {
  BENEATH,
  type ComparisonStyle,
  type Statistic,
  STATISTICS,
} from "../display/views/comparison_rows.ts";
import type { EstimatorText } from "../inference/results.ts";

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
 *   statistics: ["outcomeMean", "adjustedR2"],
 *   rows: { Sample: ["All states", "South"] },
 * };
 * ```
 */
export interface CompareOptions {
  /** The standard errors under each estimate. By default, each model's own. */
  se?: EstimatorText | readonly EstimatorText[];
  /** What stands under each estimate: by default its standard error, or else t, p or its interval. */
  beneath?: "se" | "t" | "p" | "interval";
  /** Stars, under the first of `se`: `true` for p under 0.1, 0.05 and 0.01, or the thresholds. */
  stars?: boolean | readonly number[];
  /** The terms to show, in this order. By default, all. */
  keep?: readonly (string | RegExp)[];
  /** The terms to put first. */
  order?: readonly (string | RegExp)[];
  /** New names for terms, outcomes, controls, effects, clusters and weights. Like names share a row. */
  rename?: Readonly<Record<string, string>>;
  /** The rows after N and the clusters, in this order. By default, all but the mean and adjusted R². */
  statistics?:
    readonly ("outcomeMean" | "r2" | "adjustedR2" | "withinR2" | "pseudoR2" | "firstStage")[];
  /** Your own rows, with a cell for each model. One with the heading of a usual row replaces it. */
  rows?: Readonly<Record<string, readonly (string | number | boolean | null | undefined)[]>>;
  /** The decimals of every estimate and standard error. By default they suit each one's scale. */
  decimals?: number;
  /** A line above the table. */
  title?: string;
  /** `false` leaves out the notes on collinear columns and doubtful variances. */
  notes?: boolean;
}

const USUAL_STARS = [0.1, 0.05, 0.01];
const USUAL_STATISTICS: readonly Statistic[] = ["r2", "withinR2", "pseudoR2", "firstStage"];
const MOST_DECIMALS = 15;

/** Checks the options that need no fit, and gives the estimators that they ask for. */
export function checkCompareOptions(
  options: CompareOptions,
  models: number,
): readonly (EstimatorText | undefined)[] {
  checkOptions(options, "compare", [
    "se",
    "beneath",
    "stars",
    "keep",
    "order",
    "rename",
    "statistics",
    "rows",
    "decimals",
    "title",
    "notes",
  ]);
  const { se, beneath = "se", statistics = [], rows = {}, decimals, title, notes = true } = options;
  checkChoice("beneath", beneath, BENEATH);
  if (!Array.isArray(statistics)) {
    throw badArgument('statistics takes an array of names, as in ["outcomeMean", "adjustedR2"].');
  }
  for (const name of statistics) checkChoice("statistics", name, STATISTICS);
  checkOwnRows(rows, models);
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

function checkChoice(option: string, value: unknown, choices: readonly string[]): void {
  if (choices.includes(value as string)) return;
  const mend = suggestion(typeof value === "string" ? value : "", choices);
  throw badArgument(`${option} cannot take ${shown(value)}. ${mend}`);
}

function checkOwnRows(rows: unknown, models: number): void {
  if (!isRecord(rows)) {
    throw badArgument('rows takes an object of arrays, as in { Sample: ["Girls", "Boys"] }.');
  }
  const isCell = (cell: unknown): boolean =>
    cell === null || ["string", "number", "boolean", "undefined"].includes(typeof cell);
  for (const [heading, cells] of Object.entries(rows)) {
    if (!Array.isArray(cells) || cells.length !== models) {
      throw badArgument(
        `The row "${heading}" needs an array of ${counted(models, "cell")}, one for each model, ` +
          `but it ${Array.isArray(cells) ? `has ${cells.length}` : `is ${shown(cells)}`}.`,
      );
    }
    if (cells.every(isCell)) continue;
    throw badArgument(
      `The row "${heading}" holds ${shown(cells.find((cell) => !isCell(cell)))}. A cell is text, ` +
        "a number, true or false, or null for a blank.",
    );
  }
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !(Symbol.iterator in value);
}

/** The terms to show, in order. */
export function shownTerms(
  { keep, order = [] }: CompareOptions,
  terms: readonly string[],
): string[] {
  const kept = keep === undefined ? terms : matching("keep", keep, terms);
  const first = matching("order", order, terms).filter((term) => kept.includes(term));
  return [...new Set([...first, ...kept])];
}

/** Whether a term would be shown, if some model reported it. */
export function isKept({ keep }: CompareOptions, term: string): boolean {
  return keep?.some((pattern) => matchesTerm(term, pattern)) ?? true;
}

/** The options, applied to the terms to show. `names` are all that can be renamed. */
export function styleOf(
  options: CompareOptions,
  terms: readonly string[],
  names: readonly string[],
): Omit<ComparisonStyle, "hasControls"> {
  const { beneath = "se", statistics = USUAL_STATISTICS, rename = {}, rows = {} } = options;
  const labels = labelsOf(rename, names),
    label = (name: string): string => labels.get(name) ?? name;
  return {
    termRows: Array.from(Map.groupBy(terms, label), ([label, terms]) => ({ label, terms })),
    label,
    beneath,
    stars: thresholds(options.stars),
    statistics: [...new Set(statistics)],
    ownRows: structuredClone(rows),
    decimals: options.decimals,
    title: options.title,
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
    const found = terms.filter((term) => matchesTerm(term, pattern));
    if (found.length > 0) return found;
    const name = typeof pattern === "string" ? pattern : pattern.source;
    throw new LeaveoutError(
      "unknown-term",
      `Cannot ${option} "${name}": no model reports such a term. ${suggestion(name, terms)}`,
    );
  });
}

function labelsOf(rename: unknown, known: readonly string[]): Map<string, string> {
  if (!isRecord(rename) || Object.values(rename).some((label) => typeof label !== "string")) {
    throw badArgument('rename takes an object of new names, as in { "law::yes": "Law" }.');
  }
  const unknown = Object.keys(rename).find((name) => !known.includes(name));
  if (unknown === undefined) return new Map(Object.entries(rename as Record<string, string>));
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
