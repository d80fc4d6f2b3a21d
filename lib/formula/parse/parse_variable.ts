import { columnsOf, type Expression } from "./expression.ts";
import { parseColumnOrCall, parseExpression } from "./parse_expression.ts";
import type { Scanner } from "./scanner.ts";
import { type Term, type Variable, variableOf } from "./variable.ts";

/** Parses arithmetic that stands alone: an outcome, a weight, or an argument of `i()`. */
export function parseArithmetic(scanner: Scanner): Variable {
  return variableOf(...readingData(scanner, parseExpression));
}

/** Parses one operand of a term. It is two variables for fixest's `i(year, treated)`. */
export function parseVariables(scanner: Scanner): Variable[] {
  const name = scanner.seesNameBefore("(") ? scanner.next.value : undefined;
  if (name !== "factor" && name !== "i") {
    return [variableOf(...readingData(scanner, parseColumnOrCall))];
  }
  scanner.take();
  scanner.expect("(");
  const [expression, typed] = readingData(scanner, parseExpression);
  const partners: Variable[] = [];
  let references: (number | string)[] | undefined;
  while (scanner.sees(",")) {
    if (name === "factor") {
      throw scanner.fault("factor() takes one argument. For a base, write i(column, ref = level).");
    }
    scanner.take();
    if (references === undefined && scanner.acceptLabel("ref")) {
      references = levels(scanner);
    } else if (!scanner.seesNameBefore("=") && partners.length === 0 && seesColumn(scanner)) {
      partners.push(parseArithmetic(scanner));
    } else {
      throw scanner.fault("write i(column), i(column, ref = level) or i(column, x, ref = level).");
    }
  }
  scanner.expect(")");
  return [variableOf(expression, typed, { references: references ?? [] }), ...partners];
}

/** Parses `sunab(cohort, year)` or `sunab(cohort, year, att = TRUE)`. */
export function parseSunab(scanner: Scanner): Term {
  const usage = () =>
    scanner.fault("write sunab(cohort, year), or sunab(cohort, year, att = TRUE) for one average.");
  scanner.take();
  scanner.expect("(");
  const cohort = parseArithmetic(scanner);
  if (!scanner.accept(",")) throw usage();
  const variables = [cohort, parseArithmetic(scanner)];
  let att = false;
  if (scanner.accept(",")) {
    if (!scanner.acceptLabel("att") || !/^(true|false|t|f)$/i.test(scanner.next.value)) {
      throw usage();
    }
    att = /^t/i.test(scanner.take().value);
  }
  if (!scanner.accept(")")) throw usage();
  return { key: `sunab ${variables.map(({ key }) => key)} ${att}`, variables, sunab: { att } };
}

function seesColumn(scanner: Scanner): boolean {
  return scanner.next.kind === "name" || scanner.next.kind === "quoted";
}

function readingData(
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

function levels(scanner: Scanner): (number | string)[] {
  if (!scanner.seesCall("c")) return [level(scanner)];
  scanner.take();
  scanner.expect("(");
  const list = [level(scanner)];
  while (scanner.accept(",")) list.push(level(scanner));
  scanner.expect(")");
  return list;
}

function level(scanner: Scanner): number | string {
  const negative = scanner.accept("-");
  const { kind, value } = scanner.next;
  if (kind === "number") return (negative ? -1 : 1) * Number(scanner.take().value);
  if (kind === "name" && /^Inf(inity)?$/.test(value)) {
    scanner.take();
    return negative ? -Infinity : Infinity;
  }
  if (kind === "text" && !negative) return scanner.take().value;
  if (kind === "name" && !negative && /^(true|false)$/i.test(value)) {
    return scanner.take().value.toLowerCase();
  }
  throw scanner.fault("a level is a number, or text in quotes: ref = 1988, ref = 'no'.");
}
