/** Codes categorical terms as dummies, as R's model.matrix does. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { memoize } from "../../common/once.ts";
import { shown, suggestion } from "../../common/phrases.ts";
import type { Dataset } from "../../data/column.ts";
import { type FormulaTerm, termOf, type Variable, variablesOf } from "../parse/terms.ts";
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

/** A term with its levels chosen. Its size is known before its columns are listed. */
export interface CodedTerm {
  readonly term: FormulaTerm;
  readonly columns: number;
  /** Whether all of its variables are categorical, so that it could be absorbed. */
  readonly absorbable: boolean;
  specs(role: Pick<ColumnSpec, "reported" | "instrumented">): ColumnSpec[];
}

/** Turns terms into columns, by the levels that one sample has. */
export class TermCoder {
  readonly #levels = new Map<string, { sampled: number[]; coded: number[] }>();

  constructor(readonly store: VariableStore, readonly sample: Int32Array) {}

  /** @param constant whether an intercept or an absorbed effect comes before the terms */
  code(terms: readonly FormulaTerm[], constant: boolean): CodedTerm[] {
    const isCategorical = (variable: Variable): boolean => this.store.isCategorical(variable);
    return contrastedVariables(terms, constant, isCategorical).map((contrasted, i) => {
      const term = terms[i], factors = term.variables.filter(isCategorical);
      const levelsOf = (variable: Variable): number[] => {
        const { coded } = this.#levelsOf(variable);
        // A lone level keeps its column, so that it is dropped by name as collinear.
        return contrasted.has(variable) && coded.length > 1 ? coded.slice(1) : coded;
      };
      const piecesOf = (variable: Variable): Piece[] =>
        factors.includes(variable)
          ? levelsOf(variable).map((level) => ({ variable, level }))
          : [{ variable }];
      return {
        term,
        absorbable: factors.length === term.variables.length,
        columns: factors.reduce((count, variable) => count * levelsOf(variable).length, 1),
        specs: (role) =>
          combinations(term.variables.map(piecesOf)).map((pieces) => ({
            ...role,
            name: this.#nameOf(pieces),
            pieces,
          })),
      };
    });
  }

  /** The levels that `i()` leaves out of some terms, named as their columns would be. */
  references(terms: readonly FormulaTerm[]): string[] {
    return variablesOf(terms).filter(({ factor }) => factor?.references.length).flatMap(
      (variable) => {
        const { sampled, coded } = this.#levelsOf(variable);
        return sampled.filter((level) => !coded.includes(level)).map((level) =>
          this.#nameOf([{ variable, level }])
        );
      },
    );
  }

  /** The columns over the data that is fitted, or over other data. */
  columns(specs: readonly ColumnSpec[], other?: Dataset): DesignColumn[] {
    const store = other ? this.store.over(other) : this.store,
      known = new Map<string, Int32Array>();
    const codesOf = (variable: Variable): Int32Array =>
      memoize(known, variable.key, () => {
        const levels = this.store.levels(variable);
        return other
          ? recoder(levels, this.#levelsOf(variable).sampled)(store.column(variable))
          : levels.codes;
      });
    return specs.map(({ name, reported, instrumented, pieces }) => {
      const numbers = pieces.filter(({ level }) => level === undefined).map(({ variable }) =>
        store.numbers(variable, "regress on")
      );
      const dummies = pieces.flatMap(({ variable, level }) =>
        level === undefined ? [] : { codes: codesOf(variable), level }
      );
      return { instrumented, pieces, ...designColumn(name, reported, numbers, dummies) };
    });
  }

  /** A variable's levels in the sample, in order, and those of them that are not references. */
  #levelsOf(variable: Variable): { sampled: number[]; coded: number[] } {
    return memoize(this.#levels, variable.key, () => {
      const levels = this.store.levels(variable);
      const sampled = usedLevels(levels, this.sample).sort((a, b) =>
        levels.value(a) < levels.value(b) ? -1 : 1
      );
      return { sampled, coded: withoutReferences(variable, levels, sampled) };
    });
  }

  #nameOf(pieces: readonly Piece[]): string {
    return pieces.map(({ variable, level }) =>
      variable.name + (level === undefined ? "" : `::${this.store.levels(variable).label(level)}`)
    ).join(":");
  }
}

function withoutReferences(variable: Variable, levels: Levels, codes: number[]): number[] {
  const omitted = new Set<number>();
  for (const reference of variable.factor?.references ?? []) {
    const text = String(reference);
    const code = codes.find((code) => levels.value(code) === reference) ??
      codes.find((code) => levels.label(code) === text);
    if (code === undefined) {
      const labels = codes.map((code) => levels.label(code));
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
