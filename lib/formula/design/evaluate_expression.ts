/** A formula's arithmetic on whole columns in memory. NaN is a missing number. */

import { advisedNote, LeaveoutError, type Note } from "../../common/messages.ts";
import { quotedList, suggestion, withCommas } from "../../common/phrases.ts";
import type { Column, Dataset, NumericColumn } from "../../data/column.ts";
import { hasSpelledLevels } from "../../data/column.ts";
import { columnAt } from "../../data/dataset.ts";
import { indices, valuesAt } from "../../numeric/vectors.ts";
import {
  allowsMissing,
  type BinaryOperator,
  type ChainStep,
  COMPARISONS,
  type Expression,
  type Literal,
  type PeriodWindow,
  type UnaryOperator,
} from "../parse/terms.ts";
import { levelsOf } from "./levels.ts";
import type { Panel } from "./model_frame.ts";

type Operation = (a: number, b: number) => number;

const BINARY: Record<BinaryOperator, Operation> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "^": (a, b) => b === 2 ? a * a : a ** b,
  pmin: Math.min,
  pmax: Math.max,
  "==": (a, b) => Number(a === b),
  "!=": (a, b) => Number(a !== b),
  "<": (a, b) => Number(a < b),
  "<=": (a, b) => Number(a <= b),
  ">": (a, b) => Number(a > b),
  ">=": (a, b) => Number(a >= b),
  "&": (a, b) => Number(a !== 0 && b !== 0),
  "|": (a, b) => Number(a !== 0 || b !== 0),
};

const COMPARING = new Set<string>(COMPARISONS);
const LOGICAL = new Set<string>([...COMPARISONS, "&", "|", "!", "is.na", "%in%"]);
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)Z?)?$/;

const COMPARE_TEXT = "Text can only be compared with text, as in I(state == 'Ohio').";

/** The places that need numbers. Each completes `Cannot … "name"`, and says how to mend text. */
const NUMERIC_USES = {
  "compute with": COMPARE_TEXT,
  "select rows by": COMPARE_TEXT,
  "use the outcome":
    "An outcome is a number. For the share of one level, write I(column == 'level').",
  "regress on": "It was numeric when the model was fitted.",
  "weight by": "A weight is a number, zero or more.",
  "offset by": "An offset is a number.",
  "locate rows by": "A coordinate is a number of degrees, negative in the south and the west.",
  "absorb a slope in": "A slope is a number. For a level for each pair, write a^b.",
  "put a window on": "A window needs periods that are numbers.",
  "count periods in": "Time is a number, or a date such as 2020-01-31, 2020-01 or 2020Q1. " +
    "Number the periods 1, 2, 3… with derive().",
  "summarize": "For the share of one level, derive a column that is true in its rows.",
};
export type NumericUse = keyof typeof NUMERIC_USES;

const TEXT_CODES = new Map<NumericUse, string>([
  ["use the outcome", "text-outcome"],
  ["weight by", "non-numeric-weight"],
  ["count periods in", "text-time"],
]);

/** A value on the way to a result, with what to call it in an error. */
interface Operand {
  readonly column: Column;
  readonly name: string;
  /** Set for text in quotes. */
  readonly literal?: string;
}

/** What an expression is computed on. */
export interface Scope {
  readonly data: Dataset;
  /** The rows whose results matter, if not all do. A stray word in any other is ignored. */
  readonly rows?: Int32Array;
  readonly panel?: Panel;
}

/** Computes an expression for every row. A plain column comes back as it is, uncopied. */
export function evaluateExpression(expression: Expression, scope: Scope, notes: Note[]): Column {
  const { data, rows, panel } = scope, logicOfR = allowsMissing(expression);
  return evaluate(expression).column;

  function evaluate(node: Expression): Operand {
    switch (node.kind) {
      case "column":
        return { column: reread(data.column(node.name, "use"), rows), name: node.name };
      case "number": {
        const values = new Float64Array(data.length).fill(node.value);
        return { column: { type: "number", values }, name: String(node.value) };
      }
      case "text": {
        const codes = new Int32Array(data.length), literal = node.value;
        return { column: { type: "text", codes, levels: [literal] }, name: literal, literal };
      }
      case "unary":
        return result(node.operator, unary(node.operator, evaluate(node.operand)));
      case "in":
        return result("%in%", cellsAmong(evaluate(node.operand), node.values, notes));
      case "window": {
        const periods = numbersOf(evaluate(node.operand), "put a window on");
        return result("window", periods.map((period) => pooled(period, node.window)));
      }
      case "chain":
        return node.steps.reduce(applyStep, evaluate(node.first));
      case "lag":
      case "difference": {
        // A model with a lag and no panel was refused when it was parsed.
        const { kind, operand, back } = node, earlier = panel!.rowsBack(back, data);
        const reached = rows && rowsReached(rows, earlier, kind === "difference");
        const column = evaluateExpression(operand, { ...scope, rows: reached }, notes);
        const name = operand.kind === "column" ? operand.name : `the result of a ${kind}`;
        const lagged = { column: columnAt(column, earlier), name };
        if (kind === "lag") return lagged;
        return result("-", byCell(BINARY["-"], numbersOf({ column, name }), numbersOf(lagged)));
      }
    }
  }

  function applyStep(left: Operand, { operator, operand }: ChainStep): Operand {
    const right = evaluate(operand);
    const [a, b] = COMPARING.has(operator)
      ? comparable(operator, left, right, notes)
      : [numbersOf(left), numbersOf(right)];
    const values = byCell(BINARY[operator], a, b);
    if (logicOfR && (operator === "&" || operator === "|")) {
      const settled = Number(operator === "|");
      const settles = (value: number) => !Number.isNaN(value) && Number(value !== 0) === settled;
      for (let i = 0; i < a.length; i++) if (settles(a[i]) || settles(b[i])) values[i] = settled;
    }
    return result(operator, values);
  }
}

function unary(operator: UnaryOperator, operand: Operand): Float64Array {
  const { column } = operand;
  if (operator === "-") return byCell((a) => -a, numbersOf(operand));
  if (operator === "!") return byCell((a) => Number(a === 0), numbersOf(operand));
  if (operator !== "is.na") return byCell(Math[operator], numbersOf(operand));
  if (column.type === "text") return new Float64Array(column.codes).map((code) => Number(code < 0));
  return column.values.map((value) => Number(Number.isNaN(value)));
}

/** The two sides of a comparison as numbers. Text becomes its place in the sorted text of both. */
function comparable(operator: string, a: Operand, b: Operand, notes: Note[]): Float64Array[] {
  const left = asCompared(a, b.literal), right = asCompared(b, a.literal);
  const sides = [[left, right], [right, left]];
  if (left.column.type !== "text" || right.column.type !== "text") {
    return sides.map(([side, { column, name }]) =>
      side.literal === undefined || column.type === "text"
        ? numbersOf(side)
        : new Float64Array(column.values.length).fill(numberNamed(side.literal, column, name))
    );
  }
  if (operator === "==" || operator === "!=") {
    for (const [side, other] of sides) notes.push(...unmatched(side.literal, other));
  }
  const sorted = [...left.column.levels, ...right.column.levels].sort();
  const ranks = new Map(sorted.map((text, rank) => [text, rank]));
  return [left.column, right.column].map(({ codes, levels }) =>
    valuesAt(Float64Array.from(levels, (text) => ranks.get(text)!), codes)
  );
}

/** Beside text in quotes, "1.1" and "1.10" are compared as they are spelled. */
function asCompared(side: Operand, other?: Literal): Operand {
  if (typeof other !== "string" || !hasSpelledLevels(side.column)) return side;
  const { codes, count, label } = levelsOf(side.column);
  const levels = Array.from({ length: count }, (_, code) => label(code));
  return { ...side, column: { type: "text", codes, levels } };
}

/** As in R, a missing cell is among no values. */
function cellsAmong(operand: Operand, values: readonly Literal[], notes: Note[]): Float64Array {
  const side = asCompared(operand, values[0]), { column, name } = side;
  if (column.type === "text" && typeof values[0] === "string") {
    for (const value of values) notes.push(...unmatched(String(value), side));
    const sought = new Set(values), found = column.levels.map((level) => sought.has(level));
    return new Float64Array(column.codes).map((code) => Number(found[code] === true));
  }
  const cells = numbersOf(side);
  const numberOf = (value: Literal): number =>
    typeof value === "string" ? numberNamed(value, column as NumericColumn, name) : Number(value);
  const sought = new Set(values.map(numberOf));
  return cells.map((cell) => Number(sought.has(cell)));
}

/** The period that one counts as, in a window. */
export function pooled(period: number, { ends: [first, last], except }: PeriodWindow): number {
  if (!Number.isFinite(period) || except.includes(period)) return period;
  return Math.min(last, Math.max(first, period));
}

function result(operator: string, values: Float64Array): Operand {
  const type = LOGICAL.has(operator) ? "boolean" : "number";
  return { column: { type, values }, name: `the result of ${operator}` };
}

/** A function of one column or two, which is missing where either is. */
function byCell(apply: Operation, a: Float64Array, b: Float64Array = a): Float64Array {
  const out = new Float64Array(a.length);
  for (let i = 0; i < out.length; i++) {
    out[i] = Number.isNaN(a[i]) || Number.isNaN(b[i]) ? NaN : apply(a[i], b[i]);
  }
  return out;
}

function unmatched(literal: string | undefined, { column, name }: Operand): Note[] {
  if (literal === undefined || column.type !== "text" || column.levels.includes(literal)) return [];
  return [unmatchedNote(literal, name, column.levels)];
}

/** Text that equals no cell is usually a typo. */
export function unmatchedNote(literal: string, name: string, levels: readonly string[]): Note {
  const caveat = `No row has "${literal}" in "${name}".`;
  return advisedNote("unmatched-text", caveat, suggestion(literal, levels));
}

/** The number that text stands for beside a numeric column: a date, or a labelled value. */
export function numberNamed(text: string, column: NumericColumn, name: string): number {
  const refuse = (reason: string): LeaveoutError =>
    new LeaveoutError("text-in-arithmetic", `Cannot compare "${name}" with '${text}': ${reason}`);
  if (column.type === "date") {
    const [, day, time = "00:00"] = ISO_DATE.exec(text) ?? [];
    const date = new Date(`${day}T${time}Z`);
    // JavaScript would read 30 February as a day in March.
    if (date.toJSON()?.startsWith(day)) return date.getTime();
    throw refuse("write a date as '2020-01-31' or '2020-01-31T12:00'.");
  }
  const labels = [...column.valueLabels ?? []];
  if (labels.length === 0) throw refuse("it holds numbers. Write a number, with no quotes.");
  const matches = labels.filter(([, label]) => label === text);
  if (matches.length === 1) return matches[0][0];
  if (matches.length > 1) throw refuse("several values have that label. Write the number.");
  throw refuse(`no value has that label. ${suggestion(text, labels.map(([, label]) => label))}`);
}

/** A column of numbers with stray words is numeric again if those lie outside the given rows. */
function reread(column: Column, rows?: Int32Array): Column {
  if (!rows || column.type !== "text" || !column.stray || !column.reread) return column;
  const codes = new Int32Array(column.codes.length).fill(-1);
  for (const row of rows) codes[row] = column.codes[row];
  return column.reread(codes);
}

/** The rows that a lag reads for some rows, and for a difference those rows too. */
function rowsReached(rows: Int32Array, earlier: Int32Array, withOwn: boolean): Int32Array {
  const reached = new Uint8Array(earlier.length);
  for (const row of rows) {
    if (earlier[row] >= 0) reached[earlier[row]] = 1;
    if (withOwn) reached[row] = 1;
  }
  return indices(earlier.length).filter((row) => reached[row]);
}

/** A column's numbers, or an error that says why it has none for this use. */
export function numbersOf(operand: Operand, use: NumericUse = "compute with"): Float64Array {
  const { column, name } = operand, code = TEXT_CODES.get(use) ?? "text-in-arithmetic";
  const refusal = (held: string): LeaveoutError =>
    new LeaveoutError(code, `Cannot ${use} "${name}": it holds ${held}. ${NUMERIC_USES[use]}`);
  if (column.type === "date" && (use === "weight by" || use === "put a window on")) {
    throw refusal("dates");
  }
  if (column.type !== "text") return column.values;
  if (column.stray !== undefined) {
    const { row, value, reason } = column.stray;
    const mend = column.stray.mend ??
      (reason === undefined
        ? `Correct the cell, leave it out with where(), or list it in readData's option "missing".`
        : `If the cells are quantities, convert them, or set readData's option "types" or "decimal".`);
    throw new LeaveoutError(
      "stray-text",
      `Cannot ${use} "${name}": it looks numeric, but data row ${withCommas(row + 1)} has ` +
        `"${value}"${reason === undefined ? "" : `, which ${reason}`}. ${mend} For categories ` +
        "among the regressors, write factor() around the column.",
    );
  }
  if (column.codes.every((code) => code < 0)) return new Float64Array(column.codes).fill(NaN);
  throw refusal(`text, such as ${quotedList(column.levels.slice(0, 2))}`);
}
