/** Codes categorical terms as dummies, as R's model.matrix does. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { shown, suggestion } from "../../common/phrases.ts";
import type { Dataset } from "../../data/column.ts";
import { type FormulaTerm, termOf, type Variable } from "../parse/terms.ts";
import type { Refusal } from "./evaluate_expression.ts";
import { type Levels, recoder, usedLevels } from "./levels.ts";
import { type DesignColumn, designColumn, type Piece } from "./model_frame.ts";
import type { VariableStore } from "./variable_store.ts";

/** What a design column is the product of, apart from any data. */
export interface ColumnSpec {
  readonly name: string;
  readonly reported: boolean;
  readonly instrumented?: boolean;
  readonly pieces: readonly Piece[];
}

/** How many columns a term makes. */
export interface TermSize {
  readonly term: FormulaTerm;
  readonly columns: number;
  /** Whether all of its variables are categorical, so that it could be absorbed. */
  readonly absorbable: boolean;
}

/** A term with its levels chosen. Its size is known before its columns are listed. */
export interface CodedTerm extends TermSize {
  specs(role: Pick<ColumnSpec, "reported" | "instrumented">): ColumnSpec[];
}

/** Turns terms into columns, by the levels that one sample has. */
interface TermCoder {
  /** @param constant whether an intercept or an absorbed effect comes before the terms */
  code(terms: readonly FormulaTerm[], constant: boolean): CodedTerm[];
  /** The levels that `i()` leaves out of some terms, named as their columns would be. */
  references(terms: readonly FormulaTerm[]): string[];
  /** The columns over the data that is fitted, or over other data. */
  columns(specs: readonly ColumnSpec[], other?: Dataset): DesignColumn[];
}

export const TEXT_REGRESSOR: Refusal = {
  code: "text-in-arithmetic",
  purpose: "regress on",
  mend: "It was numeric when the model was fitted.",
};

export function termCoder(store: VariableStore, sample: Int32Array): TermCoder {
  const isCategorical = perVariable((variable) => store.isCategorical(variable));
  const sampled = perVariable((variable) => usedLevels(store.levels(variable), sample));
  const unreferenced = perVariable((variable) =>
    withoutReferences(variable, store.levels(variable), sampled(variable))
  );
  const sorted = perVariable((variable) => inOrder(store.levels(variable), unreferenced(variable)));
  const recode = perVariable((variable) => recoder(store.levels(variable), sampled(variable)));
  const pieceName = ({ variable, level }: Piece): string =>
    level === undefined
      ? variable.name
      : `${variable.name}::${store.levels(variable).label(level)}`;

  function coded(term: FormulaTerm, contrasted: ReadonlySet<Variable>): CodedTerm {
    // A lone level keeps its column, so that it is dropped by name as collinear.
    const skipped = (variable: Variable): number =>
      Number(contrasted.has(variable) && unreferenced(variable).length > 1);
    const piecesOf = (variable: Variable): Piece[] =>
      isCategorical(variable)
        ? sorted(variable).slice(skipped(variable)).map((level) => ({ variable, level }))
        : [{ variable }];
    return {
      term,
      absorbable: term.variables.every(isCategorical),
      columns: term.variables.filter(isCategorical)
        .reduce(
          (count, variable) => count * (unreferenced(variable).length - skipped(variable)),
          1,
        ),
      specs: (role) =>
        combinations(term.variables.map(piecesOf))
          .map((pieces) => ({ ...role, name: pieces.map(pieceName).join(":"), pieces })),
    };
  }

  return {
    code: (terms, constant) =>
      contrastedVariables(terms, constant, isCategorical).map((contrasted, i) =>
        coded(terms[i], contrasted)
      ),
    references: (terms) =>
      terms.flatMap(({ variables }) => variables)
        .filter(({ factor }) => factor?.references.length)
        .flatMap((variable) =>
          sampled(variable).filter((level) => !unreferenced(variable).includes(level))
            .map((level) => pieceName({ variable, level }))
        ),
    columns(specs, other) {
      if (!other) return columnsFrom(specs, store, (variable) => store.levels(variable).codes);
      const others = store.over(other);
      return columnsFrom(specs, others, (variable) => recode(variable)(others.column(variable)));
    },
  };
}

function perVariable<Result>(make: (variable: Variable) => Result): (variable: Variable) => Result {
  const made = new Map<string, Result>();
  return (variable) => {
    const result = made.get(variable.key) ?? make(variable);
    made.set(variable.key, result);
    return result;
  };
}

function inOrder(levels: Levels, codes: readonly number[]): number[] {
  return codes.toSorted((a, b) => levels.value(a) < levels.value(b) ? -1 : 1);
}

function withoutReferences(variable: Variable, levels: Levels, codes: number[]): number[] {
  const omitted = new Set<number>();
  for (const reference of variable.factor?.references ?? []) {
    const text = String(reference);
    const code = codes.find((code) => levels.value(code) === reference) ??
      codes.find((code) => levels.label(code) === text);
    if (code === undefined) {
      const labels = inOrder(levels, codes).map((code) => levels.label(code));
      throw new LeaveoutError(
        "unknown-level",
        `Cannot use ${shown(reference)} as the reference of "${variable.name}": ` +
          `no row of the sample has it. ${suggestion(text, labels)}`,
      );
    }
    omitted.add(code);
  }
  if (omitted.size > 0 && omitted.size === codes.length) {
    throw new LeaveoutError(
      "one-level",
      `"${variable.name}" has no level in the sample besides its reference. ` +
        "Remove the term, or widen the sample.",
    );
  }
  return codes.filter((code) => !omitted.has(code));
}

/** Every way to take one item from each list, the first list varying fastest, as in R. */
function combinations<Item>(lists: readonly Item[][]): Item[][] {
  const count = lists.reduce((product, list) => product * list.length, 1);
  return Array.from({ length: count }, (_, rest) =>
    lists.map((list) => {
      const item = list[rest % list.length];
      rest = Math.floor(rest / list.length);
      return item;
    }));
}

function columnsFrom(
  specs: readonly ColumnSpec[],
  store: VariableStore,
  findCodes: (variable: Variable) => Int32Array,
): DesignColumn[] {
  const codes = perVariable(findCodes);
  const numbers = perVariable((variable) => store.numbers(variable, TEXT_REGRESSOR));
  return specs.map(({ name, reported, instrumented, pieces }) => ({
    instrumented,
    pieces,
    ...designColumn(
      name,
      reported,
      pieces.filter(({ level }) => level === undefined).map(({ variable }) => numbers(variable)),
      pieces.flatMap(({ variable, level }) =>
        level === undefined ? [] : { codes: codes(variable), level }
      ),
    ),
  }));
}

/**
 * R's rule of marginality. A categorical variable in a term gives up its first level when the
 * rest of the term is already in the model, so that the full set of levels would be collinear.
 *
 * @param terms in order of degree
 * @param constant whether an intercept or an absorbed effect supplies the empty term
 * @returns for each term, the variables that give up their first level
 */
function contrastedVariables(
  terms: readonly FormulaTerm[],
  constant: boolean,
  isCategorical: (variable: Variable) => boolean,
): Set<Variable>[] {
  // Summing dummies over a variable's levels removes it from a term. Nothing removes a number, or
  // an i() with a reference, so a term can only stand in for others with just the same of those.
  const summable = (variable: Variable): boolean =>
    isCategorical(variable) && !variable.factor?.references.length;
  const earlier = new Map<string, Set<string>[]>();
  if (constant) earlier.set(termOf([]).key, [new Set()]);

  return terms.map(({ variables }) => {
    const factors = variables.filter(summable);
    const family = termOf(variables.filter((variable) => !summable(variable))).key;
    const relatives = earlier.get(family) ?? [];
    const contrasted = factors.filter((factor) =>
      relatives.findLast((keys) =>
        factors.every((other) => other === factor || keys.has(other.key))
      )
    );
    relatives.push(new Set(factors.map((factor) => factor.key)));
    earlier.set(family, relatives);
    return new Set(contrasted);
  });
}
