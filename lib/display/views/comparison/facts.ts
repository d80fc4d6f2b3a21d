/** The rows under a comparison's rule, as text flush right. */

import { withCommas } from "../../../common/phrases.ts";
import { fixed, inProse, levelLabel, significant, statistic } from "../../formats/figures.ts";
import {
  type ComparedModel,
  type ComparisonStyle,
  type Fact,
  type OwnCell,
  type Statistic,
  yesOrNo,
} from "./compared_model.ts";
import { controlFacts, CONTROLS } from "./control_facts.ts";
import { effectFacts } from "./effect_facts.ts";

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
    ...models.some((model) => methodOf(model) !== "OLS") ? [fact("Method", methodOf)] : [],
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

function methodOf({ firstStage, glance }: ComparedModel): string {
  return firstStage?.length ? "2SLS" : Number.isFinite(glance.pseudoR2) ? "Poisson" : "OLS";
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
      several ? `First-stage F: ${label(stage.term)}` : "First-stage F",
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
