/** What a comparison is made of, and its rows under the estimates: effects, controls, N and so on. */

import type { Note } from "../../common/note.ts";
import { INTERCEPT, withCommas } from "../../common/phrases.ts";
import { keyOfName } from "../../formula/parse/parse_terms.ts";
import type { Coefficient, Method } from "../../inference/results.ts";
import { fixed, inProse, levelLabel, significant, statistic } from "../formats/figures.ts";
import { partsOf, withoutLevels } from "../formats/names.ts";
import type { Outline as FitSummary } from "../../api/estimation/findings.ts";

export const BENEATH = ["se", "t", "p", "interval"] as const;
export const STATISTIC_HEADINGS = {
  outcomeMean: "Outcome mean",
  r2: "R²",
  adjustedR2: "Adjusted R²",
  withinR2: "Within R²",
  pseudoR2: "Pseudo R²",
  firstStage: "First-stage effective F",
};

export type Beneath = typeof BENEATH[number];
export type Statistic = keyof typeof STATISTIC_HEADINGS;
type Labeller = (name: string) => string;
type OwnCell = string | number | boolean | null | undefined;

/** A coefficient under one estimator. It has a test only where the table shows one. */
export interface Uncertainty extends Partial<Pick<Coefficient, "p" | "lower" | "upper">> {
  readonly se: number;
  /** Set where the calibrated standard error stands in for one that is undefined. */
  readonly isStandIn?: boolean;
}

/** One model's numbers for some of its terms. */
export interface ComparedEstimates {
  /** `p` is the one behind the stars, and `under` has an entry for each estimator. */
  readonly estimates: ReadonlyMap<string, { estimate: number; p: number; under: Uncertainty[] }>;
  readonly notes: readonly Note[];
  /** Whether the notes cast doubt on a named estimator, where the calibrated test would serve. */
  readonly wantsCalibrated: boolean;
}

/** One column of a comparison. */
export interface ComparedModel
  extends Pick<FitSummary, "outcome" | "clusters" | "effects" | "weights" | "offset"> {
  readonly name: string;
  readonly method: Method;
  readonly n: number;
  readonly level: number;
  /** NaN or absent where the model has none. */
  readonly statistics: Partial<Record<Exclude<Statistic, "firstStage">, number>>;
  /** Its terms that have a row in the table, and its other columns. */
  readonly terms: readonly string[];
  readonly controls: readonly string[];
  /** The labels of the estimators under each estimate, as many as every other model has. */
  readonly estimators: readonly string[];
  /** The label of the estimator behind the stars. */
  readonly starredBy: string;
  /** These two compute what they give, so they are called only for what is shown. */
  estimatesOf(terms: readonly string[]): ComparedEstimates;
  firstStage(): readonly { readonly term: string; readonly statistic: number }[];
}

/** One row of estimates. Terms that are renamed alike share it. */
export interface TermRow {
  readonly label: string;
  readonly terms: readonly string[];
}

/** How a comparison names a term, outcome, control, effect, cluster or weight. */
export interface ComparisonNames {
  /** One spelling for `a:b` and `b:a`, or for `l(x)` and `l(x, 1)`. */
  spelling(name: string): string;
  isRenamed(name: string): boolean;
  /** What the table shows. */
  label(name: string): string;
}

export interface ComparisonStyle extends ComparisonNames {
  readonly termRows: readonly TermRow[];
  readonly beneath: Beneath;
  /** A star for each of these that p is under, in descending order. */
  readonly stars: readonly number[];
  readonly statistics: readonly Statistic[];
  /** The user's own rows, with a cell for each model. */
  readonly ownRows: Readonly<Record<string, readonly OwnCell[]>>;
  readonly decimals?: number;
  readonly title?: string;
}

/** A row under the rule: its heading, and a cell for each model. */
type FootRow = readonly [heading: string, ...cells: string[]];

function yesOrNo(holds: boolean): string {
  return holds ? "Yes" : "No";
}

/** A row that is blank for every model is left out, and the user's own replace those of their name. */
export function footRows(
  models: readonly ComparedModel[],
  style: ComparisonStyle,
): { rows: FootRow[]; legend: string[] } {
  const { label, beneath, statistics, ownRows, decimals } = style;
  const rowOf = (heading: string, cell: (model: ComparedModel) => string): FootRow => [
    heading,
    ...models.map(cell),
  ];
  const ifDifferent = (row: FootRow): FootRow[] => new Set(row.slice(1)).size > 1 ? [row] : [];
  const controls = CONTROLS in ownRows ? { rows: [], legend: [] } : controlRows(models, style);
  const isAllOls = models.every(({ method }) => method === "OLS");
  const design = [
    ...effectRows(models, style),
    ...controls.rows,
    rowOf("Weights", ({ weights }) => weights === undefined ? "" : label(weights)),
    rowOf("Offset", ({ offset }) => offset === undefined ? "" : label(offset)),
    ...isAllOls ? [] : [rowOf("Method", ({ method }) => method)],
    // Several estimators are named beside each estimate.
    ...models[0].estimators.length > 1
      ? []
      : ifDifferent(rowOf("Standard errors", ({ estimators }) => estimators[0])),
    ...style.stars.length > 0 && models.some((model) => model.starredBy !== model.estimators[0])
      ? ifDifferent(rowOf("Stars", ({ starredBy }) => starredBy))
      : [],
    ...ifDifferent(rowOf("Clustered by", (model) => clusteredBy(model, label) || "None")),
    ...beneath === "interval" ? ifDifferent(rowOf("Level", ({ level }) => levelLabel(level))) : [],
  ];
  const numbers = [
    rowOf("N", ({ n }) => withCommas(n)),
    rowOf("Clusters", ({ clusters }) => clusters.map((way) => withCommas(way.count)).join(" and ")),
    ...statistics.flatMap((name) => statisticRows(name, models, style)),
  ];
  const own = Object.entries(ownRows).map(([heading, cells]): FootRow => [
    heading,
    ...Array.from(cells, (cell) => ownText(cell, decimals)),
  ]);
  const usual = [...design, ...numbers].map(([heading]) => heading);
  const rows = [...design, ...own.filter(([heading]) => !usual.includes(heading)), ...numbers]
    .map((row) => own.find(([heading]) => heading === row[0]) ?? row)
    .filter(([, ...cells]) => cells.some((cell) => cell !== ""));
  return { rows, legend: controls.legend };
}

export function clusteredBy({ clusters }: ComparedModel, label: Labeller): string {
  return clusters.map(({ name }) => label(name)).join(" and ");
}

function statisticRows(
  name: Statistic,
  models: readonly ComparedModel[],
  { label, decimals }: ComparisonStyle,
): FootRow[] {
  if (name === "firstStage") return firstStageRows(models, label);
  const cells = models.map(({ statistics }) => statistics[name] ?? NaN).map((value) =>
    Number.isNaN(value) ? "" : numberText(value, name === "outcomeMean" ? decimals : 3)
  );
  return [[STATISTIC_HEADINGS[name], ...cells]];
}

/** One row, or one for each instrumented term where some model has several. */
function firstStageRows(models: readonly ComparedModel[], label: Labeller): FootRow[] {
  const strengths = models.map((model) => model.firstStage());
  const several = strengths.some(({ length }) => length > 1);
  const stages = strengths.map((own) =>
    new Map(own.map((stage) => [
      several
        ? `First-stage conditional effective F: ${label(stage.term)}`
        : STATISTIC_HEADINGS.firstStage,
      inProse(statistic(stage.statistic)),
    ]))
  );
  return Array.from(
    new Set(stages.flatMap((own) => [...own.keys()])),
    (heading) => [heading, ...stages.map((own) => own.get(heading) ?? "")],
  );
}

function ownText(cell: OwnCell, decimals: number | undefined): string {
  if (typeof cell === "boolean") return yesOrNo(cell);
  if (typeof cell !== "number") return cell ?? "";
  return numberText(cell, Number.isInteger(cell) ? 0 : decimals);
}

function numberText(value: number, decimals: number | undefined): string {
  return inProse(decimals === undefined ? significant(value, 4) : fixed(value, decimals));
}

/** An absorbed effect: `region^year` has two groups, and `firm[year]` one group and a slope. */
interface Effect {
  readonly groups: readonly string[];
  readonly slopes: readonly string[];
}

function effectNamed(name: string): Effect {
  const [, groups, slopes] = /^(.*?)(?:\[(.*)\])?$/s.exec(name)!;
  // A separator inside a call, as in I(t^2), has more "(" than ")" before it.
  const keys = (list: string, separator: string): string[] =>
    list.split(separator).reduce<string[]>((items, piece) => {
      const last = items.at(-1) ?? "", isOpen = last.split("(").length > last.split(")").length;
      return isOpen ? items.with(-1, last + separator + piece) : [...items, piece];
    }, []).map(keyOfName);
  return { groups: keys(groups, "^"), slopes: slopes ? keys(slopes, ", ") : [] };
}

/** Whether absorbing one effect absorbs the other too. */
function absorbs(finer: Effect, coarser: Effect): boolean {
  return coarser.groups.every((group) => finer.groups.includes(group)) &&
    coarser.slopes.every((slope) => finer.slopes.includes(slope));
}

/** The effect of which a column is one dummy, if it is no more than that. */
function effectOfDummy(column: string): Effect | undefined {
  const parts = partsOf(column);
  if (parts.some(({ level }) => level === undefined)) return undefined;
  return { groups: parts.map(({ variable }) => keyOfName(variable)), slopes: [] };
}

const same = (a: Effect, b: Effect): boolean => absorbs(a, b) && absorbs(b, a);

function absorbedIn(models: readonly ComparedModel[]): string[] {
  return [...new Set(models.flatMap(({ effects }) => effects.map(({ name }) => name)))];
}

/** A row for each effect that some model absorbs. Another may have it as dummies, or within one. */
function effectRows(models: readonly ComparedModel[], { label }: ComparisonNames): FootRow[] {
  const held = models.map(({ effects, controls, terms }) => [
    ...effects.map(({ name }) => effectNamed(name)),
    ...[...controls, ...terms].flatMap((column) => effectOfDummy(column) ?? []),
  ]);
  const names = absorbedIn(models);
  // `a^b` and `b^a` are one effect, under the spelling that was renamed or else came first.
  const heading = (name: string): string => {
    const spellings = names.filter((other) => same(effectNamed(other), effectNamed(name)));
    return label(spellings.find((other) => label(other) !== other) ?? spellings[0]);
  };
  return Array.from(Map.groupBy(names, heading), ([heading, alike]) => {
    const cells = held.map((own) => {
      const matches = alike.map(effectNamed).flatMap((effect) =>
        own.filter((mine) => absorbs(mine, effect))
          .map((mine) => mine.groups.length === effect.groups.length)
      );
      // `state[year]` has the effects of `state` itself, which `state^year` only implies.
      return matches.includes(true) ? "Yes" : matches.length > 0 ? "Implied" : "No";
    });
    return [`${heading} effects`, ...cells];
  });
}

const CONTROLS = "Controls";
/** A set of controls whose names take more room than this is numbered, and listed in the legend. */
const LONGEST_HEADING = 32;
const MOST_LISTED = 20;

/** One row where the models have the same controls or none, and else a row for each set. */
function controlRows(
  models: readonly ComparedModel[],
  { spelling, label, isRenamed }: ComparisonNames,
): { rows: FootRow[]; legend: string[] } {
  // A factor is one control. Its dummies are none if a row of effects or of estimates has them.
  const controlsIn = (columns: readonly string[]): Set<string> =>
    new Set(columns.filter((name) => name !== INTERCEPT).map(withoutLevels).map(spelling));
  const absorbed = absorbedIn(models).map(effectNamed);
  const isEffect = (dummy?: Effect): boolean =>
    absorbed.some((effect) => dummy && same(effect, dummy));
  const hidden = models.map(({ controls, terms }) =>
    controlsIn(controls.filter((column) => !isEffect(effectOfDummy(column))))
      .difference(controlsIn(terms))
  );
  const all = new Set(hidden.flatMap((own) => [...own]));
  if (hidden.every(({ size }) => size === 0 || size === all.size)) {
    const row: FootRow = [CONTROLS, ...hidden.map(({ size }) => yesOrNo(size > 0))];
    return { rows: all.size > 0 ? [row] : [], legend: [] };
  }

  const fitted = models.map(({ controls, terms }) => controlsIn([...controls, ...terms]));
  const named = Array.from(Map.groupBy(all, label), ([name, controls]) => ({
    name,
    cells: cellsFor(fitted.map((own) => controls.filter((control) => own.has(control)))),
    renamed: controls.some(isRenamed),
  }));
  // Controls that enter the same models share a row, unless the user has named them.
  const sets = Map.groupBy(named, (row) => row.renamed ? row : row.cells.join());
  const legend: string[] = [];
  const rows = Array.from(sets.values(), (set): FootRow => {
    const names = set.map(({ name }) => name), [{ cells, renamed }] = set;
    if (renamed || listed(names).length <= LONGEST_HEADING) return [listed(names), ...cells];
    const heading = `Control set ${legend.length + 1}`;
    legend.push(`${heading}: ${listed(names)}.`);
    return [heading, ...cells];
  });
  return { rows, legend };
}

/** Of the controls under one name, a model has "Some" if another has those and more. */
function cellsFor(held: readonly string[][]): string[] {
  return held.map((own) => {
    const isPart = held.some((other) =>
      other.length > own.length && own.every((key) => other.includes(key))
    );
    return own.length > 0 && isPart ? "Some" : yesOrNo(own.length > 0);
  });
}

function listed(names: readonly string[]): string {
  const more = names.length - MOST_LISTED;
  return names.slice(0, MOST_LISTED).join(", ") + (more > 0 ? ` and ${withCommas(more)} more` : "");
}
