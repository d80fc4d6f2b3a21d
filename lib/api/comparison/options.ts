/** The options of `compare`: their checks, and the rows and names that they ask for. */

import { badArgument, LeaveoutError } from "../../common/messages.ts";
import { checkOptions, checkValue, checkWhole } from "../../common/options.ts";
import { counted, INTERCEPT, matchesTerm, shown, suggestion } from "../../common/phrases.ts";
import { type Labeller, partsOf, withoutLevels } from "../../display/formats/names.ts";
import { keyOfName } from "../../formula/parse/parse_expression.ts";
import type { EstimatorText } from "../../inference/results.ts";
import type { Estimation } from "../estimation/estimation.ts";

/**
 * What {@linkcode compare} shows. In `keep`, `drop` and `order`, a string is a term, or a
 * categorical variable for all its levels, and a regular expression is every term that it matches.
 *
 * @example
 * ```ts
 * import type { CompareOptions } from "../../../mod.ts";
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

export const STATISTIC_HEADINGS = {
  outcomeMean: "Outcome mean",
  r2: "R²",
  adjustedR2: "Adjusted R²",
  withinR2: "Within R²",
  pseudoR2: "Pseudo R²",
  firstStage: "First-stage effective F",
};
export type Statistic = keyof typeof STATISTIC_HEADINGS;

const ON_ROWS = ["keep", "drop", "order", "rename", "labels", "statistics", "rows"];
const ON_CELLS = ["se", "beneath", "stars", "decimals"];
const USUAL_STARS = [0.1, 0.05, 0.01];
const USUAL_STATISTICS: readonly Statistic[] = ["r2", "withinR2", "pseudoR2", "firstStage"];
const MOST_DECIMALS = 15;

/** Checks the options that need no fit. */
export function checkCompareOptions(options: CompareOptions, models: number): void {
  checkOptions(options, "compare", [...ON_ROWS, ...ON_CELLS, "title", "notes"]);
  const { se, beneath = "se", statistics = [], rows = {}, decimals, title, labels, notes } =
    options;
  checkChoice("beneath", beneath, ["se", "t", "p", "interval"]);
  if (!Array.isArray(statistics)) {
    throw badArgument('statistics takes an array of names, as in ["outcomeMean", "adjustedR2"].');
  }
  for (const name of statistics) checkChoice("statistics", name, Object.keys(STATISTIC_HEADINGS));
  checkOwnRows(rows, models);
  for (const [name, value = true] of Object.entries({ labels, notes })) {
    if (typeof value === "boolean") continue;
    throw badArgument(`${name} takes true or false, but it is ${shown(value)}.`);
  }
  if (decimals !== undefined) checkWhole("decimals", decimals, 0, MOST_DECIMALS);
  checkValue(title === undefined || typeof title === "string", "The title", "text", title);
  if (se === undefined) return;
  const estimators = [se].flat();
  if (estimators.length > 0 && estimators.every((name) => typeof name === "string")) return;
  throw badArgument('se takes one estimator or several, as in se: ["LZ", "LCOC", "BM"].');
}

function checkChoice(option: string, value: unknown, choices: readonly string[]): void {
  if (choices.includes(value as string)) return;
  const mend = suggestion(typeof value === "string" ? value : "", choices);
  throw badArgument(`${option} cannot take ${shown(value)}. ${mend}`);
}

function checkOwnRows(rows: unknown, models: number): void {
  if (!isPlainObject(rows)) {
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

function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !(Symbol.iterator in value);
}

/** The options, with their defaults, applied to the models' terms and names. */
export interface Style extends Names, Pick<CompareOptions, "decimals" | "title"> {
  /** The terms under each row's label. Terms that are renamed alike share a row. */
  readonly termRows: ReadonlyMap<string, readonly string[]>;
  readonly beneath: NonNullable<CompareOptions["beneath"]>;
  /** Whether that is a p-value or an interval. */
  readonly showsTests: boolean;
  /** A star for each of these that p is under, in descending order. */
  readonly stars: readonly number[];
  readonly statistics: readonly Statistic[];
  readonly ownRows: NonNullable<CompareOptions["rows"]>;
  readonly hasNotes: boolean;
}

/** How a comparison names a term, outcome, control, effect, cluster or weight. */
interface Names {
  /** One spelling for `a:b` and `b:a`, or for `l(x)` and `l(x, 1)`. */
  spelling(name: string): string;
  isRenamed(name: string): boolean;
  /** What the table shows. */
  label(name: string): string;
}

export function styleOf(options: CompareOptions, models: readonly Estimation[]): Style {
  const { keep, drop = [], order = [], beneath = "se", statistics = USUAL_STATISTICS } = options;
  const terms = [...new Set(models.flatMap(({ reported }) => reported.terms))]
    .sort((a, b) => Number(b === INTERCEPT) - Number(a === INTERCEPT));
  const others = models.flatMap(({ findings: { outline, controls } }) => {
    const { outcome, weights = [], offset = [], effects, clusters } = outline;
    const groups = [...effects, ...clusters].map(({ name }) => name);
    return [outcome, weights, offset, groups, controls.map(withoutLevels)].flat();
  });
  const spelling = speller([...terms, ...others, ...terms.map(withoutLevels)], models);
  const kept = new Set(keep === undefined ? terms : matching("keep", keep, terms, spelling))
    .difference(new Set(matching("drop", drop, terms, spelling)));
  const first = matching("order", order, terms, spelling).filter((term) => kept.has(term));
  const asControls = terms.filter((term) => !kept.has(term)).map(withoutLevels);
  const known = [...new Set([...terms, ...others, ...asControls].map(spelling))];
  const names = displayNames(options, known, spelling, models);
  return {
    ...names,
    termRows: Map.groupBy(new Set([...first, ...kept]), names.label),
    beneath,
    showsTests: beneath === "p" || beneath === "interval",
    stars: thresholds(options.stars),
    statistics: [...new Set(statistics)],
    ownRows: structuredClone(options.rows ?? {}),
    decimals: options.decimals,
    title: options.title,
    hasNotes: options.notes !== false,
  };
}

/** The terms that some patterns match, in any of their spellings. */
function matching(
  option: "keep" | "drop" | "order",
  patterns: readonly (string | RegExp)[],
  terms: readonly string[],
  spelling: Labeller,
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
    const message = `Cannot ${option} "${name}": no model reports such a term.`;
    throw new LeaveoutError("unknown-term", `${message} ${suggestion(name, terms)}`);
  });
}

function displayNames(
  { rename = {}, labels }: CompareOptions,
  known: readonly string[],
  spelling: Labeller,
  models: readonly Estimation[],
): Names {
  if (!isPlainObject(rename) || Object.values(rename).some((label) => typeof label !== "string")) {
    throw badArgument('rename takes an object of new names, as in { "law::yes": "Law" }.');
  }
  const renamed = new Map(Object.entries(rename));
  for (const [name, label] of [...renamed]) {
    if (!known.includes(spelling(name))) {
      const message = `Cannot rename "${name}": no model has that name.`;
      throw new LeaveoutError("unknown-term", `${message} ${suggestion(name, known)}`);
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
function speller(known: readonly string[], models: readonly Estimation[]): Labeller {
  const keyOf = (name: string): string =>
    partsOf(name).map(({ variable, level }) => `${keyOfName(variable)}::${level}`).sort().join();
  const first = new Map(known.toReversed().map((name) => [keyOf(name), name]));
  // If one model has both, they differ after all, as a column named "I(x)" does from x.
  for (const { reported: { terms } } of models) {
    for (const [key, alike] of Map.groupBy(terms, keyOf)) if (alike.length > 1) first.delete(key);
  }
  return (name) => first.get(keyOf(name)) ?? name;
}

/** In an expression: text in quotes, a function, or a column with or without backticks. */
const NAME_IN_CALL = /'[^']*'|"[^"]*"|%in%|`([^`]*)`|[\p{L}_.][\p{L}\p{M}\p{N}_.]*(?:\s*\()?/gu;

/** Puts the columns' labels into a name, as in "log(Income) × Law: yes". */
function labeller(known: readonly string[], models: readonly Estimation[]): Labeller {
  const columns = known.flatMap((name) => [name, ...partsOf(name).map(({ variable }) => variable)])
    .flatMap((text) => [text, ...Array.from(text.matchAll(NAME_IN_CALL), (m) => m[1] ?? m[0])]);
  const tables = models.flatMap(({ findings }) => findings.memory?.data ?? []);
  const labelOf = (name: string): string | undefined =>
    tables.filter((data) => data.has(name))
      .map((data) => data.column(name, "label").label).find(Boolean);
  // Columns with one label must not share a row, so each keeps its name too.
  const labels = new Map<string, string>();
  for (const [label, alike] of Map.groupBy(new Set(columns), labelOf)) {
    if (label === undefined) continue;
    for (const name of alike) labels.set(name, alike.length > 1 ? `${label} (${name})` : label);
  }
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
