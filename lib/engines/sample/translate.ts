/** A formula's arithmetic as SQL that gives what `evaluateExpression` gives in memory. */

import { LeaveoutError, type Note, tooLarge } from "../../common/messages.ts";
import { numberNamed } from "../../formula/design/evaluate_expression.ts";
import {
  allowsMissing,
  type BinaryOperator,
  COMPARISONS,
  type Expression,
  type Literal,
  type PeriodWindow,
  type UnaryOperator,
} from "../../formula/parse/terms.ts";
import type { ScanSource, SourceColumn } from "../drivers/engine.ts";
import { anyOf, type Dialect, DIALECTS, not, numberSql } from "../sql.ts";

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
  readonly sql: string;
}

/** Guards repeat their operands, so deep nesting multiplies the length. */
const MOST_CHARACTERS = 200_000;

/** The expressions must have passed in memory on the same types, which words any refusal. */
export class Translator {
  readonly dialect: Dialect;
  /** What the expressions so far have looked for. */
  readonly textTests = new Map<string, TextTest>();
  /** The columns of possibly long whole numbers that they have tested for equality. */
  readonly equated: SourceColumn[] = [];
  readonly #columns: ReadonlyMap<string, SourceColumn>;

  constructor({ engine, columns }: ScanSource) {
    this.dialect = DIALECTS[engine];
    this.#columns = new Map(columns.map((column) => [column.name, column]));
  }

  value(node: Expression, logicOfR: boolean = allowsMissing(node)): SqlValue {
    const inner = (operand: Expression): SqlValue => this.value(operand, logicOfR);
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
        if (column.unreadable !== undefined) throw unreadableColumn(column);
        return { sql: column.sql, type: column.type, column };
      }
      case "number":
        return this.#literal(node.value);
      case "text":
        return { sql: this.dialect.text(node.value), type: "text", literal: node.value };
      case "unary":
        return bounded(this.#unary(node.operator, inner(node.operand)));
      case "in":
        return bounded(this.#among(inner(node.operand), node.values));
      case "window":
        return bounded(this.#pooled(inner(node.operand), node.window));
      case "chain": {
        const first = inner(node.first), steps = node.steps.map(({ operand }) => inner(operand));
        const apply = (left: SqlValue, right: SqlValue, i: number): SqlValue =>
          bounded(this.#binary(node.steps[i].operator, left, right));
        const value = steps.reduce(apply, first);
        const operator = node.steps[0]?.operator;
        if (!logicOfR || (operator !== "&" && operator !== "|")) return value;
        const settled = operator === "|" ? "1e0" : "0e0";
        const settles = anyOf([first, ...steps].map((side) => `${this.#truth(side)} = ${settled}`));
        const sql = `CASE WHEN ${settles} THEN ${settled} ELSE ${value.sql} END`;
        return bounded({ ...value, sql });
      }
      default:
        throw new Error("A lag has no SQL, and should have been refused.");
    }
  }

  #looksFor(column: SourceColumn, literal: string): void {
    const sql = `${column.sql} = ${this.dialect.text(literal)}`;
    this.textTests.set(sql, { column, literal, sql });
  }

  #literal(value: number): SqlValue {
    return number(numberSql(value, this.dialect));
  }

  #unary(operator: UnaryOperator, operand: SqlValue): SqlValue {
    const { sql } = operand;
    if (operator === "!") return { sql: `(1e0 - ${this.#truth(operand)})`, type: "boolean" };
    if (operator === "is.na") return indicator(isMissing(operand));
    if (operator === "log1p") return number(this.#log1p(sql));
    if (operator === "asinh") return number(this.#asinh(sql));
    // A coordinator would pass on -(-x) as --x, which is a comment.
    if (operator === "-") return number(`(-1e0 * ${sql})`);
    if (operator === "log" || operator === "sqrt" || operator === "exp") {
      return number(this.dialect[operator](sql));
    }
    return number(`${operator}(${sql})`);
  }

  /** Not every engine has it. Kahan's form undoes the rounding of 1 + x. */
  #log1p(x: string): string {
    const sum = `(1e0 + ${x})`, { infinity, log } = this.dialect;
    return `CASE WHEN ${sum} = 1 OR ${x} = ${infinity} THEN ${x} ` +
      `ELSE ${log(sum)} * (${x} / (${sum} - 1e0)) END`;
  }

  /** log(x + √(1 + x²)), in a form that neither cancels near zero nor overflows. */
  #asinh(x: string): string {
    const size = `abs(${x})`;
    const beyondOne = `(${size} + ${size} / (1e0 / ${size} + sqrt(1e0 + 1e0 / (${x} * ${x}))))`;
    return `(CASE WHEN ${x} < 0 THEN -1e0 ELSE 1e0 END * ` +
      `CASE WHEN ${size} < 1e-8 THEN ${size} ELSE ${this.#log1p(beyondOne)} END)`;
  }

  #among({ sql, type, column }: SqlValue, values: readonly Literal[]): SqlValue {
    if (column?.digits) this.equated.push(column);
    const listed = values.map((value) => {
      if (typeof value !== "string") return numberSql(Number(value), this.dialect);
      if (type !== "text") return this.#numberNamed(value, type).sql;
      if (column) this.#looksFor(column, value);
      return this.dialect.text(value);
    });
    // Empty text is missing, and a set of doubles may tell 0 from −0.
    return indicator(
      type === "text" ? `${sql} != '' AND ${sql} IN (${listed})` : `(${sql} + 0e0) IN (${listed})`,
    );
  }

  #pooled({ sql }: SqlValue, { ends, except }: PeriodWindow): SqlValue {
    const literal = (value: number): string => numberSql(value, this.dialect);
    const [first, last] = ends.map(literal);
    const stays = [not(`isFinite(${sql})`), ...except.map((v) => `${sql} = ${literal(v)}`)];
    const pooled = `least(${last}, greatest(${first}, ${sql}))`;
    return number(`CASE WHEN ${anyOf(stays)} THEN ${sql} ELSE ${pooled} END`);
  }

  #numberNamed(text: string, type: Exclude<SqlValue["type"], "text">): SqlValue {
    return this.#literal(numberNamed(text, { type, values: new Float64Array(0) }, ""));
  }

  #binary(operator: BinaryOperator, left: SqlValue, right: SqlValue): SqlValue {
    if (COMPARISONS.some((own) => own === operator)) return this.#comparison(operator, left, right);
    if (operator === "^") return this.#power(left, right);
    if (operator === "pmin" || operator === "pmax") {
      const missing = anyOf([left, right].map(isMissing));
      const extreme = `${operator === "pmin" ? "least" : "greatest"}(${left.sql}, ${right.sql})`;
      return number(`CASE WHEN ${missing} THEN ${this.dialect.nan} ELSE ${extreme} END`);
    }
    if (operator !== "&" && operator !== "|") {
      return number(`(${left.sql} ${operator} ${right.sql})`);
    }
    // As arithmetic on 0 and 1, a missing operand makes the result missing, which SQL's would not.
    const [a, b] = [this.#truth(left), this.#truth(right)];
    const sql = operator === "&" ? `(${a} * ${b})` : `(1e0 - (1e0 - ${a}) * (1e0 - ${b}))`;
    return { sql, type: "boolean" };
  }

  #truth(value: SqlValue): string {
    return (value.type === "boolean" ? value : this.#comparison("!=", value, this.#literal(0))).sql;
  }

  #comparison(operator: BinaryOperator, left: SqlValue, right: SqlValue): SqlValue {
    const { nan } = this.dialect, isEquality = operator === "==" || operator === "!=";
    const sides = [[left, right], [right, left]].map(([side, other]) => {
      const { literal } = side, { column, type } = other;
      if (isEquality && column?.digits) this.equated.push(column);
      if (literal === undefined) return side;
      if (type !== "text") return this.#numberNamed(literal, type);
      if (column && isEquality) this.#looksFor(column, literal);
      return side;
    });
    const missing = sides.filter(({ literal }) => literal === undefined).map(isMissing);
    const holds = `${sides[0].sql} ${operator === "==" ? "=" : operator} ${sides[1].sql}`;
    const sql = `CASE WHEN ${anyOf(missing)} THEN ${nan} WHEN ${holds} THEN 1e0 ELSE 0e0 END`;
    return { sql, type: "boolean" };
  }

  /** C's pow gives 1 for NaN⁰, 1^NaN and 1^∞, where JavaScript's has no answer. */
  #power({ sql: base }: SqlValue, { sql: exponent }: SqlValue): SqlValue {
    const { nan } = this.dialect;
    if (exponent === this.#literal(2).sql) return number(`(${base} * ${base})`);
    const undefinedAt = [`isNaN(${base})`, `(abs(${base}) = 1 AND NOT isFinite(${exponent}))`];
    return number(`CASE WHEN ${anyOf(undefinedAt)} THEN ${nan} ELSE pow(${base}, ${exponent}) END`);
  }
}

export function isMissing({ sql, type }: SqlValue): string {
  return type === "text" ? `(${sql} = '')` : `isNaN(${sql})`;
}

/** What to group by. Adding zero makes one level of 0 and −0. */
export function levelSql({ sql, type }: SqlValue): string {
  return type === "text" ? sql : `(${sql} + 0e0)`;
}

function number(sql: string): SqlValue {
  return { sql, type: "number" };
}

function indicator(condition: string): SqlValue {
  return { sql: `CASE WHEN ${condition} THEN 1e0 ELSE 0e0 END`, type: "boolean" };
}

export function unreadableColumn({ name, unreadable }: SourceColumn): LeaveoutError {
  return new LeaveoutError("engine-failed", `Cannot read the column "${name}". ${unreadable}`);
}

export function unreadableNotes(columns: readonly SourceColumn[]): Note[] {
  return columns.filter(({ unreadable }) => unreadable)
    .map((column) => ({ code: "unreadable-column", message: unreadableColumn(column).message }));
}

function bounded(value: SqlValue): SqlValue {
  if (value.sql.length <= MOST_CHARACTERS) return value;
  const fact = "An expression is too long or too deeply nested to send to an engine";
  throw tooLarge(fact, "Store it as a column.");
}
