import type { Column, Dataset } from "../../data/column.ts";
import type { Note } from "../../common/note.ts";
import { evaluateExpression, type Scope } from "./evaluate_expression.ts";
import { type Levels, levelsOf } from "./levels.ts";
import { keyOf } from "../parse/expression.ts";
import { numbersOf, type Refusal } from "./numbers_of.ts";
import type { Variable } from "../parse/variable.ts";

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
