import type { Dataset } from "../../data/column.ts";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Specification } from "../design/model_frame.ts";
import { parsePart, type PartKind } from "./parse_part.ts";
import { type Term, termName, type Variable } from "./variable.ts";

/** A term of the right-hand side. */
export interface ModelTerm extends Term {
  readonly reported: boolean;
}

/** A specification with its text parsed and its pieces joined. */
export interface ParsedModel {
  readonly outcome: Variable;
  /** By degree, as R orders them, and otherwise as typed. */
  readonly terms: readonly ModelTerm[];
  /** As the formula has it, whatever is absorbed. */
  readonly intercept: boolean;
  readonly effects: readonly Term[];
  readonly clusters: readonly Term[];
  readonly weights?: Variable;
}

export function parseSpecification(specification: Specification, data: Dataset): ParsedModel {
  const termsOf = (kind: PartKind, text: string) => parsePart(kind, text, data).terms;
  const [outcome] = termsOf("outcome", specification.outcome);
  const { terms, intercept } = rightHandSide(specification, data);
  if (terms.some((term) => term.key === outcome.key)) {
    throw new LeaveoutError(
      "outcome-as-regressor",
      `"${termName(outcome)}" is both the outcome and a regressor. Remove it from the regressors.`,
    );
  }
  const effects = specification.effects.flatMap((text) => termsOf("effects", text));
  return {
    outcome: outcome.variables[0],
    terms,
    intercept,
    effects: [...firstOfEach(effects).values()],
    clusters: specification.clusters.flatMap((text) => termsOf("cluster", text)),
    weights: specification.weights === undefined
      ? undefined
      : termsOf("weights", specification.weights)[0].variables[0],
  };
}

function rightHandSide({ regressors, controls }: Specification, data: Dataset) {
  const pieces = [...regressors, ...controls].map((text) => parsePart("regressors", text, data));
  const terms = firstOfEach(
    pieces.flatMap((piece, index) =>
      piece.terms.map((term): ModelTerm => ({ ...term, reported: index < regressors.length }))
    ),
  );
  for (const term of firstOfEach(pieces.flatMap((piece) => piece.removals)).values()) {
    if (terms.delete(term.key)) continue;
    throw new LeaveoutError(
      "absent-term",
      `Cannot remove "${termName(term)}": the model has no such term. ` +
        "To subtract one column from another, write I(a - b).",
    );
  }
  return {
    terms: [...terms.values()].sort((a, b) => a.variables.length - b.variables.length),
    intercept: pieces.findLast((piece) => piece.intercept !== undefined)?.intercept ?? true,
  };
}

function firstOfEach<Item extends Term>(terms: readonly Item[]): Map<string, Item> {
  const distinct = new Map<string, Item>();
  for (const term of terms) if (!distinct.has(term.key)) distinct.set(term.key, term);
  return distinct;
}
