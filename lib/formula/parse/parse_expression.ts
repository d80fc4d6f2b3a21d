/** One operand of a term: a column, arithmetic with R's precedence, `factor`, `i` or `sunab`. */

import { ifDefined } from "../../common/messages.ts";
import { LIMITS, type Parser, Scanner } from "./scanner.ts";
import type {
  BinaryOperator,
  ChainStep,
  Expression,
  FormulaTerm,
  Literal,
  PeriodWindow,
  Variable,
} from "./terms.ts";
import { columnsOf, columnVariable, COMPARISONS, FUNCTIONS, keyOf, variableOf } from "./terms.ts";

const CONSTANTS = new Map(
  Object.entries({ TRUE: 1, true: 1, FALSE: 0, false: 0, Inf: Infinity, Infinity }),
);

/** What to write in place of an operator from R or JavaScript. */
const FOREIGN_OPERATORS = { "=": "==", "===": "==", "!==": "!=", "&&": "&", "||": "|", "**": "^" };

export const NAME_THE_PANEL = 'and name the unit and the time with .panel("unit", "time").';
const TOO_MANY = `has more than ${LIMITS.range} lags or values in one range. Use fewer.`;
const DERIVE = "Add the values to the data as a column, with derive().";

/** What to write in place of a function that R, fixest or Stata has. */
const FUNCTION_ADVICE: readonly (readonly [RegExp, string])[] = [
  [/^(factor|i)$/, "It makes a whole term, so write it outside any other function."],
  [/^sunab$/, "It stands alone among the regressors: y ~ sunab(cohort, year) | unit + year."],
  [/^poly$/, "Write the powers out: x + I(x^2) + I(x^3)."],
  [/^(as\.factor|as\.character|ordered|C)$/, "Write factor(column)."],
  [/^relevel$/, "Write i(column, ref = level)."],
  [/^interaction$/, "Write a:b for regressors, or a^b for an absorbed effect."],
  [/^(as\.numeric|as\.integer|ifelse)$/, "A comparison is already 0 or 1: write I(x > 0)."],
  [/^offset$/, 'Give it to the model: .offset("log(exposure)").'],
  [/^(ln|Log|LOG)$/, "Write log(x)."],
  [/^(min|max)$/, "For each row's least or greatest, write pmin(a, b) or pmax(a, b)."],
  [/^inlist$/, "Write I(x %in% c(1, 2))."],
  [/^log(2|10)$/, "Divide by the log of the base: I(log(x) / log(10))."],
  [/^(c|cbind|c?sw0?|mvsw)$/, "Fit one model at a time, and put them side by side with compare()."],
  [/^(L|lag|shift)$/, `Write l(x, 1), ${NAME_THE_PANEL}`],
  [/^(F|lead)$/, `Write f(x, 1), ${NAME_THE_PANEL}`],
  [/^(D|diff)$/, `Write d(x, 1), ${NAME_THE_PANEL}`],
  [/^(missing|mi|complete\.cases)$/, "Write is.na(x), or !is.na(x)."],
  [/^scale$/, DERIVE],
];

/** Parses one operand. With a range of lags, that is a term for each, named as if it were typed. */
export function parseOperand(
  scanner: Scanner,
  termOf: (factors: Variable[]) => FormulaTerm,
): FormulaTerm[] {
  if (scanner.accept("sunab", "(")) return [restOfSunab(scanner)];
  const parse: Parser<FormulaTerm> = (each) => termOf(parseVariables(each));
  scanner.ranges = [];
  const { result, typed, start } = scanner.spelled(parse), [range] = scanner.ranges;
  scanner.ranges = undefined;
  if (range === undefined) return [result];
  const [before, after] = [typed.slice(0, range.start - start), typed.slice(range.end - start)];
  return range.values.map((value) => parse(new Scanner(before + value + after, scanner.data)));
}

/** Parses arithmetic that reads some column: an outcome, a weight, or an argument of `i()`. */
export function parseArithmetic(
  scanner: Scanner,
  parse: Parser<Expression> = parseExpression,
): Variable {
  const { result: expression, typed, start } = scanner.spelled(parse);
  if (columnsOf(expression).length > 0) return variableOf(expression, typed);
  const advice = "An unusual name goes in `backticks`.";
  throw scanner.fault(`${typed} is a constant, and a column is needed. ${advice}`, start);
}

/** Parses one variable, or two for fixest's `i(year, treated)`. */
export function parseVariables(scanner: Scanner): Variable[] {
  if (scanner.accept("i", "(")) return restOfI(scanner);
  if (!scanner.accept("factor", "(")) return [parseArithmetic(scanner, parseColumnOrCall)];
  const { expression, name } = parseArithmetic(scanner);
  scanner.refuse([","], "factor() takes one argument. For a base, write i(column, ref = level).");
  scanner.expect(")");
  return [variableOf(expression, name, { references: [] })];
}

/** Parses the arguments of `i(year, treated, ref = 1988, window = c(1985, 1995))`. */
function restOfI(scanner: Scanner): Variable[] {
  const { expression: operand, name } = parseArithmetic(scanner);
  let partner: Variable | undefined, references: Literal[] | undefined;
  let ends: PeriodWindow["ends"] | undefined;
  while (scanner.accept(",")) {
    const isColumn = ["name", "quoted"].includes(scanner.next.kind) && !scanner.seesNameBefore("=");
    if (isColumn && !partner) partner = parseArithmetic(scanner);
    else if (!ends && scanner.accept("window", "=")) ends = windowEnds(scanner);
    else if (!references && scanner.accept("ref", "=")) {
      references = parseList(scanner, "a level is a number, or text in quotes: ref = 'no'.");
    } else {
      throw scanner.fault(
        "write i(column), i(column, ref = level) or i(column, x, ref = level, window = c(-5, 5)).",
      );
    }
  }
  scanner.expect(")");
  references ??= [];
  const expression: Expression = ends
    ? { kind: "window", operand, window: { ends, except: references.map(Number).filter(isFinite) } }
    : operand;
  return [variableOf(expression, name, { references }), ...partner ? [partner] : []];
}

/** Parses the arguments of `sunab(cohort, year, att = TRUE, window = c(-5, 5))`. */
function restOfSunab(scanner: Scanner): FormulaTerm {
  const usage =
    "write sunab(cohort, year), with att = TRUE for one average, or window = c(-5, 5) to pool.";
  const cohort = parseArithmetic(scanner);
  if (!scanner.accept(",")) throw scanner.fault(usage);
  const variables = [cohort, parseArithmetic(scanner)];
  let att: boolean | undefined, window: PeriodWindow | undefined;
  while (scanner.accept(",")) {
    if (att === undefined && scanner.accept("att", "=")) {
      if (!/^(true|false|t|f)$/i.test(scanner.next.value)) throw scanner.fault(usage);
      att = /^t/i.test(scanner.take().value);
    } else if (!window && scanner.accept("window", "=")) {
      const { start } = scanner.next, ends = windowEnds(scanner);
      if (ends[0] > -1 || ends[1] < 0 || ends.some((end) => end !== Math.round(end))) {
        throw scanner.fault("sunab's window is whole periods, and holds both -1 and 0.", start);
      }
      window = { ends, except: [] };
    } else throw scanner.fault(usage);
  }
  if (!scanner.accept(")")) throw scanner.fault(usage);
  const sunab = { att: att ?? false, window };
  return { key: keyOf(["sunab", ...variables.map(({ key }) => key), sunab]), variables, sunab };
}

function windowEnds(scanner: Scanner): PeriodWindow["ends"] {
  const usage = "a window is its first and last period, as in window = c(-5, 5).";
  const areEnds = (ends: Literal[]): boolean =>
    ends.length === 2 && ends.every((end) => typeof end === "number") && ends[0] < ends[1];
  return parseList(scanner, usage, areEnds) as [number, number];
}

const disjunction = chain(["|"], chain(["&"], negation));
const sum = chain(["+", "-"], chain(["*", "/"], membership));

function parseExpression(scanner: Scanner): Expression {
  const expression = disjunction(scanner);
  for (const [symbol, advice] of Object.entries(FOREIGN_OPERATORS)) {
    scanner.refuse([symbol], `"${symbol}" is not an operator here. Write ${advice}.`);
  }
  return expression;
}

/** Parses a column's name, or one call such as `log(x + 1)` or `I(x > 0)`. */
function parseColumnOrCall(scanner: Scanner): Expression {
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

/** A parser of operands that are joined, from the left, by any of some operators. */
function chain(operators: BinaryOperator[], operand: Parser<Expression>): Parser<Expression> {
  return (scanner) => {
    const first = operand(scanner), steps: ChainStep[] = [];
    while (scanner.sees(...operators)) {
      steps.push({ operator: scanner.take().value as BinaryOperator, operand: operand(scanner) });
    }
    return steps.length === 0 ? first : { kind: "chain", first, steps };
  };
}

function negation(scanner: Scanner): Expression {
  if (!scanner.accept("!")) return comparison(scanner);
  return { kind: "unary", operator: "!", operand: scanner.nested(negation) };
}

function comparison(scanner: Scanner): Expression {
  const first = sum(scanner);
  const operator = COMPARISONS.find((symbol) => scanner.accept(symbol));
  if (operator === undefined) return first;
  const operand = sum(scanner);
  scanner.refuse(COMPARISONS, "comparisons do not chain. Write a < x & x < b.");
  return { kind: "chain", first, steps: [{ operator, operand }] };
}

function membership(scanner: Scanner): Expression {
  const operand = signed(scanner);
  if (!scanner.accept("%in%")) return operand;
  const usage = "%in% takes a list of numbers, or of text in quotes: c(1, 2), 1:5 or c('a', 'b').";
  const isText = (value: Literal): boolean => typeof value === "string";
  const values = parseList(scanner, usage, (list) => list.every(isText) || !list.some(isText));
  return { kind: "in", operand, values };
}

/** A power with any sign before it: -x^2 is -(x^2), and x^-1 is allowed. */
function signed(scanner: Scanner): Expression {
  if (scanner.accept("+")) return scanner.nested(signed);
  if (scanner.accept("-")) return { kind: "unary", operator: "-", operand: scanner.nested(signed) };
  const first = atom(scanner);
  if (!scanner.accept("^")) return first;
  return { kind: "chain", first, steps: [{ operator: "^", operand: scanner.nested(signed) }] };
}

function atom(scanner: Scanner): Expression {
  const { kind, value } = scanner.next;
  if (scanner.accept("(")) return restOfParentheses(scanner);
  if (kind === "number") return { kind, value: Number(scanner.take().value) };
  if (kind === "text") return { kind, value: scanner.take().value };
  const named = kind === "name" ? CONSTANTS.get(value) : undefined;
  if (named === undefined || (named === Infinity && scanner.data.has(value))) {
    return parseColumnOrCall(scanner);
  }
  scanner.take();
  return { kind: "number", value: named };
}

function call(scanner: Scanner): Expression {
  const name = scanner.next.value;
  if (scanner.accept("I", "(")) return restOfParentheses(scanner);
  const isTaken = (known: string): boolean => scanner.accept(known, "(");
  const operator = ([...FUNCTIONS, "is.na"] as const).find(isTaken);
  if (operator) return { kind: "unary", operator, operand: restOfParentheses(scanner) };
  if (["l", "f", "d"].some(isTaken)) return restOfShift(scanner, name);
  const extreme = (["pmin", "pmax"] as const).find(isTaken);
  if (extreme) return restOfExtreme(scanner, extreme);
  const advice = FUNCTION_ADVICE.find(([pattern]) => pattern.test(name))?.[1] ??
    `The functions are ${FUNCTIONS.join(", ")}, pmin, pmax, is.na, factor, i, I, l, f, d and ` +
      `sunab. ${DERIVE}`;
  throw scanner.fault(`${name}() is not supported here. ${advice}`);
}

/** Parses the arguments of `pmin(a, b, …)` or `pmax(a, b, …)`. */
function restOfExtreme(scanner: Scanner, operator: "pmin" | "pmax"): Expression {
  const [first, ...others] = scanner.separated(",", () => {
    if (!scanner.seesNameBefore("=")) return scanner.nested(parseExpression);
    throw scanner.fault(`${operator}() takes no options, and is missing where an argument is.`);
  });
  scanner.expect(")");
  return { kind: "chain", first, steps: others.map((operand) => ({ operator, operand })) };
}

/** Parses the arguments of `l(x, 1)`, `f(x, 1)` or `d(x, 1)`. */
function restOfShift(scanner: Scanner, name: string): Expression {
  const operand = scanner.nested(parseExpression);
  const periods = scanner.accept(",") ? parsePeriods(scanner, name === "f" ? "lead" : "lag") : 1;
  scanner.refuse([","], `${name}() takes a column and its periods, as in ${name}(x, 1:3).`);
  scanner.expect(")");
  const back = name === "f" ? 0 - periods : periods;
  return { kind: name === "d" ? "difference" : "lag", operand, back };
}

function restOfParentheses(scanner: Scanner): Expression {
  const inner = scanner.nested(parseExpression);
  scanner.refuse([","], 'expected ")" after one argument.');
  scanner.expect(")");
  return inner;
}

/** Parses `2`, `k = 1:3` or `c(1, 4)`. Of several it gives the first, and `parseOperand` the rest. */
function parsePeriods(scanner: Scanner, label: string): number {
  if (!scanner.accept(label, "=")) scanner.accept("k", "=");
  const usage = "a lag is a whole number of periods, as in l(x, 1) or l(x, 1:3).";
  const { result: values, typed, start } = scanner.spelled(() => parseList(scanner, usage));
  if (!values.every(isWhole)) throw scanner.fault(usage, start);
  if (values.length > LIMITS.range) throw scanner.tooLarge(TOO_MANY);
  if (scanner.ranges?.length === 0 && /[:c]/.test(typed)) {
    scanner.ranges.push({ values, start, end: start + typed.length });
  } else if (values.length > 1) {
    const rule = "only a regressor or an instrument can have a range of lags, and only one.";
    throw scanner.fault(`${rule} Give one number.`, start);
  }
  return values[0];
}

/** Parses one value, a range such as `1:3`, or `c()` around several of those. */
function parseList(scanner: Scanner, usage: string, fits?: (all: Literal[]) => boolean): Literal[] {
  const { start } = scanner.next, isCall = scanner.accept("c", "("), values: Literal[] = [];
  do {
    const first = literal(scanner, usage);
    values.push(...scanner.accept(":") ? range(scanner, first, literal(scanner, usage)) : [first]);
    if (values.length > LIMITS.terms) throw scanner.tooLarge("has too long a list. Use fewer.");
  } while (isCall && scanner.accept(","));
  if (isCall) scanner.expect(")");
  if (fits && !fits(values)) throw scanner.fault(usage, start);
  return values;
}

function range(scanner: Scanner, first: Literal, last: Literal): number[] {
  if (!isWhole(first) || !isWhole(last)) throw scanner.fault("a range is of whole numbers.");
  const span = last - first;
  if (Math.abs(span) >= LIMITS.range) throw scanner.tooLarge(TOO_MANY);
  return Array.from({ length: Math.abs(span) + 1 }, (_, i) => first + Math.sign(span) * i);
}

function literal(scanner: Scanner, usage: string): Literal {
  const negative = scanner.accept("-"), { kind, value } = scanner.next;
  const isInfinite = kind === "name" && /^Inf(inity)?$/.test(value);
  const isTruth = kind === "name" && /^(true|false)$/i.test(value);
  const isNumber = kind === "number" || isInfinite;
  if (!isNumber && (negative || !(kind === "text" || isTruth))) throw scanner.fault(usage);
  scanner.take();
  if (!isNumber) return isTruth ? /^t/i.test(value) : value;
  const size = isInfinite ? Infinity : Number(value);
  return negative ? 0 - size : size;
}

function isWhole(value: Literal): value is number {
  return Number.isSafeInteger(value);
}

/** The same for two names of one variable, such as `l(x)` and `l(x, 1)`, in any data. */
export function keyOfName(name: string): string {
  // A column may have a name that looks like the start of a call, and then cannot be parsed.
  const call = ifDefined(() => {
    const scanner = new Scanner(name, { has: () => false });
    const parsed = scanner.seesNameBefore("(") && parseColumnOrCall(scanner);
    return scanner.next.kind === "end" && parsed;
  });
  return (call ? variableOf(call, name) : columnVariable(name)).key;
}
