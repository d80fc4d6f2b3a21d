/** Hypotheses and other arithmetic in a fit's coefficients, evaluated with their derivatives. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { shown, withCommas } from "../../common/phrases.ts";
import { LIMITS, pointedError } from "./scanner.ts";
import { FUNCTIONS } from "./terms.ts";

/** Reads "a - 2*b = 1" as weights on the terms, and the value that their sum is said to have. */
export function parseHypothesis(
  text: string,
  terms: readonly string[],
  whyAbsent: (name: string) => string,
): { weights: Float64Array; value: number } {
  // At zero, a linear function's value is its constant.
  const values = new Float64Array(terms.length);
  const reader = new TermArithmetic(text, "hypothesis", { terms, values, whyAbsent });
  const left = reader.sum();
  const difference = reader.accept("==") || reader.accept("=")
    ? OPERATIONS["-"](left, reader.sum())
    : left;
  const rest = reader.rest();
  if (/^[=,&]/.test(rest)) {
    throw reader.fault('give each equation as its own argument: test("a = b", "b = c").');
  }
  if (/^[<>!]/.test(rest)) throw reader.fault('only equalities can be tested. Write "=".');
  if (rest !== "") throw reader.fault("expected +, -, *, / or = here.");

  const weights = reader.gradientOf(difference), value = 0 - difference.value;
  if (!weights.every(Number.isFinite) || !Number.isFinite(value)) {
    throw reader.refusal("it divides by zero, or a number in it is too large.");
  }
  if (weights.every((weight) => weight === 0)) {
    throw reader.refusal('it says nothing about any coefficient. Name one, as in "a = 0".');
  }
  return { weights, value };
}

/** Arithmetic in a fit's terms, at the estimates. */
interface Combination {
  readonly value: number;
  /** The exact derivative in each term. */
  readonly gradient: Float64Array;
  /** Whether the gradient is the same everywhere, so that the delta method is exact. */
  readonly linear: boolean;
}

/** Reads "a / (1 - b)". A term named `log(x)` wins over the log of a term named `x`. */
export function parseCombination(text: string, coefficients: Coefficients): Combination {
  const reader = new TermArithmetic(text, "combination", coefficients);
  const result = reader.sum();
  const rest = reader.rest();
  if (/^[=<>!]/.test(rest)) {
    throw reader.fault('it has no right side. Write "a - b" for a = b, or use test().');
  }
  if (rest !== "") throw reader.fault("expected +, -, *, / or ^ here.");

  const { value, linear } = result, gradient = reader.gradientOf(result);
  if (!Number.isFinite(value) || !gradient.every(Number.isFinite)) {
    throw reader.refusal(
      "at the estimates it has no finite value or no derivative. Look for a division by zero, " +
        "or the log, root or power of a number that is not positive.",
    );
  }
  if (gradient.every((slope) => slope === 0)) {
    throw reader.refusal('it does not vary with any coefficient. Name one, as in "a + b".');
  }
  return { value, gradient, linear };
}

/** What is being read, with the verb and the examples that its errors use. */
const PURPOSES = {
  hypothesis: { verb: "test", examples: '"a = 0" or "a - 2*b = 1"' },
  combination: { verb: "combine", examples: '"a + b" or "a / (1 - b)"' },
};

/** The terms that can be named, and the point at which to evaluate. */
interface Coefficients {
  readonly terms: readonly string[];
  readonly values: ArrayLike<number>;
  whyAbsent(name: string): string;
}

const NUMBER = /^(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?/;
const ENDS_OPERAND = /^\s*(?:[-+*/^=)<>!,&]|$)/;

/**
 * Evaluates and differentiates arithmetic in a fit's terms as it reads it. Their names may hold
 * spaces and operators, so they are matched whole, the longest first.
 */
class TermArithmetic {
  #at = 0;
  #depth = 0;

  constructor(
    readonly text: string,
    readonly purpose: keyof typeof PURPOSES,
    readonly coefficients: Coefficients,
  ) {
    if (typeof text !== "string" || text.trim() === "") {
      throw new LeaveoutError(
        `bad-${purpose}`,
        `A ${purpose} is a string such as ${PURPOSES[purpose].examples}, but this is ${
          shown(text)
        }.`,
      );
    }
    if (text.length > LIMITS.characters) {
      throw this.refusal(`it is longer than ${withCommas(LIMITS.characters)} characters.`);
    }
  }

  sum(): Dual {
    let total = this.#product();
    for (;;) {
      if (this.accept("+")) total = OPERATIONS["+"](total, this.#product());
      else if (this.accept("-")) total = OPERATIONS["-"](total, this.#product());
      else return total;
    }
  }

  /** A result's gradient, with an entry for each term. */
  gradientOf({ slopes }: Dual): Float64Array {
    const gradient = new Float64Array(this.coefficients.terms.length);
    for (const [index, slope] of slopes) gradient[index] += slope;
    return gradient;
  }

  /** The text that is left, from its first visible character. */
  rest(): string {
    while (/\s/.test(this.text.charAt(this.#at))) this.#at++;
    return this.text.slice(this.#at);
  }

  accept(symbol: string): boolean {
    const found = this.rest().startsWith(symbol);
    if (found) this.#at += symbol.length;
    return found;
  }

  fault(message: string, position: number = this.#at): LeaveoutError {
    const { purpose, text } = this;
    return pointedError(`bad-${purpose}`, `Cannot read the ${purpose}: ${message}`, text, position);
  }

  refusal(reason: string): LeaveoutError {
    const message = `Cannot ${PURPOSES[this.purpose].verb} "${this.text.slice(0, 200)}": ${reason}`;
    return new LeaveoutError(`bad-${this.purpose}`, message);
  }

  #product(): Dual {
    let left = this.#power();
    for (;;) {
      const position = this.#at;
      const operator = this.accept("/") ? "/" : this.accept("*") ? "*" : undefined;
      if (operator === undefined) return left;
      left = OPERATIONS[operator](left, this.#power());
      if (this.purpose === "hypothesis" && !left.linear) throw this.#notLinear(position);
    }
  }

  #power(): Dual {
    const base = this.#operand();
    if (!/^(\^|\*\*)/.test(this.rest())) return base;
    if (this.purpose === "hypothesis") throw this.#notLinear(this.#at);
    if (!this.accept("^")) this.accept("**");
    return OPERATIONS["^"](base, this.#nested(() => this.#power()));
  }

  #operand(): Dual {
    const rest = this.rest();
    const number = NUMBER.exec(rest)?.[0] ?? "";
    const term = this.#termStarting(rest);
    if (term !== undefined && term.length > number.length) {
      this.#at += term.length;
      const value = this.coefficients.values[term.index];
      return { value, slopes: new Map([[term.index, 1]]), linear: true };
    }
    if (number !== "" && this.accept(number)) return constant(Number(number));
    if (/^[-+]/.test(rest)) return this.#nested(() => this.#signed());
    if (rest[0] === "(" && !rest.startsWith("(Intercept)")) return this.#parentheses();
    if (ENDS_OPERAND.test(rest)) throw this.fault("expected a term or a number here.");
    const name = FUNCTIONS.find((name) => rest.startsWith(`${name}(`));
    if (name === undefined || this.purpose === "hypothesis" || this.#meansTerm(rest, name)) {
      throw this.#unknown(rest);
    }
    this.accept(name);
    const inner = this.#parentheses(), [value, slope] = UNARY[name](inner.value);
    return chainRule(value, [inner, slope], [constant(0), 0], isConstant(inner));
  }

  /** In `log(income)` with no term `income`, the whole is more likely the name that is wanted. */
  #meansTerm(rest: string, name: string): boolean {
    const inside = rest.slice(name.length + 1).trimStart();
    return /^\p{L}/u.test(inside) && !/^\w+\(/.test(inside) && !this.#termStarting(inside);
  }

  #signed(): Dual {
    if (this.accept("+")) return this.#power();
    this.accept("-");
    return OPERATIONS["*"](constant(-1), this.#power());
  }

  #parentheses(): Dual {
    return this.#nested(() => {
      this.accept("(");
      const inner = this.sum();
      if (!this.accept(")")) throw this.fault('expected ")" here.');
      return inner;
    });
  }

  #nested(read: () => Dual): Dual {
    if (++this.#depth > LIMITS.nesting) {
      throw this.fault(`it nests more than ${LIMITS.nesting} levels deep.`);
    }
    const inner = read();
    this.#depth--;
    return inner;
  }

  #termStarting(rest: string): { index: number; length: number } | undefined {
    let best: { index: number; length: number } | undefined;
    this.coefficients.terms.forEach((name, index) => {
      const spelling = rest[0] === "`" && !rest.startsWith(name) ? `\`${name}\`` : name;
      const { length } = spelling;
      if (length <= (best?.length ?? 0) || !rest.startsWith(spelling)) return;
      if (ENDS_OPERAND.test(rest.slice(length))) best = { index, length };
    });
    return best;
  }

  #unknown(rest: string): LeaveoutError {
    if (/^`[^`]*$/.test(rest)) return this.fault("this ` is never closed.");
    const name = /^`([^`]*)`/.exec(rest)?.[1] ?? leadingName(rest);
    if (this.coefficients.terms.includes(name)) {
      return this.fault("expected an operator after this term.");
    }
    return new LeaveoutError(
      "unknown-term",
      `Cannot ${PURPOSES[this.purpose].verb} "${name}": the fit reports no such term. ` +
        this.coefficients.whyAbsent(name),
    );
  }

  #notLinear(position: number): LeaveoutError {
    return this.fault(
      "it is not linear. Coefficients can be added, and multiplied or divided by numbers.",
      position,
    );
  }
}

/** What the user meant as a name: all up to the first operator outside parentheses. */
function leadingName(text: string): string {
  let depth = 0;
  let end = 0;
  for (; end < text.length; end++) {
    if (depth === 0 && "+-*/^=<>)".includes(text[end]) && !text.endsWith("::", end)) break;
    depth += Number(text[end] === "(") - Number(text[end] === ")");
  }
  return text.slice(0, end).trim();
}

/** A dual number: a value and its derivative in each coefficient. Operations overwrite operands. */
interface Dual {
  readonly value: number;
  readonly slopes: Map<number, number>;
  /** Whether the slopes are the same everywhere. */
  readonly linear: boolean;
}

const UNARY: Record<typeof FUNCTIONS[number], (x: number) => [value: number, slope: number]> = {
  log: (x) => [Math.log(x), 1 / x],
  exp: (x) => [Math.exp(x), Math.exp(x)],
  sqrt: (x) => [Math.sqrt(x), 0.5 / Math.sqrt(x)],
  abs: (x) => [Math.abs(x), x / Math.abs(x)],
  log1p: (x) => [Math.log1p(x), 1 / (1 + x)],
  asinh: (x) => [Math.asinh(x), 1 / Math.hypot(1, x)],
};

const OPERATIONS: Record<"+" | "-" | "*" | "/" | "^", (a: Dual, b: Dual) => Dual> = {
  "+": (a, b) => chainRule(a.value + b.value, [a, 1], [b, 1], true),
  "-": (a, b) => chainRule(a.value - b.value, [a, 1], [b, -1], true),
  "*": (a, b) =>
    chainRule(a.value * b.value, [a, b.value], [b, a.value], isConstant(a) || isConstant(b)),
  "/": (a, b) =>
    chainRule(a.value / b.value, [a, 1 / b.value], [b, -a.value / b.value ** 2], isConstant(b)),
  "^": (a, b) => {
    const power = a.value ** b.value, byBase = b.value * a.value ** (b.value - 1);
    const isLinear = isConstant(a) && isConstant(b);
    return chainRule(power, [a, byBase], [b, power * Math.log(a.value)], isLinear);
  },
};

function constant(value: number): Dual {
  return { value, slopes: new Map(), linear: true };
}

function isConstant({ slopes }: Dual): boolean {
  return slopes.size === 0;
}

/** The chain rule, given the derivative in each operand. It reuses `a`, so a long sum is linear. */
function chainRule(
  value: number,
  [a, byA]: [Dual, number],
  [b, byB]: [Dual, number],
  linear: boolean,
): Dual {
  const { slopes } = a;
  if (byA !== 1) { for (const [index, slope] of slopes) slopes.set(index, byA * slope); }
  for (const [index, slope] of b.slopes) slopes.set(index, (slopes.get(index) ?? 0) + byB * slope);
  return { value, slopes, linear: linear && a.linear && b.linear };
}
