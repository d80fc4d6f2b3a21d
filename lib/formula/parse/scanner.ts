/** The tokens of a formula, the limits on its size, and errors that point into its text. */

import { LeaveoutError, tooLarge } from "../../common/messages.ts";
import { withCommas } from "../../common/phrases.ts";
import type { Dataset } from "../../data/column.ts";

/** Sizes past which a model is refused before anything is allocated. The manual lists them. */
export const LIMITS = {
  characters: 200_000,
  nesting: 50,
  terms: 10_000,
  /** Values in one range, such as 1:12. */
  range: 500,
  /** Characters of term keys made in one expansion. Bounds the time of any formula. */
  expansionWork: 10_000_000,
  columns: 10_000,
  /** Rows × columns: 4 GB of numbers. */
  cells: 500_000_000,
} as const;

export type Parser<Result> = (scanner: Scanner) => Result;

interface Token {
  /** `quoted` is a name in backticks, and `text` a literal in quotes. */
  readonly kind: "name" | "quoted" | "text" | "number" | "symbol" | "end";
  /** Without its quotes. */
  readonly value: string;
  readonly start: number;
  readonly end: number;
}

export const NUMBER = /(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?/y;
const NAME = /[\p{L}_.][\p{L}\p{M}\p{N}_.]*/uy;
const PATTERNS = [
  ["quoted", /`(?:\\[^]|[^\\`])*`/y],
  ["text", /'(?:\\[^]|[^\\'])*'|"(?:\\[^]|[^\\"])*"/y],
  ["number", NUMBER],
  ["name", NAME],
  ["symbol", /[=!]==?|[<>]=|&&|\|\||\*\*|%\w*%|[^`'"]/uy],
  ["end", /$/y],
] as const;

/** Reads a formula token by token, and makes errors that point into it. */
export class Scanner {
  /** The token that has not been taken yet. */
  next: Token;
  /** In a place that allows it, collects each range of lags, such as the `1:3` of `l(x, 1:3)`. */
  ranges?: { values: number[]; start: number; end: number }[];
  #takenUpTo = 0;
  #depth = 0;

  constructor(readonly text: string, readonly data: Pick<Dataset, "has">) {
    if (text.length > LIMITS.characters) {
      const [length, limit] = [text.length, LIMITS.characters].map(withCommas);
      const mend = "Pass the terms one by one to .x() or .controls().";
      throw tooLarge(`The formula has ${length} characters, and the limit is ${limit}`, mend);
    }
    this.next = this.#read(0);
  }

  take(): Token {
    const token = this.next;
    this.#takenUpTo = token.end;
    this.next = this.#read(token.end);
    return token;
  }

  /** Whether one of these symbols comes next. */
  sees(...symbols: string[]): boolean {
    return this.next.kind === "symbol" && symbols.includes(this.next.value);
  }

  /** Whether the next two tokens are a name and this symbol, as in `log(` or `ref =`. */
  seesNameBefore(symbol: string): boolean {
    if (this.next.kind !== "name") return false;
    const after = this.#read(this.next.end);
    return after.kind === "symbol" && after.value === symbol;
  }

  /** Whether a symbol comes before the next "|" that is outside parentheses. */
  seesInPart(symbol: string): boolean {
    let depth = 0;
    for (let token = this.next; token.kind !== "end"; token = this.#read(token.end)) {
      if (token.kind !== "symbol") continue;
      if (token.value === symbol) return true;
      if (token.value === "|" && depth === 0) break;
      depth += Number(token.value === "(") - Number(token.value === ")");
    }
    return false;
  }

  /** Takes a symbol if it comes next, or a name and a symbol, as in `accept("log", "(")`. */
  accept(...values: [symbol: string] | [name: string, symbol: string]): boolean {
    const isNext = values.length === 1
      ? this.sees(values[0])
      : this.next.value === values[0] && this.seesNameBefore(values[1]);
    if (isNext) values.forEach(() => this.take());
    return isNext;
  }

  expect(symbol: string): void {
    if (!this.accept(symbol)) throw this.unexpected(`"${symbol}"`);
  }

  /** Fails with this message if one of these symbols comes next. */
  refuse(symbols: readonly string[], message: string): void {
    if (this.sees(...symbols)) throw this.fault(message);
  }

  /** Runs `parse` once, and again after each separator. */
  separated<Result>(separator: string, parse: Parser<Result>): Result[] {
    const results = [parse(this)];
    while (this.accept(separator)) results.push(parse(this));
    return results;
  }

  /** Runs `parse`, and gives its result with the text that it took and where that starts. */
  spelled<Result>(parse: Parser<Result>): { result: Result; typed: string; start: number } {
    const { start } = this.next, result = parse(this);
    return { result, typed: this.text.slice(start, this.#takenUpTo), start };
  }

  /** Runs `parse` one level deeper, so that no input can exhaust the stack. */
  nested<Result>(parse: Parser<Result>): Result {
    if (++this.#depth > LIMITS.nesting) {
      throw this.tooLarge(`nests more than ${LIMITS.nesting} levels deep. Simplify it.`);
    }
    const result = parse(this);
    this.#depth--;
    return result;
  }

  fault(message: string, position: number = this.next.start): LeaveoutError {
    const sentence = `Cannot read the formula: ${message}`;
    return pointedError("formula-syntax", sentence, this.text, position);
  }

  tooLarge(message: string): LeaveoutError {
    return pointedError("too-large", `The formula ${message}`, this.text, this.next.start);
  }

  /** The error for a next token that is not what the grammar wants. */
  unexpected(wanted: string): LeaveoutError {
    const { kind, start, end } = this.next;
    if (kind === "end") return this.fault(`expected ${wanted}, but it ends here.`);
    const found = this.text.slice(start, Math.min(end, start + 50));
    if (found === "#") {
      return this.fault('for "#", write a:b, a*b or I(x^2), and a^b in an effect.');
    }
    const mayBeInName = kind !== "symbol" || !/^[-+*:^~|(),=]/.test(found);
    const hint = mayBeInName
      ? " A column name that has spaces or signs, or starts with a digit, goes in `backticks`."
      : "";
    return this.fault(`expected ${wanted}, but found "${found}".${hint}`);
  }

  #read(from: number): Token {
    const start = from + matchAt(/\s*/y, this.text, from)!.length;
    for (const [kind, pattern] of PATTERNS) {
      const typed = matchAt(pattern, this.text, start);
      if (typed === undefined) continue;
      const value = kind === "quoted" || kind === "text" ? unquoted(typed) : typed;
      return { kind, value, start, end: start + typed.length };
    }
    throw this.fault(`this ${this.text[start]} is never closed.`, start);
  }
}

export function matchAt(sticky: RegExp, text: string, position: number): string | undefined {
  sticky.lastIndex = position;
  return sticky.exec(text)?.[0];
}

/** A backslash escapes only the quote and itself. */
function unquoted(typed: string): string {
  return typed.slice(1, -1).replace(new RegExp(`\\\\([${typed[0]}\\\\])`, "g"), "$1");
}

/** Whether a formula can have this column's name without backticks. */
export function isPlainName(name: string): boolean {
  return matchAt(NAME, name, 0) === name;
}

const CONTEXT = 50;

/** An error whose message ends with the text, and a caret under one place in it. */
export function pointedError(code: string, fault: string, text: string, at: number): LeaveoutError {
  const start = Math.max(0, at - CONTEXT);
  const end = at + CONTEXT;
  const before = (start > 0 ? "…" : "") + text.slice(start, at);
  const after = text.slice(at, end) + (end < text.length ? "…" : "");
  const line = (before + after).replace(/\s/g, " ");
  return new LeaveoutError(code, `${fault}\n  ${line}\n  ${" ".repeat([...before].length)}^`);
}
