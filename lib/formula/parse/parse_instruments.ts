import { parseTerms } from "./parse_terms.ts";
import type { Scanner } from "./scanner.ts";
import type { Term } from "./variable.ts";

/** The two sides of `x1 + x2 ~ z1 + z2`. */
export interface Instrumenting {
  readonly instrumented: readonly Term[];
  readonly instruments: readonly Term[];
}

export function parseInstruments(scanner: Scanner): Instrumenting {
  const instrumented = side(scanner);
  if (!scanner.accept("~")) throw scanner.unexpected('"~" and the instruments, as in x ~ z1 + z2');
  const instruments = side(scanner);
  if (scanner.sees("|", "~")) {
    throw scanner.fault(
      "the instruments come last, and all in one part: y ~ w | effects | x1 + x2 ~ z1 + z2.",
    );
  }
  return { instrumented, instruments };
}

function side(scanner: Scanner): readonly Term[] {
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
