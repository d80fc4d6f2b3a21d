/** Hypotheses and other arithmetic in a fit's coefficients, evaluated with their derivatives. */

import { LeaveoutError } from "../../common/messages.ts";
import { shown, withCommas } from "../../common/phrases.ts";
import { LIMITS, matchAt, NUMBER, pointedError } from "./scanner.ts";
import { FUNCTIONS } from "./terms.ts";

/** The terms that can be named, and the point at which to evaluate. */
interface Coefficients {
  readonly terms: readonly string[];
  readonly values: ArrayLike<number>;
  whyAbsent(name: string): string;
}

/** Arithmetic in a fit's terms, at one point. */
interface Combination {
  readonly value: number;
  /** The exact derivative in each term. */
  readonly gradient: Float64Array;
  /** Whether the gradient is the same everywhere, so that the delta method is exact. */
  readonly linear: boolean;
}

/** Reads "a - 2*b = 1" as its left side less its right, at zero, where its value is its constant. */
export function parseHypothesis(text: string, names: Omit<Coefficients, "values">): Combination {
  const values = new Float64Array(names.terms.length);
  return new TermArithmetic(text, "hypothesis", { ...names, values }).read();
}

/** Reads "a / (1 - b)". A term named `log(x)` wins over the log of a term named `x`. */
export function parseCombination(text: string, coefficients: Coefficients): Combination {
  return new TermArithmetic(text, "combination", coefficients).read();
}

/** What each kind of text's errors say. `leftovers` are for what follows a whole expression. */
const WORDINGS = {
  hypothesis: {
    verb: "test",
    examples: '"a = 0" or "a - 2*b = 1"',
    leftovers: [
      [/^[=,&]/, 'give each equation as its own argument: test("a = b", "b = c").'],
      [/^[<>!]/, 'only equalities can be tested. Write "=".'],
      [/./, "expected +, -, *, / or = here."],
    ],
    notFinite: "it divides by zero, or a number in it is too large.",
    constant: 'it says nothing about any coefficient. Name one, as in "a = 0".',
  },
  combination: {
    verb: "combine",
    examples: '"a + b" or "a / (1 - b)"',
    leftovers: [
      [/^[=<>!]/, 'it has no right side. Write "a - b" for a = b, or use test().'],
      [/./, "expected +, -, *, / or ^ here."],
    ],
    notFinite: "at the estimates it has no finite value or no derivative. Look for a division by " +
      "zero, or the log, root or power of a number that is not positive.",
    constant: 'it does not vary with any coefficient. Name one, as in "a + b".',
  },
} as const;

const NOT_LINEAR =
  "it is not linear. Coefficients can be added, and multiplied or divided by numbers.";
const ENDS_OPERAND = /^\s*(?:[-+*/^=)<>!,&]|$)/;

/** Each operation's value, and its derivative in each operand. */
const OPERATIONS = {
  "+": (a, b) => [a + b, 1, 1],
  "-": (a, b) => [a - b, 1, -1],
  "*": (a, b) => [a * b, b, a],
  "/": (a, b) => [a / b, 1 / b, -a / b ** 2],
  "^": (a, b) => [a ** b, b * a ** (b - 1), a ** b * Math.log(a)],
  log: (a) => [Math.log(a), 1 / a],
  exp: (a) => [Math.exp(a), Math.exp(a)],
  sqrt: (a) => [Math.sqrt(a), 0.5 / Math.sqrt(a)],
  abs: (a) => [Math.abs(a), a / Math.abs(a)],
  log1p: (a) => [Math.log1p(a), 1 / (1 + a)],
  asinh: (a) => [Math.asinh(a), 1 / Math.hypot(1, a)],
} satisfies Record<string, (a: number, b: number) => number[]>;

/** A dual number: a value, and its derivative in each coefficient that it reads. */
type Dual = { readonly value: number; readonly slopes: Map<number, number> };

const constant = (value: number): Dual => ({ value, slopes: new Map() });

/**
 * Evaluates and differentiates arithmetic in a fit's terms as it reads it. Their names may hold
 * spaces and operators, so they are matched whole, the longest first.
 */
class TermArithmetic {
  /** The text that is left, from its first visible character. */
  #rest = "";
  #depth = 0;
  #linear = true;

  constructor(
    readonly text: string,
    readonly kind: keyof typeof WORDINGS,
    readonly coefficients: Coefficients,
  ) {}

  read(): Combination {
    const { text, kind } = this, wording = WORDINGS[kind];
    if (typeof text !== "string" || text.trim() === "") {
      const message = `A ${kind} is a string such as ${wording.examples}, but this is`;
      throw new LeaveoutError(`bad-${kind}`, `${message} ${shown(text)}.`);
    }
    const refusal = (reason: string): LeaveoutError =>
      new LeaveoutError(`bad-${kind}`, `Cannot ${wording.verb} "${text.slice(0, 200)}": ${reason}`);
    if (text.length > LIMITS.characters) {
      throw refusal(`it is longer than ${withCommas(LIMITS.characters)} characters.`);
    }
    this.#rest = text.trimStart();
    const left = this.#sum(), isEquation = kind === "hypothesis" && this.#accept("==", "=");
    const { value, slopes } = isEquation ? this.#apply("-", left, this.#sum()) : left;
    for (const [pattern, message] of wording.leftovers) {
      if (pattern.test(this.#rest)) throw this.#fault(message);
    }
    const gradient = new Float64Array(this.coefficients.terms.length);
    for (const [index, slope] of slopes) gradient[index] += slope;
    if (![value, ...gradient].every(Number.isFinite)) throw refusal(wording.notFinite);
    if (gradient.every((slope) => slope === 0)) throw refusal(wording.constant);
    return { value, gradient, linear: this.#linear };
  }

  #sum(): Dual {
    return this.#chain(["+", "-"], () => this.#chain(["*", "/"], () => this.#power()));
  }

  #chain(operators: ("+" | "-" | "*" | "/")[], operand: () => Dual): Dual {
    let left = operand();
    for (;;) {
      const fromOperator = this.#rest, operator = this.#accept(...operators);
      if (operator === undefined) return left;
      left = this.#apply(operator, left, operand());
      if (this.kind === "hypothesis" && !this.#linear) throw this.#fault(NOT_LINEAR, fromOperator);
    }
  }

  #power(): Dual {
    const base = this.#operand(), fromOperator = this.#rest;
    if (!this.#accept("^", "**")) return base;
    if (this.kind === "hypothesis") throw this.#fault(NOT_LINEAR, fromOperator);
    return this.#apply("^", base, this.#nested(() => this.#power()));
  }

  #operand(): Dual {
    const rest = this.#rest, number = matchAt(NUMBER, rest, 0) ?? "";
    const { index, spelling } = this.#termStarting(rest);
    if (spelling.length > number.length && this.#accept(spelling)) {
      return { value: this.coefficients.values[index], slopes: new Map([[index, 1]]) };
    }
    if (number !== "" && this.#accept(number)) return constant(Number(number));
    if (/^[-+]/.test(rest)) return this.#nested(() => this.#signed());
    if (rest[0] === "(" && !rest.startsWith("(Intercept)")) return this.#parentheses();
    if (ENDS_OPERAND.test(rest)) throw this.#fault("expected a term or a number here.");
    const name = FUNCTIONS.find((name) => rest.startsWith(`${name}(`));
    if (name === undefined || this.kind === "hypothesis") throw this.#unknown();
    // In `log(income)` with no term `income`, the whole is more likely the name that is wanted.
    const inside = rest.slice(name.length + 1).trimStart();
    if (/^(?!\w+\()\p{L}/u.test(inside) && this.#termStarting(inside).index < 0) {
      throw this.#unknown();
    }
    this.#accept(name);
    return this.#apply(name, this.#parentheses());
  }

  #signed(): Dual {
    const sign = this.#accept("+", "-") === "-" ? -1 : 1;
    return this.#apply("*", constant(sign), this.#power());
  }

  #parentheses(): Dual {
    return this.#nested(() => {
      this.#accept("(");
      const inner = this.#sum();
      if (!this.#accept(")")) throw this.#fault('expected ")" here.');
      return inner;
    });
  }

  /** The chain rule. It overwrites the slopes of `a`, so that a long sum takes linear time. */
  #apply(operation: keyof typeof OPERATIONS, a: Dual, b: Dual = constant(0)): Dual {
    const [value, byA, byB] = OPERATIONS[operation](a.value, b.value), { slopes } = a;
    const aVaries = a.slopes.size > 0, bVaries = b.slopes.size > 0;
    if (operation === "*") this.#linear &&= !aVaries || !bVaries;
    else if (operation === "/") this.#linear &&= !bVaries;
    else if (operation !== "+" && operation !== "-") this.#linear &&= !aVaries && !bVaries;
    if (byA !== 1) slopes.forEach((slope, term) => slopes.set(term, byA * slope));
    for (const [term, slope] of b.slopes) slopes.set(term, (slopes.get(term) ?? 0) + byB * slope);
    return { value, slopes };
  }

  #nested(read: () => Dual): Dual {
    if (++this.#depth > LIMITS.nesting) {
      throw this.#fault(`it nests more than ${LIMITS.nesting} levels deep.`);
    }
    const inner = read();
    this.#depth--;
    return inner;
  }

  /** Takes the first of these that comes next. */
  #accept<Text extends string>(...choices: Text[]): Text | undefined {
    const found = choices.find((choice) => this.#rest.startsWith(choice));
    if (found !== undefined) this.#rest = this.#rest.slice(found.length).trimStart();
    return found;
  }

  /** The longest term that some text starts with, bare or in backticks, or else the index -1. */
  #termStarting(rest: string): { index: number; spelling: string } {
    let best = { index: -1, spelling: "" };
    this.coefficients.terms.forEach((name, index) => {
      const spelling = rest[0] === "`" && !rest.startsWith(name) ? `\`${name}\`` : name;
      if (spelling.length <= best.spelling.length || !rest.startsWith(spelling)) return;
      if (ENDS_OPERAND.test(rest.slice(spelling.length))) best = { index, spelling };
    });
    return best;
  }

  #unknown(): LeaveoutError {
    const { terms, whyAbsent } = this.coefficients;
    if (/^`[^`]*$/.test(this.#rest)) return this.#fault("this ` is never closed.");
    const name = /^`([^`]*)`/.exec(this.#rest)?.[1] ?? leadingName(this.#rest);
    if (terms.includes(name)) return this.#fault("expected an operator after this term.");
    const message = `Cannot ${WORDINGS[this.kind].verb} "${name}": the fit reports no such term.`;
    return new LeaveoutError("unknown-term", `${message} ${whyAbsent(name)}`);
  }

  #fault(message: string, rest: string = this.#rest): LeaveoutError {
    const { kind, text } = this, position = text.length - rest.length;
    return pointedError(`bad-${kind}`, `Cannot read the ${kind}: ${message}`, text, position);
  }
}

/** What the user meant as a name: all up to the first operator outside parentheses. */
function leadingName(text: string): string {
  let depth = 0, end = 0;
  for (; end < text.length; end++) {
    if (depth === 0 && "+-*/^=<>)".includes(text[end]) && !text.endsWith("::", end)) break;
    depth += Number(text[end] === "(") - Number(text[end] === ")");
  }
  return text.slice(0, end).trim();
}
