/** A formula's arithmetic as SQL that gives what `evaluateExpression` gives in memory. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { numberNamed } from "../../formula/design/evaluate_expression.ts";
import type { BinaryOperator, Expression, UnaryOperator } from "../../formula/parse/terms.ts";
import type { ScanSource, SourceColumn } from "../drivers/engine.ts";
import { anyOf, type Dialect, DIALECTS, numberSql } from "../sql.ts";

/** SQL for a double that is NaN where missing, or for text that is empty there. Never NULL. */
export interface SqlValue {
  readonly sql: string;
  readonly type: SourceColumn["type"];
  /** Set for a plain column. */
  readonly column?: SourceColumn;
  /** Set for text in quotes. */
  readonly literal?: string;
}

/** Text in quotes that a column is tested for. */
export interface TextTest {
  readonly column: SourceColumn;
  readonly literal: string;
}

/** Guards repeat their operands, so deep nesting multiplies the length. */
const MOST_CHARACTERS = 200_000;

const COMPARISONS: Partial<Record<BinaryOperator, string>> = {
  "==": "=",
  "!=": "!=",
  "<": "<",
  "<=": "<=",
  ">": ">",
  ">=": ">=",
};

/** The expressions must have passed in memory on the same types, which words any refusal. */
export class Translator {
  readonly dialect: Dialect;
  /** What the expressions so far have looked for. */
  readonly textTests: TextTest[] = [];
  /** The columns of possibly long whole numbers that they have tested for equality. */
  readonly equated: SourceColumn[] = [];
  readonly #columns: ReadonlyMap<string, SourceColumn>;

  constructor({ engine, columns }: ScanSource) {
    this.dialect = DIALECTS[engine];
    this.#columns = new Map(columns.map((column) => [column.name, column]));
  }

  value(node: Expression): SqlValue {
    switch (node.kind) {
      case "column": {
        const column = this.#columns.get(node.name)!;
        if (column.lackedBy !== undefined) {
          throw new LeaveoutError(
            "unknown-column",
            `The file "${column.lackedBy}" has no column "${column.name}", so all of its rows would ` +
              "be lost. Check its header, or scan a glob that leaves it out.",
          );
        }
        return { sql: column.sql, type: column.type, column };
      }
      case "number":
        return this.#number(node.value);
      case "text":
        return { sql: this.dialect.text(node.value), type: "text", literal: node.value };
      case "unary":
        return bounded(this.#unary(node.operator, this.value(node.operand)));
      case "chain":
        return node.steps.reduce(
          (left, { operator, operand }) =>
            bounded(this.#binary(operator, left, this.value(operand))),
          this.value(node.first),
        );
      default:
        throw new Error("A lag has no SQL, and should have been refused.");
    }
  }

  isMissing({ sql, type }: SqlValue): string {
    return type === "text" ? `(${sql} = '')` : this.dialect.isNan(sql);
  }

  #number(value: number): SqlValue {
    return { sql: numberSql(value, this.dialect), type: "number" };
  }

  #unary(operator: UnaryOperator, operand: SqlValue): SqlValue {
    const { sql } = operand, number = (sql: string): SqlValue => ({ sql, type: "number" });
    if (operator === "!") return { sql: `(1e0 - ${this.#truth(operand)})`, type: "boolean" };
    // A coordinator would pass on -(-x) as --x, which is a comment.
    if (operator === "-") return number(`(-1e0 * ${sql})`);
    if (operator === "log" || operator === "sqrt") return number(this.dialect[operator](sql));
    return number(`${operator}(${sql})`);
  }

  #binary(operator: BinaryOperator, left: SqlValue, right: SqlValue): SqlValue {
    if (operator in COMPARISONS) return this.#comparison(operator, left, right);
    if (operator === "^") return this.#power(left, right);
    if (operator !== "&" && operator !== "|") {
      return { sql: `(${left.sql} ${operator} ${right.sql})`, type: "number" };
    }
    // As arithmetic on 0 and 1, a missing operand makes the result missing, which SQL's would not.
    const [a, b] = [this.#truth(left), this.#truth(right)];
    const sql = operator === "&" ? `(${a} * ${b})` : `(1e0 - (1e0 - ${a}) * (1e0 - ${b}))`;
    return { sql, type: "boolean" };
  }

  #truth(value: SqlValue): string {
    return (value.type === "boolean" ? value : this.#comparison("!=", value, this.#number(0))).sql;
  }

  #comparison(operator: BinaryOperator, left: SqlValue, right: SqlValue): SqlValue {
    const { nan } = this.dialect, isEquality = operator === "==" || operator === "!=";
    const sides = [[left, right], [right, left]].map(([side, other]) => {
      const { literal } = side, { column, type } = other;
      if (isEquality && column?.digits) this.equated.push(column);
      if (literal === undefined) return side;
      if (type !== "text") {
        return this.#number(numberNamed(literal, { type, values: new Float64Array(0) }, ""));
      }
      if (column && isEquality) this.textTests.push({ column, literal });
      return side;
    });
    const missing = sides.filter(({ literal }) => literal === undefined)
      .map((side) => this.isMissing(side));
    const holds = `${sides[0].sql} ${COMPARISONS[operator]} ${sides[1].sql}`;
    const sql = `CASE WHEN ${anyOf(missing)} THEN ${nan} WHEN ${holds} THEN 1e0 ELSE 0e0 END`;
    return { sql, type: "boolean" };
  }

  /** C's pow gives 1 for NaN⁰, 1^NaN and 1^∞, where JavaScript's has no answer. */
  #power({ sql: base }: SqlValue, { sql: exponent }: SqlValue): SqlValue {
    const { nan, isNan, isFinite } = this.dialect;
    if (exponent === this.#number(2).sql) return { sql: `(${base} * ${base})`, type: "number" };
    const undefinedAt = [isNan(base), `(abs(${base}) = 1 AND NOT ${isFinite(exponent)})`];
    const sql = `CASE WHEN ${anyOf(undefinedAt)} THEN ${nan} ELSE pow(${base}, ${exponent}) END`;
    return { sql, type: "number" };
  }
}

function bounded(value: SqlValue): SqlValue {
  if (value.sql.length <= MOST_CHARACTERS) return value;
  throw new LeaveoutError(
    "too-large",
    "An expression is too long or too deeply nested to send to an engine. Store it as a column.",
  );
}
