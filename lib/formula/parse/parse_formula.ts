/** A whole formula, and each of its parts as the calls on a model take them. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { badArgument } from "../../common/options.ts";
import { shown, suggestion } from "../../common/phrases.ts";
import type { Dataset } from "../../data/column.ts";
import { NAME_THE_PANEL, parseColumnOrCall } from "./parse_expression.ts";
import { parseArithmetic, parseTerms, parseVariables, type TermSum } from "./parse_terms.ts";
import { hasColumn, isPlainName, Scanner } from "./scanner.ts";
import {
  columnVariable,
  firstOfEach,
  type FormulaTerm,
  sourcesOf,
  termOf,
  type Variable,
  variableOf,
} from "./terms.ts";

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
  const [, outcome] = scanner.spelled(() => parseArithmetic(scanner));
  if (!scanner.accept("~")) throw scanner.unexpected('"~" after the outcome, as in y ~ x');
  scanner.refuse(["|"], "with no regressors, write y ~ 1 | effect.");
  const [, regressors] = scanner.spelled(() => parseTerms(scanner));
  let effects: string[] = [];
  let iv: string | undefined;
  let another = scanner.accept("|");
  if (another && !scanner.seesInPart("~")) {
    effects = scanner.separated("+", () => scanner.spelled(() => parseEffect(scanner))[1]);
    another = scanner.accept("|");
  }
  if (another && scanner.seesInPart("~")) [, iv] = scanner.spelled(() => parseInstruments(scanner));
  else if (another || scanner.sees("~")) {
    throw scanner.fault(
      "the parts of a formula are y ~ regressors | effects | instrumented ~ instruments. " +
        "With no other regressors, write y ~ 1 | x ~ z. Clusters go in .cluster().",
    );
  }
  if (scanner.next.kind !== "end") throw scanner.unexpected('"+" between terms');

  const guarded = (part: string): string =>
    hasColumn(data, part) && !isPlainName(part) ? `(${part})` : part;
  return {
    outcome: guarded(outcome),
    regressors: guarded(regressors),
    effects: effects.map(guarded),
    iv,
  };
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

interface Grammar {
  /** Completes `Cannot … "name"`. */
  readonly purpose: string;
  /** What may follow a whole item. */
  readonly continuation: string;
  parse(scanner: Scanner): TermSum;
}

const termSum = (terms: readonly FormulaTerm[]): TermSum => ({ terms, removals: [] });
const arithmetic = (scanner: Scanner): TermSum => termSum([termOf([parseArithmetic(scanner)])]);

const oneGroup = (advice: string) => (scanner: Scanner): TermSum => {
  const term = parseGroup(scanner);
  scanner.refuse(["["], "only an absorbed effect has slopes.");
  scanner.refuse(["+", ","], advice);
  return termSum([term]);
};

const GRAMMARS = {
  outcome: { purpose: "use the outcome", continuation: "one outcome", parse: arithmetic },
  weights: { purpose: "weight by", continuation: "one weight", parse: arithmetic },
  offset: { purpose: "offset by", continuation: "one offset", parse: arithmetic },
  condition: { purpose: "select rows by", continuation: '"&" or "|"', parse: arithmetic },
  time: { purpose: "order the panel by", continuation: "one column", parse: arithmetic },
  regressors: { purpose: "regress on", continuation: '"+" between terms', parse: parseTerms },
  effects: {
    purpose: "absorb",
    continuation: '"+" between effects',
    parse: (scanner) => termSum(scanner.separated("+", parseEffect)),
  },
  cluster: {
    purpose: "cluster by",
    continuation: "one column",
    parse: oneGroup('for two-way clusters, write .cluster("a", "b").'),
  },
  unit: {
    purpose: "take the panel's units from",
    continuation: "one column",
    parse: oneGroup('write .panel("unit", "time"), and a^b for a unit that two columns name.'),
  },
} satisfies Record<string, Grammar>;

const PASS_FORMULA =
  "Pass that to .formula(), or name the parts with .y(), .x(), .absorb() and .iv().";

export type PartKind = keyof typeof GRAMMARS;

/** Parses one argument of a builder call, and checks that the data has its columns. */
export function parsePart(kind: PartKind, text: string, data: Dataset): TermSum {
  const { purpose, continuation, parse } = GRAMMARS[kind];
  if (typeof text !== "string") {
    const isList = Array.isArray(text) && (kind === "regressors" || kind === "effects");
    const spread = isList ? ", and spread a list with three dots" : "";
    throw badArgument(
      `Cannot ${purpose} ${shown(text)}: give a column's name as a string${spread}.`,
    );
  }
  if (hasColumn(data, text)) return termSum([termOf([columnVariable(text)])]);
  try {
    const scanner = new Scanner(text, data),
      sum = scanner.sees("~", "|") ? termSum([]) : parse(scanner);
    scanner.refuse(
      ["~", "|"],
      `"${scanner.next.value}" belongs in a whole formula. ${PASS_FORMULA}`,
    );
    if (scanner.next.kind !== "end") throw scanner.unexpected(continuation);
    checkColumns([...sum.terms, ...sum.removals], purpose, data);
    return sum;
  } catch (error) {
    // "state-idd" is more likely a typo for the column "state-id" than a faulty formula.
    const unusual = data.names.filter((name) => !isPlainName(name));
    if (suggestion(text, unusual).startsWith("Did you mean")) data.column(text, purpose);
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
    if (hasColumn(data, name)) continue;
    const advice = stataAdvice(name, data);
    if (advice) throw new LeaveoutError("unknown-column", `Cannot ${purpose} "${name}". ${advice}`);
    // This throws, with the nearest name that the data has.
    data.column(name, purpose);
  }
}

/** What to write in place of a Stata operator on a column, such as `i.year` or `L2.price`. */
function stataAdvice(name: string, data: Dataset): string | undefined {
  const [, operator, base, column] = /^(i|c|ib(\d+)|[LFD]\d*)\.(.+)$/i.exec(name) ?? [];
  if (column === undefined || !hasColumn(data, column)) return undefined;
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
  if (scanner.sees("[")) {
    throw scanner.fault(
      "a slope is absorbed only with its effect. Write group[x] for both, " +
        'or .controls("factor(group):x") for the slopes alone.',
    );
  }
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
    const { variables } = scanner.nested(() => parseGroup(scanner));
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
interface Instrumenting {
  readonly instrumented: readonly FormulaTerm[];
  readonly instruments: readonly FormulaTerm[];
}

function parseInstruments(scanner: Scanner): Instrumenting {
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
  if (terms.length === 0 || removals.length > 0 || intercept !== undefined) {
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
