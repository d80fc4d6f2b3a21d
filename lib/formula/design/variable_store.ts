/** A formula's variables on one dataset, as numbers, as levels and as groups of rows. */

import type { Note } from "../../common/messages.ts";
import { memoize, once } from "../../common/once.ts";
import type { Column, Dataset } from "../../data/column.ts";
import { type FormulaTerm, keyOf, type Variable } from "../parse/terms.ts";
import type { NumericUse, Scope } from "./evaluate_expression.ts";
import { evaluateExpression, numbersOf } from "./evaluate_expression.ts";
import { type Levels, levelsOf, recoder, usedLevels } from "./levels.ts";
import type { Grouping } from "./model_frame.ts";

/** Evaluates variables on one dataset, each once however many terms use it. */
export class VariableStore {
  /** What evaluating has noticed so far. */
  readonly notes: Note[] = [];
  readonly #columns = new Map<string, Column>();
  readonly #levels = new Map<Column, Levels>();
  readonly #groupings = new Map<string, Grouping>();

  constructor(readonly scope: Scope) {}

  /** A store for other data, whose lags go by the same steps. */
  over(other: Dataset): VariableStore {
    return new VariableStore({ data: other, panel: this.scope.panel });
  }

  column({ expression }: Variable): Column {
    const evaluate = (): Column => evaluateExpression(expression, this.scope, this.notes);
    return memoize(this.#columns, keyOf(expression), evaluate);
  }

  numbers(variable: Variable, use: NumericUse): Float64Array {
    return numbersOf({ column: this.column(variable), name: variable.name }, use);
  }

  levels(variable: Variable): Levels {
    const column = this.column(variable);
    return memoize(this.#levels, column, () => levelsOf(column));
  }

  /** Whether a regressor is coded as dummies. Numbers with a stray word are not. */
  isCategorical(variable: Variable): boolean {
    const column = this.column(variable);
    return variable.factor !== undefined || (column.type === "text" && column.stray === undefined);
  }

  /** Whether it is categorical and names no reference, so that its dummies sum to one. */
  hasAllDummies(variable: Variable): boolean {
    return this.isCategorical(variable) && !variable.factor?.references.length;
  }

  /** The groups of rows that agree on every variable of a term, with any slopes that it has. */
  grouping({ key, variables, slopes = [] }: FormulaTerm): Grouping {
    const single = (variable: Variable): Grouping => {
      const columnIn = (other: Dataset): Column => this.over(other).column(variable);
      return groupingOf(variable.name, this.levels(variable), columnIn);
    };
    const groups = memoize(this.#groupings, key, () => variables.map(single).reduce(paired));
    return slopes.length === 0 ? groups : {
      ...groups,
      slopes: slopes.map((slope) => ({
        name: slope.name,
        values: this.numbers(slope, "absorb a slope in"),
        valuesIn: (other) => this.over(other).numbers(slope, "absorb a slope in"),
      })),
    };
  }
}

function groupingOf(name: string, levels: Levels, columnIn: (other: Dataset) => Column): Grouping {
  const { codes, count, label } = levels, recode = once(() => recoder(levels, usedLevels(levels)));
  return { name, codes, count, label, slopes: [], codesIn: (other) => recode()(columnIn(other)) };
}

function paired(first: Grouping, second: Grouping): Grouping {
  const width = second.count, levels = levelsOf(pairNumbers(first.codes, second.codes, width));
  const label = (code: number): string => {
    const pair = Number(levels.value(code));
    return `${first.label(Math.floor(pair / width))}^${second.label(pair % width)}`;
  };
  const pairsIn = (other: Dataset) =>
    pairNumbers(first.codesIn(other), second.codesIn(other), width);
  return groupingOf(`${first.name}^${second.name}`, { ...levels, label }, pairsIn);
}

/** One number for each pair of codes. It is exact, as neither count exceeds the number of rows. */
function pairNumbers(first: Int32Array, second: Int32Array, width: number): Column {
  const values = new Float64Array(first.length);
  for (let i = 0; i < values.length; i++) {
    values[i] = first[i] < 0 || second[i] < 0 ? NaN : first[i] * width + second[i];
  }
  return { type: "number", values };
}
