/** The options of `compare`: their checks, and the rows and names that they ask for. */

import { partsOf, withoutLevels } from "../display/formats/names.ts";
import { keyOfName } from "../formula/parse/parse_terms.ts";
import { LeaveoutError } from "../common/leaveout_error.ts";
import { badArgument, checkOptions, checkWhole } from "../common/options.ts";
import { counted, INTERCEPT, matchesTerm, shown, suggestion } from "../common/phrases.ts";
import {
  BENEATH,
  type ComparisonNames,
  type ComparisonStyle,
  type Statistic,
  STATISTIC_HEADINGS,
} from "../display/views/comparison_rows.ts";
import type { EstimatorText } from "../inference/results.ts";

/**
 * What {@linkcode compare} shows. In `keep`, `drop` and `order`, a string is a term, or a
 * categorical variable for all its levels, and a regular expression is every term that it matches.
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
  /**
   * The standard errors under each estimate. By default, each model's own, and where a model names
   * none, its stars, p-values and intervals are those of the calibrated test.
   */
  se?: EstimatorText | readonly EstimatorText[];
  /** What stands under each estimate: by default its standard error, or else t, p or its interval. */
  beneath?: "se" | "t" | "p" | "interval";
  /** Stars, under the first of `se`: `true` for p under 0.1, 0.05 and 0.01, or the thresholds. */
  stars?: boolean | readonly number[];
  /** The terms to show, in this order. By default, all. */
  keep?: readonly (string | RegExp)[];
  /** The terms to leave out. */
  drop?: readonly (string | RegExp)[];
  /** The terms to put first. */
  order?: readonly (string | RegExp)[];
  /** New names for terms, outcomes, controls, effects, clusters and weights. Like names share a row. */
  rename?: Readonly<Record<string, string>>;
  /** `true` names variables by their labels, such as a Stata file has, unless they are renamed. */
  labels?: boolean;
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
    "drop",
    "order",
    "rename",
    "labels",
    "statistics",
    "rows",
    "decimals",
    "title",
    "notes",
  ]);
  const { se, beneath = "se", statistics = [], rows = {}, decimals, title } = options;
  checkChoice("beneath", beneath, BENEATH);
  if (!Array.isArray(statistics)) {
    throw badArgument('statistics takes an array of names, as in ["outcomeMean", "adjustedR2"].');
  }
  for (const name of statistics) checkChoice("statistics", name, Object.keys(STATISTIC_HEADINGS));
  checkOwnRows(rows, models);
  for (const name of ["labels", "notes"] as const) {
    if (options[name] === undefined || typeof options[name] === "boolean") continue;
    throw badArgument(`${name} takes true or false, but it is ${shown(options[name])}.`);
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

type Renamer = (name: string) => string;

/** What a model has that can be renamed. */
export interface NamedParts {
  readonly terms: readonly string[];
  /** Its outcome, controls, effects, clusters, weights and offset. */
  readonly others: readonly string[];
  /** The label of a column of its data, if that has one. */
  labelOf(column: string): string | undefined;
}

/** The options, applied to some models' terms and names. */
export function styleOf(options: CompareOptions, models: readonly NamedParts[]): ComparisonStyle {
  const { keep, drop = [], order = [], beneath = "se", statistics = USUAL_STATISTICS } = options;
  const terms = [...new Set(models.flatMap(({ terms }) => terms))]
    .sort((a, b) => Number(b === INTERCEPT) - Number(a === INTERCEPT));
  const others = models.flatMap(({ others }) => others);
  const spelling = speller([...terms, ...others, ...terms.map(withoutLevels)], models);
  const kept = new Set(keep === undefined ? terms : matching("keep", keep, terms, spelling))
    .difference(new Set(matching("drop", drop, terms, spelling)));
  const first = matching("order", order, terms, spelling).filter((term) => kept.has(term));
  const asControls = terms.filter((term) => !kept.has(term)).map(withoutLevels);
  const known = [...new Set([...terms, ...others, ...asControls].map(spelling))];
  const names = namesOf(options, known, spelling, models);
  const rows = Map.groupBy(new Set([...first, ...kept]), names.label);
  return {
    ...names,
    termRows: Array.from(rows, ([label, terms]) => ({ label, terms })),
    beneath,
    stars: thresholds(options.stars),
    statistics: [...new Set(statistics)],
    ownRows: structuredClone(options.rows ?? {}),
    decimals: options.decimals,
    title: options.title,
  };
}

/** Whether a term would be shown, if some model reported it. */
export function isKept({ keep, drop = [] }: CompareOptions, term: string): boolean {
  const matches = (pattern: string | RegExp): boolean => matchesTerm(term, pattern);
  return (keep?.some(matches) ?? true) && !drop.some(matches);
}

/** The terms that some patterns match, in any of their spellings. */
function matching(
  option: "keep" | "drop" | "order",
  patterns: readonly (string | RegExp)[],
  terms: readonly string[],
  spelling: Renamer,
): string[] {
  const isPattern = (value: unknown) => typeof value === "string" || value instanceof RegExp;
  if (!Array.isArray(patterns) || !patterns.every(isPattern)) {
    throw badArgument(`${option} takes an array of names or patterns, as in ["law", /^year/].`);
  }
  const spellings = [...Map.groupBy(terms, spelling)];
  return patterns.flatMap((pattern: string | RegExp) => {
    const isText = typeof pattern === "string", name = isText ? pattern : pattern.source;
    const found = spellings.filter(([usual, all]) =>
      (isText && usual === spelling(name)) || all.some((term) => matchesTerm(term, pattern))
    );
    if (found.length > 0) return found.flatMap(([, all]) => all);
    throw new LeaveoutError(
      "unknown-term",
      `Cannot ${option} "${name}": no model reports such a term. ${suggestion(name, terms)}`,
    );
  });
}

function namesOf(
  { rename = {}, labels }: CompareOptions,
  known: readonly string[],
  spelling: Renamer,
  models: readonly NamedParts[],
): ComparisonNames {
  if (!isRecord(rename) || Object.values(rename).some((label) => typeof label !== "string")) {
    throw badArgument('rename takes an object of new names, as in { "law::yes": "Law" }.');
  }
  const renamed = new Map(Object.entries(rename));
  for (const [name, label] of [...renamed]) {
    if (!known.includes(spelling(name))) {
      throw new LeaveoutError(
        "unknown-term",
        `Cannot rename "${name}": no model has that name. ${suggestion(name, known)}`,
      );
    }
    if (!renamed.has(spelling(name))) renamed.set(spelling(name), label);
  }
  const labelled = labels ? labeller(known, models) : String;
  return {
    spelling,
    isRenamed: (name) => renamed.has(spelling(name)),
    label: (name) => renamed.get(name) ?? renamed.get(spelling(name)) ?? labelled(spelling(name)),
  };
}

/** Gives the first known spelling of a name, of those that a formula would take for one term. */
function speller(known: readonly string[], models: readonly NamedParts[]): Renamer {
  const keyOf = (name: string): string =>
    partsOf(name).map(({ variable, level }) => `${keyOfName(variable)}::${level}`).sort().join();
  const first = new Map(known.toReversed().map((name) => [keyOf(name), name]));
  // If one model has both, they differ after all, as a column named "I(x)" does from x.
  for (const { terms } of models) {
    for (const [key, alike] of Map.groupBy(terms, keyOf)) if (alike.length > 1) first.delete(key);
  }
  return (name) => first.get(keyOf(name)) ?? name;
}

/** In an expression: text in quotes, a function, or a column with or without backticks. */
const NAME_IN_CALL = /'[^']*'|"[^"]*"|%in%|`([^`]*)`|[\p{L}_.][\p{L}\p{M}\p{N}_.]*(?:\s*\()?/gu;

/** Puts the columns' labels into a name, as in "log(Income) × Law: yes". */
function labeller(known: readonly string[], models: readonly NamedParts[]): Renamer {
  const columns = known.flatMap((name) => [name, ...partsOf(name).map(({ variable }) => variable)])
    .flatMap((text) => [text, ...Array.from(text.matchAll(NAME_IN_CALL), (m) => m[1] ?? m[0])]);
  const byLabel = Map.groupBy(
    new Set(columns),
    (column) => models.map((model) => model.labelOf(column)).find(Boolean),
  );
  // Columns with one label must not share a row, so each keeps its name too.
  const labels = new Map(
    [...byLabel].flatMap(([label, alike]) =>
      label
        ? alike.map((column) => [column, alike.length > 1 ? `${label} (${column})` : label])
        : []
    ),
  );
  const labelled = (variable: string): string =>
    labels.get(variable) ??
      variable.replace(NAME_IN_CALL, (text, quoted) => labels.get(quoted ?? text) ?? text);
  return (name) => {
    const parts = labels.has(name) ? [{ variable: name }] : partsOf(name);
    if (parts.every(({ variable }) => labelled(variable) === variable)) return name;
    return parts.map(({ variable, level }) => labelled(variable) + (level ? `: ${level}` : ""))
      .join(" × ");
  };
}

function thresholds(stars: CompareOptions["stars"] = false): number[] {
  if (typeof stars === "boolean") return stars ? USUAL_STARS : [];
  if (Array.isArray(stars) && stars.every((p) => typeof p === "number" && p > 0 && p < 1)) {
    return [...new Set<number>(stars)].sort((a, b) => b - a);
  }
  throw badArgument("stars takes true, or p-values between 0 and 1, as in [0.05, 0.01].");
}
