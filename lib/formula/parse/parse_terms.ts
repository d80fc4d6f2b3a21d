/** A right-hand side: sums and products of variables, expanded into terms as R does. */

import { withCommas } from "../../common/phrases.ts";
import { forEachLag, parseColumnOrCall, parseExpression, parseList } from "./parse_expression.ts";
import { LIMITS, type Scanner } from "./scanner.ts";
import {
  columnsOf,
  COMPARISONS,
  type Expression,
  firstOfEach,
  type FormulaTerm,
  keyOf,
  type Literal,
  type PeriodWindow,
  termName,
  termOf,
  type Variable,
  variableOf,
} from "./terms.ts";

/** A right-hand side, expanded. */
export interface TermSum {
  readonly terms: readonly FormulaTerm[];
  /** Terms after a minus that were not in this sum. Another piece of the model may have them. */
  readonly removals: readonly FormulaTerm[];
  /** Set by `0`, `1` or `- 1`. */
  readonly intercept?: boolean;
}

const MISPLACED: readonly (readonly [readonly string[], string])[] = [
  [["^", "**"], "Write I(x^2) for a power, a*b for an interaction, or | a^b to absorb a pair."],
  [["/"], "Write I(a / b) to divide, or a + a:b to nest."],
  [["%in%"], "Write I(x %in% c(1, 2)) for a test, or a:b to nest."],
  [[...COMPARISONS, "=", "&", "!"], "A condition goes inside I(), as in I(x >= 4)."],
  [["["], "For a slope by group, absorb it, as in y ~ x | group[z], or write factor(group):z."],
];

/** Parses a right-hand side, up to the first token that cannot continue it. */
export function parseTerms(scanner: Scanner): TermSum {
  return new TermParser(scanner).sum();
}

class TermParser {
  #work = 0;

  constructor(readonly scanner: Scanner) {}

  sum(): TermSum {
    const terms = new Map<string, FormulaTerm>();
    const removals: FormulaTerm[] = [];
    let intercept: boolean | undefined;
    do {
      // `a + -1` is common where a formula is put together by a program.
      this.scanner.accept("+");
      const adding = !this.scanner.accept("-");
      const operand = this.#product();
      if (operand.intercept !== undefined) intercept = operand.intercept === adding;
      for (const term of operand.terms) {
        if (adding) terms.set(term.key, terms.get(term.key) ?? term);
        else if (!terms.delete(term.key)) removals.push(term);
      }
      this.#checkCount(terms.size);
    } while (this.scanner.sees("+", "-"));
    return { terms: [...terms.values()], removals, intercept };
  }

  #product(): TermSum {
    return this.#joined("*", () => this.#joined(":", () => this.#operand()));
  }

  /** `a:b` is the products of their terms, and `a*b` has their own terms too. */
  #joined(symbol: "*" | ":", parseOperand: () => TermSum): TermSum {
    let left = parseOperand();
    while (this.scanner.sees(symbol)) {
      const { start } = this.scanner.take();
      const right = parseOperand();
      if ([left, right].some((side) => side.intercept !== undefined || side.terms.length === 0)) {
        throw this.scanner.fault(
          `each side of "${symbol}" must be columns. Arithmetic goes inside I().`,
          start,
        );
      }
      if ([left, right].some((side) => side.terms.some((term) => term.sunab))) {
        throw this.scanner.fault(
          "sunab() cannot be interacted. Fit each group apart, with where().",
          start,
        );
      }
      this.#checkCount(left.terms.length * right.terms.length);
      const products = left.terms.flatMap((a) =>
        right.terms.map((b) => this.#term([...a.variables, ...b.variables]))
      );
      const own = symbol === "*" ? [...left.terms, ...right.terms] : [];
      left = { terms: firstOfEach([...own, ...products]), removals: [] };
    }
    return left;
  }

  #operand(): TermSum {
    const scanner = this.scanner;
    this.#refuseMisplaced();
    const operand = scanner.sees("(")
      ? this.#group()
      : scanner.next.kind === "number"
      ? this.#constant()
      : { terms: this.#named(), removals: [] };
    this.#refuseMisplaced();
    return operand;
  }

  #named(): FormulaTerm[] {
    if (this.scanner.acceptCall("sunab")) return [restOfSunab(this.scanner)];
    return forEachLag(this.scanner, (scanner) => this.#term(parseVariables(scanner)));
  }

  #group(): TermSum {
    const { start } = this.scanner.take();
    const inner = this.scanner.nested(() => this.sum());
    this.scanner.refuse(["|"], "random effects are not supported. Absorb a group: y ~ x | group.");
    this.scanner.expect(")");
    if (inner.removals.length > 0) {
      throw this.scanner.fault(
        `these parentheses have no "${termName(inner.removals[0])}" to remove. ` +
          "To subtract, write I(a - b).",
        start,
      );
    }
    return inner;
  }

  #constant(): TermSum {
    const { value } = this.scanner.next;
    if (value !== "0" && value !== "1") {
      throw this.scanner.fault(
        `${value} is not a term. Arithmetic goes inside I(), ` +
          "and a column name that starts with a digit goes in `backticks`.",
      );
    }
    this.scanner.take();
    return { terms: [], removals: [], intercept: value === "1" };
  }

  #refuseMisplaced(): void {
    const advice = MISPLACED.find(([symbols]) => this.scanner.sees(...symbols))?.[1];
    if (advice === undefined) return;
    throw this.scanner.fault(`"${this.scanner.next.value}" cannot join regressors. ${advice}`);
  }

  #term(variables: readonly Variable[]): FormulaTerm {
    const term = termOf(variables);
    this.#work += term.key.length;
    if (this.#work > LIMITS.expansionWork) {
      throw this.scanner.tooLarge("is too long once its interactions are written out. Use fewer.");
    }
    return term;
  }

  #checkCount(count: number): void {
    if (count <= LIMITS.terms) return;
    throw this.scanner.tooLarge(
      `expands to more than ${withCommas(LIMITS.terms)} terms. Use fewer terms or interactions.`,
    );
  }
}

/** Parses arithmetic that stands alone: an outcome, a weight, or an argument of `i()`. */
export function parseArithmetic(scanner: Scanner): Variable {
  return variableOf(...nonConstant(scanner, parseExpression));
}

/** Parses one operand of a term. It is two variables for fixest's `i(year, treated)`. */
export function parseVariables(scanner: Scanner): Variable[] {
  if (scanner.acceptCall("i")) return restOfI(scanner);
  if (!scanner.acceptCall("factor")) {
    return [variableOf(...nonConstant(scanner, parseColumnOrCall))];
  }
  const [expression, typed] = nonConstant(scanner, parseExpression);
  scanner.refuse([","], "factor() takes one argument. For a base, write i(column, ref = level).");
  scanner.expect(")");
  return [variableOf(expression, typed, { references: [] })];
}

/** Parses the arguments of `i(year, treated, ref = 1988, window = c(1985, 1995))`. */
function restOfI(scanner: Scanner): Variable[] {
  const { expression: operand, name } = parseArithmetic(scanner);
  let partner: Variable | undefined, references: Literal[] | undefined;
  let ends: PeriodWindow["ends"] | undefined;
  while (scanner.accept(",")) {
    const isColumn = ["name", "quoted"].includes(scanner.next.kind) && !scanner.seesNameBefore("=");
    if (isColumn && !partner) partner = parseArithmetic(scanner);
    else if (!ends && scanner.acceptLabel("window")) ends = windowEnds(scanner);
    else if (!references && scanner.acceptLabel("ref")) {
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
  const usage = () =>
    scanner.fault(
      "write sunab(cohort, year), with att = TRUE for one average, or window = c(-5, 5) to pool.",
    );
  const cohort = parseArithmetic(scanner);
  if (!scanner.accept(",")) throw usage();
  const variables = [cohort, parseArithmetic(scanner)];
  let att: boolean | undefined, window: PeriodWindow | undefined;
  while (scanner.accept(",")) {
    if (att === undefined && scanner.acceptLabel("att")) {
      if (!/^(true|false|t|f)$/i.test(scanner.next.value)) throw usage();
      att = /^t/i.test(scanner.take().value);
    } else if (!window && scanner.acceptLabel("window")) {
      const { start } = scanner.next, ends = windowEnds(scanner);
      if (ends[0] > -1 || ends[1] < 0 || ends.some((end) => end !== Math.round(end))) {
        throw scanner.fault("sunab's window is whole periods, and holds both -1 and 0.", start);
      }
      window = { ends, except: [] };
    } else throw usage();
  }
  if (!scanner.accept(")")) throw usage();
  const sunab = { att: att ?? false, window };
  return { key: keyOf(["sunab", ...variables.map(({ key }) => key), sunab]), variables, sunab };
}

function windowEnds(scanner: Scanner): PeriodWindow["ends"] {
  const { start } = scanner.next;
  const usage = "a window is its first and last period, as in window = c(-5, 5).";
  const [first, last, third] = parseList(scanner, usage);
  if (
    typeof first === "number" && typeof last === "number" && first < last && third === undefined
  ) {
    return [first, last];
  }
  throw scanner.fault(usage, start);
}

/** Parses an expression that must read some column, and gives it with its text. */
function nonConstant(
  scanner: Scanner,
  parse: (scanner: Scanner) => Expression,
): [Expression, string] {
  const { start } = scanner.next;
  const [expression, typed] = scanner.spelled(() => parse(scanner));
  if (columnsOf(expression).length === 0) {
    throw scanner.fault(
      `${typed} is a constant, and a column is needed. An unusual name goes in \`backticks\`.`,
      start,
    );
  }
  return [expression, typed];
}
