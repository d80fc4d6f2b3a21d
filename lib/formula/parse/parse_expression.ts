import {
  type BinaryOperator,
  COMPARISONS,
  type Expression,
  FUNCTIONS,
  type Step,
} from "./expression.ts";
import { functionAdvice } from "./function_advice.ts";
import { parsePeriods } from "./parse_periods.ts";
import type { Scanner } from "./scanner.ts";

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
  const steps: Step[] = [];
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
