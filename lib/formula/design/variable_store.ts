/** A formula's variables on one dataset, as numbers, as levels and as groups of rows. */

import type { Note } from "../../common/note.ts";
import type { Column, Dataset } from "../../data/column.ts";
import { type FormulaTerm, keyOf, type Variable } from "../parse/terms.ts";
import { evaluateExpression, numbersOf, type Refusal, type Scope } from "./evaluate_expression.ts";
import { indexNumbers, type Levels, levelsOf, recoder, usedLevels } from "./levels.ts";
import type { Grouping } from "./model_frame.ts";

/** Evaluates variables on one dataset, each once however many terms use it. */
export class VariableStore {
  readonly #scope: Scope;
  /** What evaluating has noticed so far. */
  readonly notes: Note[] = [];
  readonly #columns = new Map<string, Column>();
  readonly #levels = new Map<Column, Levels>();

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  /** A store for other data, whose lags go by the same steps. */
  over(other: Dataset): VariableStore {
    return new VariableStore({ data: other, panel: this.#scope.panel?.over(other) });
  }

  column({ expression }: Pick<Variable, "expression">): Column {
    const key = keyOf(expression);
    const column = this.#columns.get(key) ??
      evaluateExpression(expression, this.#scope, this.notes);
    this.#columns.set(key, column);
    return column;
  }

  numbers(variable: Variable, refusal: Refusal): Float64Array {
    return numbersOf(this.column(variable), variable.name, refusal);
  }

  levels(variable: Variable): Levels {
    const column = this.column(variable);
    const levels = this.#levels.get(column) ?? levelsOf(column);
    this.#levels.set(column, levels);
    return levels;
  }

  /** Whether a regressor is coded as dummies. Numbers with a stray word are not. */
  isCategorical(variable: Variable): boolean {
    const column = this.column(variable);
    return variable.factor !== undefined || (column.type === "text" && column.stray === undefined);
  }

  /** Whether making levels has already shown that the column has no gap, which spares a scan. */
  knownComplete(column: Column): boolean {
    return this.#levels.get(column)?.complete ?? false;
  }
}

const TEXT_SLOPE: Refusal = {
  code: "text-in-arithmetic",
  purpose: "absorb a slope in",
  mend: "A slope is a number. For a level for each pair, write a^b.",
};

/** The groups of rows that agree on every variable of a term. */
export function groupingOf(term: FormulaTerm, store: VariableStore): Grouping {
  return term.variables.map((variable) => single(variable, store)).reduce(combined);
}

/** An effect's grouping, with the slopes that it absorbs. */
export function withAbsorbedSlopes(
  grouping: Grouping,
  { slopes = [] }: FormulaTerm,
  store: VariableStore,
): Grouping {
  if (slopes.length === 0) return grouping;
  return {
    ...grouping,
    slopes: slopes.map((slope) => ({
      name: slope.name,
      values: store.numbers(slope, TEXT_SLOPE),
      valuesIn: (other) => store.over(other).numbers(slope, TEXT_SLOPE),
    })),
  };
}

function single(variable: Variable, store: VariableStore): Grouping {
  const levels = store.levels(variable);
  let recode: ReturnType<typeof recoder> | undefined;
  return {
    name: variable.name,
    codes: levels.codes,
    count: levels.count,
    label: levels.label,
    slopes: [],
    codesIn(other) {
      recode ??= recoder(levels, usedLevels(levels));
      return recode(store.over(other).column(variable));
    },
  };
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
