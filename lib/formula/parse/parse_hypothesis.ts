import { LeaveoutError } from "../../common/leaveout_error.ts";
import { shown, withCommas } from "../../common/phrases.ts";
import { LIMITS } from "./limits.ts";
import { pointedError } from "./pointed_error.ts";

/** Σ weight × coefficient + constant. */
interface Linear {
  readonly weights: Map<number, number>;
  constant: number;
}

const NUMBER = /^(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?/;
const ENDS_OPERAND = /^\s*(?:[-+*/^=)<>!,&]|$)/;

/** Reads "a - 2*b = 1" as weights on the terms, and the value that their sum is said to have. */
export function parseHypothesis(
  text: string,
  terms: readonly string[],
  whyAbsent: (name: string) => string,
): { weights: Float64Array; value: number } {
  if (typeof text !== "string" || text.trim() === "") {
    throw new LeaveoutError(
      "bad-hypothesis",
      `A hypothesis is a string such as "a = 0" or "a - 2*b = 1", but this is ${shown(text)}.`,
    );
  }
  const refuse = (reason: string) =>
    new LeaveoutError("bad-hypothesis", `Cannot test "${text.slice(0, 200)}": ${reason}`);
  if (text.length > LIMITS.characters) {
    throw refuse(`it is longer than ${withCommas(LIMITS.characters)} characters.`);
  }
  const difference = new HypothesisParser(text, terms, whyAbsent).equation();
  const weights = new Float64Array(terms.length);
  for (const [index, weight] of difference.weights) weights[index] += weight;
  const value = 0 - difference.constant;
  if (!weights.every(Number.isFinite) || !Number.isFinite(value)) {
    throw refuse("it divides by zero, or a number in it is too large.");
  }
  if (weights.every((weight) => weight === 0)) {
    throw refuse('it says nothing about any coefficient. Name one, as in "a = 0".');
  }
  return { weights, value };
}

/** Term names may hold spaces and operators, so they are matched whole, the longest first. */
class HypothesisParser {
  readonly #text: string;
  readonly #terms: readonly string[];
  readonly #whyAbsent: (name: string) => string;
  #at = 0;
  #depth = 0;

  constructor(text: string, terms: readonly string[], whyAbsent: (name: string) => string) {
    this.#whyAbsent = whyAbsent;
    this.#text = text;
    this.#terms = terms;
  }

  /** The left side less the right. */
  equation(): Linear {
    const left = this.#sum();
    if (this.#accept("==") || this.#accept("=")) add(left, this.#sum(), -1);
    const rest = this.#rest();
    if (rest === "") return left;
    if (/^[=,&]/.test(rest)) {
      throw this.#fault('give each equation as its own argument: test("a = b", "b = c").');
    }
    if (/^[<>!]/.test(rest)) throw this.#fault('only equalities can be tested. Write "=".');
    throw this.#fault("expected +, -, *, / or = here.");
  }

  #sum(): Linear {
    const total = this.#product();
    for (;;) {
      if (this.#accept("+")) add(total, this.#product(), 1);
      else if (this.#accept("-")) add(total, this.#product(), -1);
      else return total;
    }
  }

  #product(): Linear {
    let left = this.#operand();
    for (;;) {
      if (/^(\^|\*\*)/.test(this.#rest())) throw this.#notLinear(this.#at);
      const position = this.#at;
      const dividing = this.#accept("/");
      if (!dividing && !this.#accept("*")) return left;
      const right = this.#operand();
      if (right.weights.size === 0) {
        left = scaled(left, (x) => dividing ? x / right.constant : x * right.constant);
      } else if (left.weights.size === 0 && !dividing) {
        const { constant } = left;
        left = scaled(right, (x) => x * constant);
      } else throw this.#notLinear(position);
    }
  }

  #operand(): Linear {
    const rest = this.#rest();
    const number = NUMBER.exec(rest)?.[0] ?? "";
    const term = this.#termStarting(rest);
    if (term !== undefined && term.length > number.length) {
      this.#at += term.length;
      return { weights: new Map([[term.index, 1]]), constant: 0 };
    }
    if (number !== "") {
      this.#at += number.length;
      return { weights: new Map(), constant: Number(number) };
    }
    if (/^[-+(]/.test(rest) && !rest.startsWith("(Intercept)")) return this.#nested(rest[0]);
    if (ENDS_OPERAND.test(rest)) throw this.#fault("expected a term or a number here.");
    throw this.#unknown(rest);
  }

  #nested(opening: string): Linear {
    if (++this.#depth > LIMITS.nesting) {
      throw this.#fault(`it nests more than ${LIMITS.nesting} levels deep.`);
    }
    this.#at++;
    const inner = opening === "(" ? this.#sum() : this.#operand();
    if (opening === "(" && !this.#accept(")")) throw this.#fault('expected ")" here.');
    this.#depth--;
    return opening === "-" ? scaled(inner, (x) => -x) : inner;
  }

  #termStarting(rest: string): { index: number; length: number } | undefined {
    let best: { index: number; length: number } | undefined;
    this.#terms.forEach((name, index) => {
      const spelling = rest[0] === "`" && !rest.startsWith(name) ? `\`${name}\`` : name;
      const { length } = spelling;
      if (length <= (best?.length ?? 0) || !rest.startsWith(spelling)) return;
      if (ENDS_OPERAND.test(rest.slice(length))) best = { index, length };
    });
    return best;
  }

  #unknown(rest: string): LeaveoutError {
    if (/^`[^`]*$/.test(rest)) return this.#fault("this ` is never closed.");
    const name = /^`([^`]*)`/.exec(rest)?.[1] ?? leadingName(rest);
    if (this.#terms.includes(name)) return this.#fault("expected an operator after this term.");
    return new LeaveoutError(
      "unknown-term",
      `Cannot test "${name}": the fit reports no such term. ${this.#whyAbsent(name)}`,
    );
  }

  /** The text that is left, from its first visible character. */
  #rest(): string {
    while (/\s/.test(this.#text.charAt(this.#at))) this.#at++;
    return this.#text.slice(this.#at);
  }

  #accept(symbol: string): boolean {
    const found = this.#rest().startsWith(symbol);
    if (found) this.#at += symbol.length;
    return found;
  }

  #notLinear(position: number): LeaveoutError {
    return this.#fault(
      "it is not linear. Coefficients can be added, and multiplied or divided by numbers.",
      position,
    );
  }

  #fault(message: string, position: number = this.#at): LeaveoutError {
    const sentence = `Cannot read the hypothesis: ${message}`;
    return pointedError("bad-hypothesis", sentence, this.#text, position);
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

function add(total: Linear, other: Linear, sign: number): void {
  total.constant += sign * other.constant;
  for (const [index, weight] of other.weights) {
    total.weights.set(index, (total.weights.get(index) ?? 0) + sign * weight);
  }
}

function scaled({ weights, constant }: Linear, scale: (x: number) => number): Linear {
  return {
    weights: new Map([...weights].map(([index, weight]) => [index, scale(weight)])),
    constant: scale(constant),
  };
}
