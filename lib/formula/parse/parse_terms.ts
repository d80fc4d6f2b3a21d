import { withCommas } from "../../common/phrases.ts";
import { COMPARISONS } from "./expression.ts";
import { LIMITS } from "./limits.ts";
import { forEachLag } from "./parse_periods.ts";
import { parseSunab, parseVariables } from "./parse_variable.ts";
import type { Scanner } from "./scanner.ts";
import { firstOfEach, type Term, termName, termOf, type Variable } from "./variable.ts";

/** A right-hand side, expanded. */
export interface TermSum {
  readonly terms: readonly Term[];
  /** Terms after a minus that were not in this sum. Another piece of the model may have them. */
  readonly removals: readonly Term[];
  /** Set by `0`, `1` or `- 1`. */
  readonly intercept?: boolean;
}

const MISPLACED: readonly (readonly [readonly string[], string])[] = [
  [["^", "**"], "Write I(x^2) for a power, a*b for an interaction, or | a^b to absorb a pair."],
  [["/"], "Write I(a / b) to divide, or a + a:b to nest."],
  [["%in%"], "Write a:b."],
  [[...COMPARISONS, "=", "&", "!"], "A condition goes inside I(), as in I(x >= 4)."],
  [["["], "For a slope by group, absorb it, as in y ~ x | group[z], or write factor(group):z."],
];

/** Parses a right-hand side, up to the first token that cannot continue it. */
export function parseTerms(scanner: Scanner): TermSum {
  return new TermParser(scanner).sum();
}

class TermParser {
  readonly #scanner: Scanner;
  #work = 0;

  constructor(scanner: Scanner) {
    this.#scanner = scanner;
  }

  sum(): TermSum {
    const terms = new Map<string, Term>();
    const removals: Term[] = [];
    let intercept: boolean | undefined;
    do {
      // `a + -1` is common where a formula is put together by a program.
      this.#scanner.accept("+");
      const adding = !this.#scanner.accept("-");
      const operand = this.#product();
      if (operand.intercept !== undefined) intercept = operand.intercept === adding;
      for (const term of operand.terms) {
        if (adding) terms.set(term.key, terms.get(term.key) ?? term);
        else if (!terms.delete(term.key)) removals.push(term);
      }
      this.#checkCount(terms.size);
    } while (this.#scanner.sees("+", "-"));
    return { terms: [...terms.values()], removals, intercept };
  }

  #product(): TermSum {
    return this.#joined("*", () => this.#interaction(), (left, right) => {
      return [...left, ...right, ...this.#crossed(left, right)];
    });
  }

  #interaction(): TermSum {
    return this.#joined(":", () => this.#operand(), (left, right) => this.#crossed(left, right));
  }

  #joined(
    symbol: string,
    parseOperand: () => TermSum,
    join: (left: readonly Term[], right: readonly Term[]) => Term[],
  ): TermSum {
    let left = parseOperand();
    while (this.#scanner.sees(symbol)) {
      const { start } = this.#scanner.take();
      const right = parseOperand();
      if ([left, right].some((side) => side.intercept !== undefined || side.terms.length === 0)) {
        throw this.#scanner.fault(
          `each side of "${symbol}" must be columns. Arithmetic goes inside I().`,
          start,
        );
      }
      if ([left, right].some((side) => side.terms.some((term) => term.sunab))) {
        throw this.#scanner.fault(
          "sunab() cannot be interacted. Fit each group apart, with where().",
          start,
        );
      }
      left = { terms: firstOfEach(join(left.terms, right.terms)), removals: [] };
    }
    return left;
  }

  #crossed(left: readonly Term[], right: readonly Term[]): Term[] {
    this.#checkCount(left.length * right.length);
    return left.flatMap((a) => right.map((b) => this.#term([...a.variables, ...b.variables])));
  }

  #operand(): TermSum {
    const scanner = this.#scanner;
    this.#refuseMisplaced();
    const operand = scanner.sees("(")
      ? this.#group()
      : scanner.next.kind === "number"
      ? this.#constant()
      : { terms: this.#named(), removals: [] };
    this.#refuseMisplaced();
    return operand;
  }

  #named(): Term[] {
    if (this.#scanner.seesCall("sunab")) return [parseSunab(this.#scanner)];
    return forEachLag(this.#scanner, (scanner) => this.#term(parseVariables(scanner)));
  }

  #group(): TermSum {
    const { start } = this.#scanner.take();
    const inner = this.#scanner.nested(() => this.sum());
    if (this.#scanner.sees("|")) {
      throw this.#scanner.fault("random effects are not supported. Absorb a group: y ~ x | group.");
    }
    this.#scanner.expect(")");
    if (inner.removals.length > 0) {
      throw this.#scanner.fault(
        `these parentheses have no "${termName(inner.removals[0])}" to remove. ` +
          "To subtract, write I(a - b).",
        start,
      );
    }
    return inner;
  }

  #constant(): TermSum {
    const { value } = this.#scanner.next;
    if (value !== "0" && value !== "1") {
      throw this.#scanner.fault(
        `${value} is not a term. Arithmetic goes inside I(), ` +
          "and a column name that starts with a digit goes in `backticks`.",
      );
    }
    this.#scanner.take();
    return { terms: [], removals: [], intercept: value === "1" };
  }

  #refuseMisplaced(): void {
    const advice = MISPLACED.find(([symbols]) => this.#scanner.sees(...symbols))?.[1];
    if (advice === undefined) return;
    throw this.#scanner.fault(`"${this.#scanner.next.value}" cannot join regressors. ${advice}`);
  }

  #term(variables: readonly Variable[]): Term {
    const term = termOf(variables);
    this.#work += term.key.length;
    if (this.#work > LIMITS.expansionWork) {
      throw this.#scanner.tooLarge("is too long once its interactions are written out. Use fewer.");
    }
    return term;
  }

  #checkCount(count: number): void {
    if (count <= LIMITS.terms) return;
    throw this.#scanner.tooLarge(
      `expands to more than ${withCommas(LIMITS.terms)} terms. Use fewer terms or interactions.`,
    );
  }
}
