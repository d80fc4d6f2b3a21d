/** A formula's variables on one dataset, as numbers, as levels and as groups of rows. */

import type { Note } from "../../common/note.ts";
import { memoize, once } from "../../common/once.ts";
import type { Column, Dataset } from "../../data/column.ts";
import { type FormulaTerm, keyOf, type Variable } from "../parse/terms.ts";
import {
  evaluateExpression,
  numbersOf,
  type NumericUse,
  type Scope,
} from "./evaluate_expression.ts";
import { indexNumbers, type Levels, levelsOf, recoder, usedLevels } from "./levels.ts";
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
    return new VariableStore({ data: other, panel: this.scope.panel?.over(other) });
  }

  column({ expression }: Pick<Variable, "expression">): Column {
    return memoize(
      this.#columns,
      keyOf(expression),
      () => evaluateExpression(expression, this.scope, this.notes),
    );
  }

  numbers(variable: Variable, use: NumericUse): Float64Array {
    return numbersOf(this.column(variable), variable.name, use);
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

  /** The groups of rows that agree on every variable of a term, with any slopes that it has. */
  grouping({ key, variables, slopes = [] }: FormulaTerm): Grouping {
    const groups = memoize(
      this.#groupings,
      key,
      () => variables.map((variable) => this.#groupsOf(variable)).reduce(combined),
    );
    return slopes.length === 0 ? groups : {
      ...groups,
      slopes: slopes.map((slope) => ({
        name: slope.name,
        values: this.numbers(slope, "absorb a slope in"),
        valuesIn: (other) => this.over(other).numbers(slope, "absorb a slope in"),
      })),
    };
  }

  #groupsOf(variable: Variable): Grouping {
    const levels = this.levels(variable), { codes, count, label } = levels;
    const recode = once(() => recoder(levels, usedLevels(levels)));
    const codesIn = (other: Dataset): Int32Array => recode()(this.over(other).column(variable));
    return { name: variable.name, codes, count, label, slopes: [], codesIn };
  }
}

function combined(first: Grouping, second: Grouping): Grouping {
  const width = second.count;
  const index = indexNumbers(pairNumbers(first.codes, second.codes, width));
  let known: Map<number, number> | undefined;
  return {
    name: `${first.name}^${second.name}`,
    codes: index.codes,
    count: index.count,
    slopes: [],
    label(code) {
      const pair = index.value(code);
      return `${first.label(Math.floor(pair / width))}^${second.label(pair % width)}`;
    },
    codesIn(other) {
      const codes = known ??= new Map(usedLevels(index).map((code) => [index.value(code), code]));
      const pairs = pairNumbers(first.codesIn(other), second.codesIn(other), width);
      return Int32Array.from(pairs, (pair) => codes.get(pair) ?? -1);
    },
  };
}

/** One number for each pair of codes. It is exact, as neither count exceeds the number of rows. */
function pairNumbers(first: Int32Array, second: Int32Array, width: number): Float64Array {
  const pairs = new Float64Array(first.length);
  for (let i = 0; i < pairs.length; i++) {
    pairs[i] = first[i] < 0 || second[i] < 0 ? NaN : first[i] * width + second[i];
  }
  return pairs;
}
