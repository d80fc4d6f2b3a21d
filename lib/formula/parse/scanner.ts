/** The tokens of a formula, the limits on its size, and errors that point into its text. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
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

type ColumnNames = Pick<Dataset, "names">;

interface Token {
  /** `quoted` is a name in backticks, and `text` a literal in quotes. */
  readonly kind: "name" | "quoted" | "text" | "number" | "symbol" | "end";
  /** Without its quotes. */
  readonly value: string;
  readonly start: number;
  readonly end: number;
}

const NAME = /[\p{L}_.][\p{L}\p{M}\p{N}_.]*/uy;
const SPACE = /\s*/y;
const PATTERNS = [
  ["number", /(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?/y],
  ["name", NAME],
  ["symbol", /[=!]==?|[<>]=|&&|\|\||\*\*|%\w*%|[^]/uy],
] as const;

/** Whether a formula can have this column's name without backticks. */
export function isPlainName(name: string): boolean {
  NAME.lastIndex = 0;
  return NAME.exec(name)?.[0] === name;
}

/** Several lags where one would stand, as the `1:3` of `l(x, 1:3)`, and their place in the text. */
interface LagRange {
  readonly values: readonly number[];
  readonly start: number;
  readonly end: number;
}

/** Reads a formula token by token, and makes errors that point into it. */
export class Scanner {
  /** The token that has not been taken yet. */
  next: Token;
  /** Collects the ranges that are read, in a place that allows them. */
  ranges?: LagRange[];
  #takenUpTo = 0;
  #depth = 0;

  constructor(readonly text: string, readonly data: ColumnNames) {
    if (text.length > LIMITS.characters) {
      throw new LeaveoutError(
        "too-large",
        `The formula has ${withCommas(text.length)} characters, and the limit is ` +
          `${withCommas(LIMITS.characters)}. Pass the terms one by one to .x() or .controls().`,
      );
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

  /** Takes `name(` if it comes next. */
  acceptCall(name: string): boolean {
    return this.#acceptName([name], "(");
  }

  /** Takes `name =` if it comes next, with one of these names. */
  acceptLabel(...names: string[]): boolean {
    return this.#acceptName(names, "=");
  }

  #acceptName(names: readonly string[], symbol: string): boolean {
    if (!names.includes(this.next.value) || !this.seesNameBefore(symbol)) return false;
    this.take();
    this.take();
    return true;
  }

  /** Takes the symbol if it comes next. */
  accept(symbol: string): boolean {
    if (!this.sees(symbol)) return false;
    this.take();
    return true;
  }

  expect(symbol: string): void {
    if (!this.accept(symbol)) throw this.unexpected(`"${symbol}"`);
  }

  /** Fails with this message if one of these symbols comes next. */
  refuse(symbols: readonly string[], message: string): void {
    if (this.sees(...symbols)) throw this.fault(message);
  }

  /** Runs `parse` once, and again after each separator. */
  separated<Result>(separator: string, parse: (scanner: Scanner) => Result): Result[] {
    const results = [parse(this)];
    while (this.accept(separator)) results.push(parse(this));
    return results;
  }

  /** Runs `parse`, and gives its result with the text that it took. */
  spelled<Result>(parse: () => Result): [Result, string] {
    const { start } = this.next;
    const result = parse();
    return [result, this.text.slice(start, this.#takenUpTo)];
  }

  /** Runs `parse` one level deeper, so that no input can exhaust the stack. */
  nested<Result>(parse: () => Result): Result {
    if (++this.#depth > LIMITS.nesting) {
      throw this.tooLarge(`nests more than ${LIMITS.nesting} levels deep. Simplify it.`);
    }
    const result = parse();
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
    const start = from + this.#match(SPACE, from).length;
    if (start < this.text.length && "`'\"".includes(this.text[start])) return this.#quoted(start);
    for (const [kind, pattern] of PATTERNS) {
      const value = this.#match(pattern, start);
      if (value !== "") return { kind, value, start, end: start + value.length };
    }
    return { kind: "end", value: "", start, end: start };
  }

  #match(pattern: RegExp, position: number): string {
    pattern.lastIndex = position;
    return pattern.exec(this.text)?.[0] ?? "";
  }

  #quoted(start: number): Token {
    const quote = this.text[start];
    let value = "";
    for (let at = start + 1; at < this.text.length; at++) {
      if (this.text[at] === quote) {
        return { kind: quote === "`" ? "quoted" : "text", value, start, end: at + 1 };
      }
      if (this.text[at] === "\\" && [quote, "\\"].includes(this.text[at + 1])) at++;
      value += this.text[at];
    }
    throw this.fault(`this ${quote} is never closed.`, start);
  }
}

const CONTEXT = 50;

/** An error whose message ends with the text, and a caret under one place in it. */
export function pointedError(
  code: string,
  message: string,
  text: string,
  position: number,
): LeaveoutError {
  const start = Math.max(0, position - CONTEXT);
  const end = position + CONTEXT;
  const before = (start > 0 ? "…" : "") + text.slice(start, position);
  const after = text.slice(position, end) + (end < text.length ? "…" : "");
  const line = (before + after).replace(/\s/g, " ");
  return new LeaveoutError(code, `${message}\n  ${line}\n  ${" ".repeat([...before].length)}^`);
}

// A model with thousands of regressors asks once for each.
const nameSets = new WeakMap<ColumnNames, ReadonlySet<string>>();

/** Whether the data has a column of exactly this name. Converts no column. */
export function hasColumn(data: ColumnNames, name: string): boolean {
  const names = nameSets.get(data) ?? new Set(data.names);
  nameSets.set(data, names);
  return names.has(name);
}
