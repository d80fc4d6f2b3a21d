import type { Dataset } from "../../data/column.ts";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import { shown, suggestion } from "../../common/phrases.ts";
import { columnsOf } from "./expression.ts";
import { hasColumn } from "./has_column.ts";
import { parseEffects, parseGroup } from "./parse_groups.ts";
import { type Instrumenting, parseInstruments } from "./parse_instruments.ts";
import { parseTerms, type TermSum } from "./parse_terms.ts";
import { parseArithmetic } from "./parse_variable.ts";
import { isPlainName, Scanner } from "./scanner.ts";
import { stataAdvice } from "./stata_advice.ts";
import { type Term, termOf, variableOf } from "./variable.ts";

interface Grammar {
  /** Completes `Cannot … "name"`. */
  readonly purpose: string;
  /** What may follow a whole item. */
  readonly continuation: string;
  parse(scanner: Scanner): TermSum;
}

const sumOf = (terms: readonly Term[]): TermSum => ({ terms, removals: [] });
const arithmetic = (scanner: Scanner): TermSum => sumOf([termOf([parseArithmetic(scanner)])]);

const oneGroup = (mend: string) => (scanner: Scanner): TermSum => {
  const term = parseGroup(scanner);
  if (scanner.sees("[")) throw scanner.fault("only an absorbed effect has slopes.");
  if (scanner.sees("+", ",")) throw scanner.fault(mend);
  return sumOf([term]);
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
    parse: (scanner) => sumOf(parseEffects(scanner).map(([term]) => term)),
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

export type PartKind = keyof typeof GRAMMARS;

/** Parses one argument of a builder call, and checks that the data has its columns. */
export function parsePart(kind: PartKind, text: string, data: Dataset): TermSum {
  const { purpose } = GRAMMARS[kind];
  if (typeof text !== "string") {
    throw new LeaveoutError(
      "bad-argument",
      `Cannot ${purpose} ${shown(text)}: give a column's name as a string` +
        (Array.isArray(text) && (kind === "regressors" || kind === "effects")
          ? ", and spread a list with three dots."
          : "."),
    );
  }
  if (hasColumn(data, text)) {
    return sumOf([termOf([variableOf({ kind: "column", name: text }, text)])]);
  }
  try {
    return parseText(GRAMMARS[kind], text, data);
  } catch (error) {
    // "state-idd" is a slip for the column "state-id" sooner than it is a faulty formula.
    const unusual = data.names.filter((name) => !isPlainName(name));
    if (suggestion(text, unusual).startsWith("Did you mean")) data.column(text, purpose);
    throw error;
  }
}

/** Parses the argument of `.iv()`, and checks that the data has its columns. */
export function parseInstrumentPart(text: string, data: Dataset): Instrumenting {
  if (typeof text !== "string") {
    throw new LeaveoutError(
      "bad-argument",
      `.iv() takes a string such as "x ~ z1 + z2", but this is ${shown(text)}.`,
    );
  }
  const scanner = new Scanner(text, data);
  const sides = parseInstruments(scanner);
  if (scanner.next.kind !== "end") throw scanner.unexpected('"+" between terms');
  checkColumns(sides.instrumented, "instrument", data);
  checkColumns(sides.instruments, "instrument with", data);
  return sides;
}

function parseText(
  { purpose, continuation, parse }: Grammar,
  text: string,
  data: Dataset,
): TermSum {
  const scanner = new Scanner(text, data);
  const refuseFormula = (): void => {
    if (!scanner.sees("~", "|")) return;
    throw scanner.fault(
      `"${scanner.next.value}" belongs in a whole formula. ` +
        "Pass that to .formula(), or name the parts with .y(), .x(), .absorb() and .iv().",
    );
  };
  refuseFormula();
  const sum = parse(scanner);
  refuseFormula();
  if (scanner.next.kind !== "end") throw scanner.unexpected(continuation);
  checkColumns([...sum.terms, ...sum.removals], purpose, data);
  return sum;
}

function checkColumns(terms: readonly Term[], purpose: string, data: Dataset): void {
  const variables = new Set(
    terms.flatMap(({ variables, slopes = [] }) => [...variables, ...slopes]),
  );
  for (const name of [...variables].flatMap((variable) => columnsOf(variable.expression))) {
    if (hasColumn(data, name)) continue;
    const advice = stataAdvice(name, data);
    if (advice) throw new LeaveoutError("unknown-column", `Cannot ${purpose} "${name}". ${advice}`);
    // The data words the error for a name that it lacks.
    data.column(name, purpose);
  }
}
