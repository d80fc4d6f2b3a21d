/** A comparison's rows under the estimates: effects, controls, N and so on. */

import { INTERCEPT, namesOf, withCommas } from "../../common/phrases.ts";
import {
  fixed,
  inProse,
  levelLabel,
  significant,
  statistic,
} from "../../display/formats/figures.ts";
import { listed, partsOf, withoutLevels } from "../../display/formats/names.ts";
import { present } from "../../display/formats/view.ts";
import { keyOfName } from "../../formula/parse/parse_expression.ts";
import { instrumentsOf } from "../results/instruments.ts";
import type { ComparedModel } from "./compared_model.ts";
import { type Statistic, STATISTIC_HEADINGS, type Style } from "./options.ts";

/** A row under the rule: its heading, and a cell for each model. */
type FootRow = [heading: string, ...cells: string[]];
type Foot = { rows: FootRow[]; legend: string[] };
type Models = readonly ComparedModel[];

/** A row that is blank for every model is left out, and the user's own replace those of their name. */
export function footRows(models: Models, style: Style): Foot {
  const { label, beneath, stars, statistics, ownRows, decimals } = style;
  const rowOf = (heading: string, cell: (model: ComparedModel) => string): FootRow => {
    return [heading, ...models.map(cell)];
  };
  const ifDifferent = (row: FootRow): FootRow | false => new Set(row.slice(1)).size > 1 && row;
  const controls = CONTROLS in ownRows ? { rows: [], legend: [] } : controlRows(models, style);
  const design = present<FootRow>([
    ...effectRows(models, style),
    ...controls.rows,
    rowOf("Weights", ({ outline: { weights } }) => weights === undefined ? "" : label(weights)),
    rowOf("Offset", ({ outline: { offset } }) => offset === undefined ? "" : label(offset)),
    models.some(({ outline }) => outline.method !== "OLS") &&
    rowOf("Method", ({ outline }) => outline.method),
    // Several estimators are named beside each estimate.
    models[0].estimators.length === 1 &&
    ifDifferent(rowOf("Standard errors", ({ estimators }) => estimators[0])),
    stars.length > 0 && models.some(({ starredBy, estimators }) => starredBy !== estimators[0]) &&
    ifDifferent(rowOf("Stars", ({ starredBy }) => starredBy)),
    ifDifferent(rowOf("Clustered by", (model) => clusteredBy(model) || "None")),
    beneath === "interval" && ifDifferent(rowOf("Level", ({ level }) => levelLabel(level))),
  ]);
  const numbers = [
    rowOf("N", ({ estimation }) => withCommas(estimation.linearized.n)),
    rowOf("Clusters", ({ clusters }) => clusters.map((way) => withCommas(way.count)).join(" and ")),
    ...statistics.flatMap((name) =>
      name === "firstStage"
        ? firstStageRows(models, style)
        : [rowOf(STATISTIC_HEADINGS[name], (model) => statisticText(name, model))]
    ),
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

export function clusteredBy({ clusters, style }: ComparedModel): string {
  return clusters.map(({ name }) => style.label(name)).join(" and ");
}

function statisticText(name: Exclude<Statistic, "firstStage">, model: ComparedModel): string {
  const { findings: { goodness, outline: { outcomeMean } }, linearized } = model.estimation;
  const { n, hasConstant, residualFreedom } = linearized;
  const adjustedR2 = 1 - (1 - goodness.r2) * (hasConstant ? n - 1 : n) / residualFreedom;
  const value = { ...goodness, outcomeMean, adjustedR2 }[name] ?? NaN;
  const decimals = name === "outcomeMean" ? model.style.decimals : 3;
  return Number.isNaN(value) ? "" : numberText(value, decimals);
}

/** One row, or one for each instrumented term where some model has several. */
function firstStageRows(models: Models, { label }: Style): FootRow[] {
  const strengths = models.map(({ estimation, tested }) =>
    instrumentsOf(estimation)?.strengths(tested[0]) ?? []
  );
  const several = strengths.some(({ length }) => length > 1);
  const headingOf = ({ term }: { term: string }): string =>
    several ? `First-stage conditional effective F: ${label(term)}` : STATISTIC_HEADINGS.firstStage;
  return Array.from(new Set(strengths.flat().map(headingOf)), (heading) => {
    const stages = strengths.map((own) => own.findLast((stage) => headingOf(stage) === heading));
    return [heading, ...stages.map((stage) => stage ? inProse(statistic(stage.statistic)) : "")];
  });
}

function ownText(cell: Style["ownRows"][string][number], decimals: number | undefined): string {
  if (typeof cell === "boolean") return yesOrNo(cell);
  if (typeof cell !== "number") return cell ?? "";
  return numberText(cell, Number.isInteger(cell) ? 0 : decimals);
}

function numberText(value: number, decimals: number | undefined): string {
  return inProse(decimals === undefined ? significant(value, 4) : fixed(value, decimals));
}

function yesOrNo(holds: boolean): string {
  return holds ? "Yes" : "No";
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

function absorbedIn(models: Models): string[] {
  return [...new Set(models.flatMap(({ outline }) => namesOf(outline.effects)))];
}

/** A row for each effect that some model absorbs. Another may have it as dummies, or within one. */
function effectRows(models: Models, { label }: Style): FootRow[] {
  const held = models.map(({ outline, controls, terms }) => [
    ...outline.effects.map(({ name }) => effectNamed(name)),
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
function controlRows(models: Models, { spelling, label, isRenamed }: Style): Foot {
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
    const names = listed(namesOf(set), MOST_LISTED), [{ cells, renamed }] = set;
    if (renamed || names.length <= LONGEST_HEADING) return [names, ...cells];
    const heading = `Control set ${legend.length + 1}`;
    legend.push(`${heading}: ${names}.`);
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
