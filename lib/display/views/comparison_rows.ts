/** What a comparison shows, all of it computed already. */

import type { Note } from "../../common/note.ts";
import { INTERCEPT, withCommas } from "../../common/phrases.ts";
import type { Coefficient, Glance, Method } from "../../inference/results.ts";
import { fixed, inProse, levelLabel, significant, statistic } from "../formats/figures.ts";
import { levelsIn, withoutLevels } from "../formats/names.ts";
import type { FitSummary } from "./describe_fit.ts";

export const BENEATH = ["se", "t", "p", "interval"] as const;
export const STATISTICS = [
  "outcomeMean",
  "r2",
  "adjustedR2",
  "withinR2",
  "pseudoR2",
  "firstStage",
] as const;

export type Beneath = typeof BENEATH[number];
export type Statistic = typeof STATISTICS[number];
type OwnCell = string | number | boolean | null | undefined;

/** A coefficient under one estimator. It has a test only where the table needs one. */
export type Uncertainty = Pick<Coefficient, "se"> & Partial<Coefficient>;

/** One column of a comparison. */
export interface ComparedModel
  extends Pick<FitSummary, "outcome" | "clusters" | "effects" | "weights" | "offset" | "level"> {
  readonly name: string;
  readonly method: Method;
  readonly glance: Glance & { readonly pseudoR2?: number };
  readonly outcomeMean: number;
  readonly adjustedR2: number;
  readonly firstStage?: readonly { readonly term: string; readonly statistic: number }[];
  /** The columns of the model that have no row in the table. */
  readonly controls: readonly string[];
  /** The labels of its estimators, as many as every other model has. */
  readonly estimators: readonly string[];
  /** The terms that have a row, each under every estimator. */
  readonly estimates: ReadonlyMap<string, { estimate: number; under: Uncertainty[] }>;
  readonly notes: readonly Note[];
}

/** One row of estimates. Terms that are renamed alike share it. */
export interface TermRow {
  readonly label: string;
  readonly terms: readonly string[];
}

export interface ComparisonStyle {
  readonly termRows: readonly TermRow[];
  /** What the table calls a term, outcome, control, effect, cluster or weight. */
  readonly label: (name: string) => string;
  readonly beneath: Beneath;
  /** A star for each of these that p is under, in descending order. */
  readonly stars: readonly number[];
  readonly statistics: readonly Statistic[];
  /** The user's own rows, with a cell for each model. */
  readonly ownRows: Readonly<Record<string, readonly OwnCell[]>>;
  /** Whether some model was given controls, apart from the terms that the table leaves out. */
  readonly hasControls: boolean;
  readonly decimals?: number;
  readonly title?: string;
}

/** A row under the rule: its heading, and a cell for each model. */
type Fact = readonly [heading: string, ...cells: string[]];

function yesOrNo(holds: boolean): string {
  return holds ? "Yes" : "No";
}

/** The value that every model has, if they agree. */
export function common<T>(
  models: readonly ComparedModel[],
  value: (model: ComparedModel) => T,
): T | undefined {
  return new Set(models.map(value)).size === 1 ? value(models[0]) : undefined;
}

/** The rows under a comparison's rule, as text flush right. */

/** A row that no model has a use for is left out, and so is one that the user gives anew. */
export function factsOf(
  models: readonly ComparedModel[],
  style: ComparisonStyle,
): { facts: Fact[]; legend: string[] } {
  const { label, beneath, statistics, ownRows, decimals } = style;
  const fact = (heading: string, cell: (model: ComparedModel) => string): Fact => [
    heading,
    ...models.map(cell),
  ];
  const ifDifferent = (row: Fact): Fact[] => new Set(row.slice(1)).size > 1 ? [row] : [];
  const controls = CONTROLS in ownRows ? { facts: [], legend: [] } : controlFacts(models, style);
  const design = [
    ...effectFacts(models, label),
    ...controls.facts,
    fact("Weights", ({ weights }) => weights === undefined ? "" : label(weights)),
    fact("Offset", ({ offset }) => offset === undefined ? "" : label(offset)),
    ...models.some(({ method }) => method !== "OLS")
      ? [fact("Method", ({ method }) => method)]
      : [],
    // Several estimators are named beside each estimate.
    ...models[0].estimators.length > 1
      ? []
      : ifDifferent(fact("Standard errors", ({ estimators }) => estimators[0])),
    ...ifDifferent(fact("Clustered by", (model) => clusteredBy(model, label) || "None")),
    ...beneath === "interval" ? ifDifferent(fact("Level", ({ level }) => levelLabel(level))) : [],
  ];
  const numbers = [
    fact("N", ({ glance }) => withCommas(glance.n)),
    fact("Clusters", ({ clusters }) => clusters.map((way) => withCommas(way.count)).join(" and ")),
    ...statistics.flatMap((name) => statisticFacts(name, models, style)),
  ];
  const own = Object.entries(ownRows).map(([heading, cells]): Fact => [
    heading,
    ...Array.from(cells, (cell) => ownText(cell, decimals)),
  ]);
  const usual = [...design, ...numbers].map(([heading]) => heading);
  const facts = [...design, ...own.filter(([heading]) => !usual.includes(heading)), ...numbers]
    .map((row) => own.find(([heading]) => heading === row[0]) ?? row)
    .filter(([, ...cells]) => cells.some((cell) => cell !== ""));
  return { facts, legend: controls.legend };
}

export function clusteredBy({ clusters }: ComparedModel, label: (name: string) => string): string {
  return clusters.map(({ name }) => label(name)).join(" and ");
}

function statisticFacts(
  name: Statistic,
  models: readonly ComparedModel[],
  { label, decimals }: ComparisonStyle,
): Fact[] {
  const share = (heading: string, value: (model: ComparedModel) => number | undefined): Fact[] => [[
    heading,
    ...models.map((model) => value(model) ?? NaN)
      .map((share) => Number.isNaN(share) ? "" : inProse(fixed(share, 3))),
  ]];
  switch (name) {
    case "outcomeMean":
      return [["Outcome mean", ...models.map((model) => numberText(model.outcomeMean, decimals))]];
    case "r2":
      return share("R²", ({ glance }) => glance.r2);
    case "adjustedR2":
      return share("Adjusted R²", ({ adjustedR2 }) => adjustedR2);
    case "withinR2":
      return share("Within R²", ({ glance }) => glance.withinR2);
    case "pseudoR2":
      return share("Pseudo R²", ({ glance }) => glance.pseudoR2);
    case "firstStage":
      return firstStageFacts(models, label);
  }
}

/** One row, or one for each instrumented term where some model has several. */
function firstStageFacts(
  models: readonly ComparedModel[],
  label: (name: string) => string,
): Fact[] {
  const several = models.some(({ firstStage = [] }) => firstStage.length > 1);
  const stages = models.map(({ firstStage = [] }) =>
    new Map(firstStage.map((stage) => [
      several
        ? `First-stage conditional effective F: ${label(stage.term)}`
        : "First-stage effective F",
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
  return { groups: groups.split(/\^(?![^(]*\))/), slopes: slopes?.split(/, */) ?? [] };
}

/** Whether absorbing one effect absorbs the other too. */
function absorbs(finer: Effect, coarser: Effect): boolean {
  return coarser.groups.every((group) => finer.groups.includes(group)) &&
    coarser.slopes.every((slope) => finer.slopes.includes(slope));
}

/** The effect of which a column is one dummy, if it is no more than that. */
function effectOfDummy(column: string): Effect | undefined {
  const levels = levelsIn(column);
  const dummy = levels.map(({ variable, level }) => `${variable}::${level}`).join(":");
  if (dummy === column) return { groups: levels.map(({ variable }) => variable), slopes: [] };
}

const same = (a: Effect, b: Effect): boolean => absorbs(a, b) && absorbs(b, a);

function absorbedIn(models: readonly ComparedModel[]): string[] {
  return [...new Set(models.flatMap(({ effects }) => effects.map(({ name }) => name)))];
}

/** Tells the dummies for which a row of effects already speaks. */
function coveredByEffects(models: readonly ComparedModel[]): (column: string) => boolean {
  const absorbed = absorbedIn(models).map(effectNamed);
  return (column) => {
    const dummy = effectOfDummy(column);
    return dummy !== undefined && absorbed.some((effect) => same(effect, dummy));
  };
}

/** A row for each effect that some model absorbs. Another may have it as dummies, or within one. */
function effectFacts(
  models: readonly ComparedModel[],
  label: (name: string) => string,
): Fact[] {
  const held = models.map(({ effects, controls, estimates }) => [
    ...effects.map(({ name }) => effectNamed(name)),
    ...[...controls, ...estimates.keys()].flatMap((column) => effectOfDummy(column) ?? []),
  ]);
  const names = absorbedIn(models);
  // `a^b` and `b^a` are one effect, under the spelling that was renamed or else came first.
  const heading = (name: string): string => {
    const spellings = names.filter((other) => same(effectNamed(other), effectNamed(name)));
    return label(spellings.find((other) => label(other) !== other) ?? spellings[0]);
  };
  return Array.from(Map.groupBy(names, heading), ([heading, alike]) => {
    const has = (own: Effect[], relation: typeof absorbs): boolean =>
      alike.map(effectNamed).some((effect) => own.some((mine) => relation(mine, effect)));
    const cells = held.map((own) =>
      has(own, absorbs) && !has(own, same) ? "Implied" : yesOrNo(has(own, same))
    );
    return [`${heading} effects`, ...cells];
  });
}

const CONTROLS = "Controls";
/** A set of controls whose names take more room than this is numbered, and listed in the legend. */
const LONGEST_HEADING = 32;
const MOST_LISTED = 20;

/** The controls that some columns make: a factor is one, and `a:b` is `b:a`. */
function controlsOf(columns: Iterable<string>): Map<string, string> {
  const names = Array.from(columns, withoutLevels).filter((name) => name !== INTERCEPT);
  return new Map(names.map((name) => [name.split(":").sort().join(":"), name]));
}

/** One row where the models have the same controls or none, and else a row for each set. */
function controlFacts(
  models: readonly ComparedModel[],
  { label, hasControls }: ComparisonStyle,
): { facts: Fact[]; legend: string[] } {
  const covered = coveredByEffects(models);
  const hidden = models.map(({ controls }) => controlsOf(controls.filter((c) => !covered(c))));
  const all = new Map(hidden.flatMap((own) => [...own]));
  if (hidden.every(({ size }) => size === 0 || size === all.size)) {
    const worthSaying = all.size > 0 && (hasControls || hidden.some(({ size }) => size === 0));
    const fact: Fact = [CONTROLS, ...hidden.map(({ size }) => yesOrNo(size > 0))];
    return { facts: worthSaying ? [fact] : [], legend: [] };
  }

  const fitted = models.map(({ controls, estimates }) =>
    controlsOf([...controls, ...estimates.keys()])
  );
  const byLabel = Map.groupBy(all.keys(), (key) => label(all.get(key)!));
  const rows = Array.from(byLabel, ([name, keys]) => ({
    name,
    cells: cellsFor(fitted.map((own) => keys.filter((key) => own.has(key)))),
    renamed: name !== all.get(keys[0]),
  }));
  // Controls that enter the same models share a row, unless the user has named them.
  const sets = Map.groupBy(rows, (row) => row.renamed ? row : row.cells.join());
  const legend: string[] = [];
  const facts = Array.from(sets.values(), (set): Fact => {
    const names = set.map(({ name }) => name), [{ cells, renamed }] = set;
    if (renamed || listed(names).length <= LONGEST_HEADING) return [listed(names), ...cells];
    const heading = `Control set ${legend.length + 1}`;
    legend.push(`${heading}: ${listed(names)}.`);
    return [heading, ...cells];
  });
  return { facts, legend };
}

/** Of controls under one name, a model has some where another has those and more. */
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
