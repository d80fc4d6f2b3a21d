/** The design's columns, each a number times some dummies. The crossed levels come first. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";
import { LazyDataset } from "../../data/dataset.ts";
import { buildDesign } from "../../formula/design/build_design.ts";
import { VariableStore } from "../../formula/design/variable_store.ts";
import { termOf, type Variable, variablesOf } from "../../formula/parse/terms.ts";
import type { Constant } from "../../projection/least_squares/prepare_columns.ts";
import { type EngineSample, MOST_COLUMNS, tooManyColumns } from "../sample/count_levels.ts";
import { columnOf, type KeySet } from "../sample/model_sql.ts";

interface EngineColumn {
  readonly name: string;
  /** Its position among the model's numeric terms. Without one it is 1. */
  readonly number?: number;
  readonly dummies: readonly { readonly of: KeySet; readonly level: number }[];
  /** What is subtracted from it, so that a large level costs no digits. */
  readonly shift: number;
}

export interface EngineDesign {
  /** The effects inside the outer clusters, largest first. They are absorbed from each column. */
  readonly absorbed: readonly KeySet[];
  /** The other effects' dummies. With two-way clusters, the first of these are nested too. */
  readonly levels: readonly (EngineColumn & { readonly nested: boolean })[];
  readonly regressors: readonly (EngineColumn & { readonly reported: boolean })[];
  readonly outcome: EngineColumn;
  /** All of those, and last the constant. */
  readonly columns: readonly EngineColumn[];
  readonly constant: Constant;
  readonly references: readonly string[];
}

export function designOf(sample: EngineSample, typical: readonly number[]): EngineDesign {
  const active = sample.effects.filter(({ redundant }) => !redundant)
    .sort((a, b) => Number(b.nested) - Number(a.nested) || b.levels - a.levels);
  const absorbed = active.filter(({ inOuter }) => inOuter).map(({ effect }) => effect);
  const others = active.filter(({ inOuter }) => !inOuter);
  const { columns, intercept, references } = codedTerms(sample);
  const width = others.reduce((total, { levels }) => total + levels, columns.length);
  if (width > MOST_COLUMNS) {
    const widest = others.find(({ levels }) => levels > width / 10);
    throw tooManyColumns(
      `this model has ${withCommas(width)}` +
        (widest ? `, with ${withCommas(widest.levels)} levels of "${widest.effect.name}"` : ""),
    );
  }
  const constant = active.length > 0 ? "absorbed" : intercept ? "intercept" : "none";
  const shiftOf = (number?: number): number =>
    number !== undefined && constant !== "none" ? typical[number] : 0;
  const levels = others.flatMap(({ effect, nested }, e) => {
    const { sizes } = sample.crossed.get(effect)!;
    // Where an earlier effect spans the constant, the largest level is left out.
    return usedLevels(sizes).sort((a, b) => sizes[b] - sizes[a])
      .slice(e > 0 || absorbed.length > 0 ? 1 : 0)
      .map((level) => ({ name: effect.name, dummies: [{ of: effect, level }], shift: 0, nested }));
  });
  const regressors = columns.map((column) => ({
    ...column,
    shift: column.dummies.length === 0 ? shiftOf(column.number) : 0,
  }));
  const { numbers } = sample.modelSql, last = numbers.length - 1;
  const outcome = { name: numbers[last].name, number: last, dummies: [], shift: shiftOf(last) };
  const all = [...levels, ...regressors, outcome, { name: "the weights", dummies: [], shift: 0 }];
  return { absorbed, levels, regressors, outcome, columns: all, constant, references };
}

function usedLevels(sizes: readonly number[]): number[] {
  return [...sizes.keys()].filter((level) => sizes[level] > 0);
}

/** The formula layer codes the terms, on a stand-in that has each factor's levels in the sample. */
function codedTerms({ modelSql, passes: { rowCounts }, crossed }: EngineSample) {
  const { model, factors, numbers } = modelSql, variables = variablesOf(model.terms);
  const used = new Map([...factors].map(([key, factor]) => {
    const { sizes, coder: { values } } = crossed.get(factor)!, levels = usedLevels(sizes);
    if (levels.length > MOST_COLUMNS + 1) {
      throw tooManyColumns(`"${factor.name}" has ${withCommas(levels.length)} levels`);
    }
    return [key, new Map(levels.map((level) => [values[level], level]))];
  }));
  const length = Math.max(1, ...[...used.values()].map(({ size }) => size));
  const standIn = ({ key }: Variable) => {
    const values = [...used.get(key)?.keys() ?? [1]], factor = factors.get(key);
    const type = factor ? rowCounts.keys[factor.keys[0]].type : "number";
    return columnOf(type, Array.from({ length }, (_, row) => values[row % values.length]));
  };
  const data = LazyDataset.of(variables.map(({ key }) => key), length, variables.map(standIn));
  const store = new VariableStore({ data });
  const terms = model.terms.map((term) => ({
    ...term,
    variables: term.variables.map((variable): Variable => ({
      ...variable,
      expression: { kind: "column", name: variable.key },
    })),
  }));
  const rows = Int32Array.from({ length }, (_, row) => row);
  try {
    const design = buildDesign({ ...model, terms }, store, rows);
    const columns = design.columns.map(({ name, reported, pieces = [] }) => {
      const numeric = pieces.flatMap(({ variable, level }) => level === undefined ? variable : []);
      const { key } = termOf(numeric);
      const number = numeric.length > 0 ? numbers.findIndex((each) => each.key === key) : undefined;
      const dummies = pieces.flatMap(({ variable, level }) => {
        if (level === undefined) return [];
        const value = store.levels(variable).value(level);
        return { of: factors.get(variable.key)!, level: used.get(variable.key)!.get(value)! };
      });
      return { name, reported, number, dummies };
    });
    return { columns, intercept: design.intercept, references: design.references };
  } catch (error) {
    if (!(error instanceof LeaveoutError && error.code === "too-large")) throw error;
    throw tooManyColumns("this model's interactions have more");
  }
}
