import { LIMITS, Scanner } from "./scanner.ts";
import {
  type BinaryOperator,
  type ChainStep,
  COMPARISONS,
  type Expression,
  FUNCTIONS,
} from "./terms.ts";

const TRUTH = new Map([["TRUE", 1], ["true", 1], ["FALSE", 0], ["false", 0]]);

/** What to write in place of an operator from R or JavaScript. */
const FOREIGN_OPERATORS = new Map([
  ["=", "Write == to compare."],
  ["===", "Write ==."],
  ["!==", "Write !=."],
  ["&&", "Write &."],
  ["||", "Write |."],
  ["**", "Write ^."],
  ["%in%", "Write x == 'a' | x == 'b'."],
]);

/** Parses arithmetic, comparisons and logic, with R's precedence. */
export function parseExpression(scanner: Scanner): Expression {
  const expression = chain(scanner, ["|"], () => chain(scanner, ["&"], () => negation(scanner)));
  if (scanner.sees(...FOREIGN_OPERATORS.keys())) {
    const { value } = scanner.next;
    throw scanner.fault(`"${value}" is not an operator here. ${FOREIGN_OPERATORS.get(value)}`);
  }
  return expression;
}

/** Parses a column's name, or one call such as `log(x + 1)` or `I(x > 0)`. */
export function parseColumnOrCall(scanner: Scanner): Expression {
  if (scanner.seesNameBefore("(")) return call(scanner);
  const { kind, value } = scanner.next;
  if (kind === "name" && /^\.+$/.test(value)) {
    throw scanner.fault(
      `"${value}" for all other columns is not supported. Name them, or spread a list: .x(...names).`,
    );
  }
  if (kind === "text") {
    throw scanner.fault(`a column's name goes in backticks, not quotes: \`${value}\`.`);
  }
  if (kind !== "name" && kind !== "quoted") throw scanner.unexpected("a column");
  scanner.take();
  return { kind: "column", name: value };
}

function chain(
  scanner: Scanner,
  operators: readonly BinaryOperator[],
  parseOperand: () => Expression,
): Expression {
  const first = parseOperand();
  const steps: ChainStep[] = [];
  for (;;) {
    const operator = operators.find((symbol) => scanner.accept(symbol));
    if (operator === undefined) return steps.length === 0 ? first : { kind: "chain", first, steps };
    steps.push({ operator, operand: parseOperand() });
  }
}

function negation(scanner: Scanner): Expression {
  if (!scanner.accept("!")) return comparison(scanner);
  return { kind: "unary", operator: "!", operand: scanner.nested(() => negation(scanner)) };
}

function comparison(scanner: Scanner): Expression {
  const sum = () => chain(scanner, ["+", "-"], () => chain(scanner, ["*", "/"], signed(scanner)));
  const first = sum();
  const operator = COMPARISONS.find((symbol) => scanner.accept(symbol));
  if (operator === undefined) return first;
  const operand = sum();
  if (scanner.sees(...COMPARISONS)) {
    throw scanner.fault("comparisons do not chain. Write a < x & x < b.");
  }
  return { kind: "chain", first, steps: [{ operator, operand }] };
}

/** The parser of a power with any sign before it: -x^2 is -(x^2), and x^-1 is allowed. */
function signed(scanner: Scanner): () => Expression {
  return function parse(): Expression {
    if (scanner.accept("+")) return scanner.nested(parse);
    if (scanner.accept("-")) {
      return { kind: "unary", operator: "-", operand: scanner.nested(parse) };
    }
    const first = atom(scanner);
    if (!scanner.accept("^")) return first;
    return { kind: "chain", first, steps: [{ operator: "^", operand: scanner.nested(parse) }] };
  };
}

function atom(scanner: Scanner): Expression {
  const { kind, value } = scanner.next;
  if (scanner.accept("(")) return restOfParentheses(scanner);
  if (kind === "number") return { kind, value: Number(scanner.take().value) };
  if (kind === "text") return { kind, value: scanner.take().value };
  const named = scanner.seesInfinity() ? Infinity : kind === "name" ? TRUTH.get(value) : undefined;
  if (named === undefined) return parseColumnOrCall(scanner);
  scanner.take();
  return { kind: "number", value: named };
}

function call(scanner: Scanner): Expression {
  const name = scanner.next.value;
  if (name === "l" || name === "f" || name === "d") return shift(scanner);
  const operator = FUNCTIONS.find((known) => known === name);
  if (operator === undefined && name !== "I") {
    throw scanner.fault(`${name}() is not supported here. ${functionAdvice(name)}`);
  }
  scanner.take();
  scanner.expect("(");
  const operand = restOfParentheses(scanner);
  return operator === undefined ? operand : { kind: "unary", operator, operand };
}

/** Parses `l(x, 1)`, `f(x, 1)` or `d(x, 1)`. */
function shift(scanner: Scanner): Expression {
  const name = scanner.take().value;
  scanner.expect("(");
  const operand = scanner.nested(() => parseExpression(scanner));
  let periods = 1;
  if (scanner.accept(",")) {
    scanner.acceptLabel(name === "f" ? "lead" : "lag", "k");
    periods = parsePeriods(scanner);
  }
  if (scanner.sees(",")) {
    throw scanner.fault(`${name}() takes a column and its periods, as in ${name}(x, 1:3).`);
  }
  scanner.expect(")");
  const back = name === "f" ? 0 - periods : periods;
  return { kind: name === "d" ? "difference" : "lag", operand, back };
}

function restOfParentheses(scanner: Scanner): Expression {
  const inner = scanner.nested(() => parseExpression(scanner));
  if (scanner.sees(",")) {
    throw scanner.fault("only i(), l(), f(), d() and sunab() take more than one argument.");
  }
  scanner.expect(")");
  return inner;
}

/**
 * Parses how far a lag goes: `2`, `1:3` or `c(1, 4)`. Of several it gives the first, and leaves
 * the rest to `forEachLag`.
 */
function parsePeriods(scanner: Scanner): number {
  const { start } = scanner.next;
  const [values, typed] = scanner.spelled(() => list(scanner));
  if (values.length > LIMITS.range) throw tooMany(scanner);
  if (scanner.ranges?.length === 0 && /[:c]/.test(typed)) {
    scanner.ranges.push({ values, start, end: start + typed.length });
  } else if (values.length > 1) {
    throw scanner.fault(
      "only a regressor or an instrument can have a range of lags, and only one. Give one number.",
      start,
    );
  }
  return values[0];
}

/** Parses a term. With a range in it, that is a term for each lag, named as if it had been typed. */
export function forEachLag<Result>(
  scanner: Scanner,
  parse: (scanner: Scanner) => Result,
): Result[] {
  const from = scanner.next.start;
  scanner.ranges = [];
  const [first, typed] = scanner.spelled(() => parse(scanner));
  const [range] = scanner.ranges;
  scanner.ranges = undefined;
  if (range === undefined) return [first];
  const [before, after] = [typed.slice(0, range.start - from), typed.slice(range.end - from)];
  return range.values.map((value) => parse(new Scanner(before + value + after, scanner.data)));
}

function list(scanner: Scanner): number[] {
  if (!scanner.seesCall("c")) return run(scanner);
  scanner.take();
  scanner.expect("(");
  const values: number[] = [];
  do values.push(...run(scanner)); while (values.length <= LIMITS.range && scanner.accept(","));
  if (values.length <= LIMITS.range) scanner.expect(")");
  return values;
}

function run(scanner: Scanner): number[] {
  const first = whole(scanner);
  const span = scanner.accept(":") ? whole(scanner) - first : 0;
  if (Math.abs(span) >= LIMITS.range) throw tooMany(scanner);
  return Array.from({ length: Math.abs(span) + 1 }, (_, i) => first + Math.sign(span) * i);
}

function whole(scanner: Scanner): number {
  const negative = scanner.accept("-");
  const value = Number(scanner.next.value);
  if (scanner.next.kind !== "number" || !Number.isSafeInteger(value)) {
    throw scanner.fault("a lag is a whole number of periods, as in l(x, 1) or l(x, 1:3).");
  }
  scanner.take();
  return negative ? 0 - value : value;
}

function tooMany(scanner: Scanner): Error {
  return scanner.tooLarge(`has more than ${LIMITS.range} lags in one range. Use fewer.`);
}

export const PANEL = 'and name the unit and the time with .panel("unit", "time").';
const DERIVE = "Add the values to the data as a column, with derive().";

const ADVICE: readonly (readonly [RegExp, string])[] = [
  [/^(factor|i)$/, "It makes a whole term, so write it outside any other function."],
  [/^sunab$/, "It stands alone among the regressors: y ~ sunab(cohort, year) | unit + year."],
  [/^poly$/, "Write the powers out: x + I(x^2) + I(x^3)."],
  [/^(as\.factor|as\.character|ordered|C)$/, "Write factor(column)."],
  [/^relevel$/, "Write i(column, ref = level)."],
  [/^interaction$/, "Write a:b for regressors, or a^b for an absorbed effect."],
  [/^(as\.numeric|as\.integer|ifelse)$/, "A comparison is already 0 or 1: write I(x > 0)."],
  [/^offset$/, 'Give it to the model: .offset("log(exposure)").'],
  [/^(ln|Log|LOG)$/, "Write log(x)."],
  [/^log1p$/, "Write log(1 + x)."],
  [/^log(2|10)$/, "Divide by the log of the base: I(log(x) / log(10))."],
  [/^(c|cbind|c?sw0?|mvsw)$/, "Fit one model at a time, and put them side by side with compare()."],
  [/^(L|lag|shift)$/, `Write l(x, 1), ${PANEL}`],
  [/^(F|lead)$/, `Write f(x, 1), ${PANEL}`],
  [/^(D|diff)$/, `Write d(x, 1), ${PANEL}`],
  [/^(is\.na|missing|complete\.cases)$/, 'To keep the rows that have x, write .where("x == x").'],
  [/^scale$/, DERIVE],
];

/** What to write in place of a function that R or fixest has and leaveout lacks. */
function functionAdvice(name: string): string {
  const advice = ADVICE.find(([pattern]) => pattern.test(name))?.[1];
  return advice ??
    `The functions are ${FUNCTIONS.join(", ")}, factor, i, I, l, f, d and sunab. ${DERIVE}`;
}
