import type { Dataset } from "../../data/column.ts";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import { shown } from "../../common/phrases.ts";
import { hasColumn } from "./has_column.ts";
import { parseEffects } from "./parse_groups.ts";
import { parseInstruments } from "./parse_instruments.ts";
import { parseTerms } from "./parse_terms.ts";
import { parseArithmetic } from "./parse_variable.ts";
import { isPlainName, Scanner } from "./scanner.ts";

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
    throw new LeaveoutError(
      "bad-argument",
      `A formula is a string such as "y ~ x | firm", but this is ${shown(text)}.`,
    );
  }
  const scanner = new Scanner(text, data);
  if (scanner.sees("~")) throw scanner.fault('the outcome is missing. Write it before "~".');
  const [, outcome] = scanner.spelled(() => parseArithmetic(scanner));
  if (!scanner.accept("~")) throw scanner.unexpected('"~" after the outcome, as in y ~ x');
  if (scanner.sees("|")) throw scanner.fault("with no regressors, write y ~ 1 | effect.");
  const [, regressors] = scanner.spelled(() => parseTerms(scanner));
  let effects: string[] = [];
  let iv: string | undefined;
  let another = scanner.accept("|");
  if (another && !scanner.seesInPart("~")) {
    effects = parseEffects(scanner).map(([, typed]) => typed);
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
