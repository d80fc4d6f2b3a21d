/** A whole formula, and each of its parts as the calls on a model take them, parsed into terms. */

import { badArgument, LeaveoutError } from "../../common/messages.ts";
import { nearestName, shown, withCommas } from "../../common/phrases.ts";
import type { Dataset } from "../../data/column.ts";
import {
  NAME_THE_PANEL,
  parseArithmetic,
  parseOperand,
  parseVariables,
} from "./parse_expression.ts";
import { isPlainName, LIMITS, type Parser, Scanner } from "./scanner.ts";
import {
  columnVariable,
  COMPARISONS,
  firstOfEach,
  type FormulaTerm,
  sourcesOf,
  termName,
  termOf,
  type Variable,
  variableOf,
} from "./terms.ts";

/** A right-hand side, expanded. */
interface TermSum {
  readonly terms: readonly FormulaTerm[];
  /** Terms after a minus that were not in this sum. Another piece of the model may have them. */
  readonly removals?: readonly FormulaTerm[];
  /** Set by `0`, `1` or `- 1`. */
  readonly intercept?: boolean;
}

/**
 * Parses `outcome ~ regressors | effects | instrumented ~ instruments`, and gives the text of each part.
 *
 * A part that is exactly a column's name means that column, which is wrong for the `1` of `y ~ 1`.
 * Such a part comes back in parentheses and keeps its meaning in the formula.
 */
export function splitFormula(
  text: string,
  data: Dataset,
): { outcome: string; regressors: string; effects: string[]; iv?: string } {
  if (typeof text !== "string") {
    throw badArgument(`A formula is a string such as "y ~ x | firm", but this is ${shown(text)}.`);
  }
  const scanner = new Scanner(text, data);
  scanner.refuse(["~"], 'the outcome is missing. Write it before "~".');
  const part = (parse: Parser<unknown>): string => {
    const { typed } = scanner.spelled(parse);
    return data.has(typed) && !isPlainName(typed) ? `(${typed})` : typed;
  };
  const outcome = part(parseArithmetic);
  if (!scanner.accept("~")) throw scanner.unexpected('"~" after the outcome, as in y ~ x');
  scanner.refuse(["|"], "with no regressors, write y ~ 1 | effect.");
  const regressors = part(parseTerms);
  let effects: string[] = [], iv: string | undefined;
  let another = scanner.accept("|");
  if (another && !scanner.seesInPart("~")) {
    effects = scanner.separated("+", () => part(parseEffect));
    another = scanner.accept("|");
  }
  if (another && scanner.seesInPart("~")) iv = scanner.spelled(parseInstruments).typed;
  else if (another || scanner.sees("~")) {
    throw scanner.fault(
      "the parts of a formula are y ~ regressors | effects | instrumented ~ instruments. " +
        "With no other regressors, write y ~ 1 | x ~ z. Clusters go in .cluster().",
    );
  }
  if (scanner.next.kind !== "end") throw scanner.unexpected('"+" between terms');
  return { outcome, regressors, effects, iv };
}

const arithmetic: Parser<TermSum> = (scanner) => ({ terms: [termOf([parseArithmetic(scanner)])] });
const effectSum: Parser<TermSum> = (scanner) => ({ terms: scanner.separated("+", parseEffect) });

const oneGroup = (advice: string): Parser<TermSum> => (scanner) => {
  const term = parseGroup(scanner);
  scanner.refuse(["["], "only an absorbed effect has slopes.");
  scanner.refuse(["+", ","], advice);
  return { terms: [term] };
};

const TWO_WAY = 'for two-way clusters, write .cluster("a", "b").';
const TWO_NAMES = 'write .panel("unit", "time"), and a^b for a unit that two columns name.';

/** Each part's parser, what completes `Cannot … "name"`, and what may follow a whole item. */
const PARTS = {
  outcome: [arithmetic, "use the outcome", "one outcome"],
  weights: [arithmetic, "weight by", "one weight"],
  offset: [arithmetic, "offset by", "one offset"],
  condition: [arithmetic, "select rows by", '"&" or "|"'],
  time: [arithmetic, "order the panel by", "one column"],
  regressors: [parseTerms, "regress on", '"+" between terms'],
  effects: [effectSum, "absorb", '"+" between effects'],
  cluster: [oneGroup(TWO_WAY), "cluster by", "one column"],
  unit: [oneGroup(TWO_NAMES), "take the panel's units from", "one column"],
} as const;
export type PartKind = keyof typeof PARTS;

/** Parses one argument of a builder call, and checks that the data has its columns. */
export function parsePart(kind: PartKind, text: string, data: Dataset): TermSum {
  const [parse, purpose, continuation] = PARTS[kind];
  if (typeof text !== "string") {
    const isList = Array.isArray(text) && (kind === "regressors" || kind === "effects");
    const spread = isList ? ", and spread a list with three dots" : "";
    throw badArgument(
      `Cannot ${purpose} ${shown(text)}: give a column's name as a string${spread}.`,
    );
  }
  if (data.has(text)) return { terms: [termOf([columnVariable(text)])] };
  try {
    const scanner = new Scanner(text, data);
    const sum = scanner.sees("~", "|") ? { terms: [] } : parse(scanner);
    scanner.refuse(
      ["~", "|"],
      `"${scanner.next.value}" belongs in a whole formula. Pass that to .formula(), or name the ` +
        "parts with .y(), .x(), .absorb() and .iv().",
    );
    if (scanner.next.kind !== "end") throw scanner.unexpected(continuation);
    checkColumns([...sum.terms, ...sum.removals ?? []], purpose, data);
    return sum;
  } catch (error) {
    // "state-idd" is more likely a typo for the column "state-id" than a faulty formula.
    const unusual = data.names.filter((name) => !isPlainName(name));
    if (nearestName(text, unusual) !== undefined) data.column(text, purpose);
    throw error;
  }
}

/** Parses the argument of `.iv()`, and checks that the data has its columns. */
export function parseInstrumentPart(text: string, data: Dataset): Instrumenting {
  if (typeof text !== "string") {
    throw badArgument(`.iv() takes a string such as "x ~ z1 + z2", but this is ${shown(text)}.`);
  }
  const scanner = new Scanner(text, data);
  const sides = parseInstruments(scanner);
  if (scanner.next.kind !== "end") throw scanner.unexpected('"+" between terms');
  checkColumns(sides.instrumented, "instrument", data);
  checkColumns(sides.instruments, "instrument with", data);
  return sides;
}

function checkColumns(terms: readonly FormulaTerm[], purpose: string, data: Dataset): void {
  const variables = terms.flatMap(({ variables, slopes = [] }) => [...variables, ...slopes]);
  for (const { name } of sourcesOf(firstOfEach(variables))) {
    if (data.has(name)) continue;
    const advice = stataAdvice(name, data);
    if (advice) throw new LeaveoutError("unknown-column", `Cannot ${purpose} "${name}". ${advice}`);
    // This throws, with the nearest name that the data has.
    data.column(name, purpose);
  }
}

/** What to write in place of a Stata operator on a column, such as `i.year` or `L2.price`. */
function stataAdvice(name: string, data: Dataset): string | undefined {
  const [, operator, base, column] = /^(i|c|ib(\d+)|[LFD]\d*)\.(.+)$/i.exec(name) ?? [];
  if (column === undefined || !data.has(column)) return undefined;
  if (base !== undefined) return `Write i(${column}, ref = ${base}).`;
  if (operator === "i") return `Write factor(${column}), or absorb "${column}".`;
  if (operator === "c") return `Write ${column}.`;
  const [letter, periods] = [operator[0].toLowerCase(), Number(operator.slice(1) || 1)];
  // Stata's D2 is the difference of differences, not the change over two periods.
  if (letter === "d" && periods > 1) {
    return `Nest d() once for each order, as in d(d(${column})), ${NAME_THE_PANEL}`;
  }
  return `Write ${letter}(${column}, ${periods}), ${NAME_THE_PANEL}`;
}

const MISPLACED: readonly (readonly [readonly string[], string])[] = [
  [["^", "**"], "Write I(x^2) for a power, a*b for an interaction, or | a^b to absorb a pair."],
  [["/"], "Write I(a / b) to divide, or a + a:b to nest."],
  [["%in%"], "Write I(x %in% c(1, 2)) for a test, or a:b to nest."],
  [[...COMPARISONS, "=", "&", "!"], "A condition goes inside I(), as in I(x >= 4)."],
  [["["], "For a slope by group, absorb it, as in y ~ x | group[z], or write factor(group):z."],
];

/** Parses a right-hand side, up to the first token that cannot continue it. */
function parseTerms(scanner: Scanner): TermSum {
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
  function joined(symbol: "*" | ":", side: () => TermSum): TermSum {
    let left = side();
    while (scanner.sees(symbol)) {
      const { start } = scanner.take(), right = side();
      const hasColumns = ({ terms, intercept }: TermSum) =>
        intercept === undefined && terms.length > 0;
      if (![left, right].every(hasColumns)) {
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
    if (kind !== "number") return { terms: parseOperand(scanner, productOf) };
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

/** Parses `state` or `state^year`: one absorbed effect, or one way of clustering. */
function parseGroup(scanner: Scanner): FormulaTerm {
  const variables = scanner.separated("^", groupMember).flat();
  scanner.refuse([":", "*"], "to combine two columns, write a^b.");
  return termOf(variables);
}

/** Parses an absorbed effect, with any slopes. */
function parseEffect(scanner: Scanner): FormulaTerm {
  const group = parseGroup(scanner);
  if (!scanner.accept("[")) return group;
  scanner.refuse(
    ["["],
    "a slope is absorbed only with its effect. Write group[x] for both, " +
      'or .controls("factor(group):x") for the slopes alone.',
  );
  const slopes = scanner.separated(",", slope);
  const usage = "list slopes with commas, and put arithmetic in I(): group[t, I(t^2)].";
  scanner.refuse(["+", "-", "*", "/", "^", ":"], usage);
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
    const mend = "Name the column, and for an absorbed slope write group[x].";
    throw scanner.fault(`an effect or a cluster has no base or slope in i(). ${mend}`, start);
  }
  // Groups are categorical already, so `factor(state)` is `state`.
  return [variableOf(variable.expression, variable.name)];
}

/** The two sides of `x1 + x2 ~ z1 + z2`. */
type Instrumenting = Record<"instrumented" | "instruments", readonly FormulaTerm[]>;

function parseInstruments(scanner: Scanner): Instrumenting {
  const instrumented = instrumentSide(scanner);
  if (!scanner.accept("~")) throw scanner.unexpected('"~" and the instruments, as in x ~ z1 + z2');
  const instruments = instrumentSide(scanner);
  const form = "y ~ w | effects | x1 + x2 ~ z1 + z2";
  scanner.refuse(["|", "~"], `the instruments come last, and all in one part: ${form}.`);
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
