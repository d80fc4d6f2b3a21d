/** The terms of a formula: regressors and instruments, expanded as R does, effects and clusters. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";
import { forEachLag, parseColumnOrCall, parseExpression, parseList } from "./parse_expression.ts";
import { LIMITS, type Parser, Scanner } from "./scanner.ts";
import {
  columnsOf,
  columnVariable,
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
  readonly removals?: readonly FormulaTerm[];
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
  let work = 0;
  return sum();

  function sum(): TermSum {
    const terms = new Map<string, FormulaTerm>(), removals: FormulaTerm[] = [];
    let intercept: boolean | undefined;
    do {
      // `a + -1` is common where a formula is put together by a program.
      scanner.accept("+");
      const adding = !scanner.accept("-");
      const product = joined("*", () => joined(":", operand));
      if (product.intercept !== undefined) intercept = product.intercept === adding;
      for (const term of product.terms) {
        if (adding) terms.set(term.key, terms.get(term.key) ?? term);
        else if (!terms.delete(term.key)) removals.push(term);
      }
      checkCount(terms.size);
    } while (scanner.sees("+", "-"));
    return { terms: [...terms.values()], removals, intercept };
  }

  /** `a:b` is the products of their terms, and `a*b` has their own terms too. */
  function joined(symbol: "*" | ":", parseOperand: () => TermSum): TermSum {
    let left = parseOperand();
    while (scanner.sees(symbol)) {
      const { start } = scanner.take(), right = parseOperand();
      if ([left, right].some((side) => side.intercept !== undefined || side.terms.length === 0)) {
        const message = `each side of "${symbol}" must be columns. Arithmetic goes inside I().`;
        throw scanner.fault(message, start);
      }
      const own = [...left.terms, ...right.terms];
      if (own.some((term) => term.sunab)) {
        const message = "sunab() cannot be interacted. Fit each group apart, with where().";
        throw scanner.fault(message, start);
      }
      checkCount(left.terms.length * right.terms.length);
      const products = left.terms.flatMap((a) =>
        right.terms.map((b) => productOf([...a.variables, ...b.variables]))
      );
      left = { terms: firstOfEach(symbol === "*" ? [...own, ...products] : products) };
    }
    return left;
  }

  function operand(): TermSum {
    refuseMisplaced(scanner);
    const parsed = scanner.sees("(") ? parentheses() : atom();
    refuseMisplaced(scanner);
    return parsed;
  }

  function parentheses(): TermSum {
    const { start } = scanner.take(), inner = scanner.nested(sum);
    scanner.refuse(["|"], "random effects are not supported. Absorb a group: y ~ x | group.");
    scanner.expect(")");
    if (!inner.removals?.length) return inner;
    const absent = `these parentheses have no "${termName(inner.removals[0])}" to remove.`;
    throw scanner.fault(`${absent} To subtract, write I(a - b).`, start);
  }

  function atom(): TermSum {
    const { kind, value } = scanner.next;
    if (scanner.accept("sunab", "(")) return { terms: [restOfSunab(scanner)] };
    if (kind !== "number") {
      return { terms: forEachLag(scanner, (each) => productOf(parseVariables(each))) };
    }
    if (/^[01]$/.test(value)) return { terms: [], intercept: scanner.take().value === "1" };
    throw scanner.fault(
      `${value} is not a term. Arithmetic goes inside I(), ` +
        "and a column name that starts with a digit goes in `backticks`.",
    );
  }

  function productOf(factors: readonly Variable[]): FormulaTerm {
    const term = termOf(factors);
    work += term.key.length;
    if (work <= LIMITS.expansionWork) return term;
    throw scanner.tooLarge("is too long once its interactions are written out. Use fewer.");
  }

  function checkCount(count: number): void {
    if (count <= LIMITS.terms) return;
    const limit = withCommas(LIMITS.terms);
    throw scanner.tooLarge(`expands to more than ${limit} terms. Use fewer terms or interactions.`);
  }
}

function refuseMisplaced(scanner: Scanner): void {
  const advice = MISPLACED.find(([symbols]) => scanner.sees(...symbols))?.[1];
  if (advice) throw scanner.fault(`"${scanner.next.value}" cannot join regressors. ${advice}`);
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

/** Parses one operand of a term. It is two variables for fixest's `i(year, treated)`. */
function parseVariables(scanner: Scanner): Variable[] {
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
  const { start } = scanner.next;
  const usage = "a window is its first and last period, as in window = c(-5, 5).";
  const ends = parseList(scanner, usage), [first, last] = ends;
  const areNumbers = typeof first === "number" && typeof last === "number";
  if (areNumbers && ends.length === 2 && first < last) return [first, last];
  throw scanner.fault(usage, start);
}

/** Parses `state` or `state^year`: one absorbed effect, or one way of clustering. */
export function parseGroup(scanner: Scanner): FormulaTerm {
  const variables = scanner.separated("^", groupMember).flat();
  scanner.refuse([":", "*"], "to combine two columns, write a^b.");
  return termOf(variables);
}

/** Parses an absorbed effect, with any slopes. */
export function parseEffect(scanner: Scanner): FormulaTerm {
  const group = parseGroup(scanner);
  if (!scanner.accept("[")) return group;
  scanner.refuse(
    ["["],
    "a slope is absorbed only with its effect. Write group[x] for both, " +
      'or .controls("factor(group):x") for the slopes alone.',
  );
  const slopes = scanner.separated(",", slope);
  scanner.refuse(
    ["+", "-", "*", "/", "^", ":"],
    "list slopes with commas, and put arithmetic in I(): group[t, I(t^2)].",
  );
  scanner.expect("]");
  scanner.refuse(["^", "["], "the slopes come last, as in a^b[x, z].");
  return { ...group, slopes };
}

function slope(scanner: Scanner): Variable {
  const { start } = scanner.next;
  const [variable] = parseVariables(scanner);
  if (variable.factor === undefined) return variable;
  throw scanner.fault("a slope is a number. For a level for each pair, write a^b.", start);
}

function groupMember(scanner: Scanner): readonly Variable[] {
  if (scanner.accept("(")) {
    const { variables } = scanner.nested(parseGroup);
    scanner.expect(")");
    return variables;
  }
  const { start } = scanner.next;
  const [variable, partner] = parseVariables(scanner);
  if (partner !== undefined || variable.factor?.references.length) {
    throw scanner.fault(
      "an effect or a cluster has no base or slope in i(). Name the column, " +
        "and for an absorbed slope write group[x].",
      start,
    );
  }
  // Groups are categorical already, so `factor(state)` is `state`.
  return [variableOf(variable.expression, variable.name)];
}

/** The two sides of `x1 + x2 ~ z1 + z2`. */
export type Instrumenting = Record<"instrumented" | "instruments", readonly FormulaTerm[]>;

export function parseInstruments(scanner: Scanner): Instrumenting {
  const instrumented = instrumentSide(scanner);
  if (!scanner.accept("~")) throw scanner.unexpected('"~" and the instruments, as in x ~ z1 + z2');
  const instruments = instrumentSide(scanner);
  scanner.refuse(
    ["|", "~"],
    "the instruments come last, and all in one part: y ~ w | effects | x1 + x2 ~ z1 + z2.",
  );
  return { instrumented, instruments };
}

function instrumentSide(scanner: Scanner): readonly FormulaTerm[] {
  const { start } = scanner.next;
  const { terms, removals, intercept } = parseTerms(scanner);
  if (terms.length === 0 || removals?.length || intercept !== undefined) {
    throw scanner.fault(
      "each side of x ~ z is a sum of terms. The intercept and the other regressors are " +
        "instruments already, and arithmetic goes inside I().",
      start,
    );
  }
  if (terms.some((term) => term.sunab)) {
    throw scanner.fault("sunab() cannot be instrumented, or be an instrument.", start);
  }
  return terms;
}

/** The same for two names of one variable, such as `l(x)` and `l(x, 1)`, in any data. */
export function keyOfName(name: string): string {
  try {
    const scanner = new Scanner(name, { names: [] });
    const call = scanner.seesNameBefore("(") && parseColumnOrCall(scanner);
    if (call && scanner.next.kind === "end") return variableOf(call, name).key;
  } catch (error) {
    // A column may have a name that looks like the start of a call.
    if (!(error instanceof LeaveoutError)) throw error;
  }
  return columnVariable(name).key;
}
