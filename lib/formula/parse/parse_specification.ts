import type { Dataset } from "../../data/column.ts";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import { checkRoles } from "./check_roles.ts";
import { parseInstrumentPart, parsePart, type PartKind } from "./parse_part.ts";
import type { ModelTerm, ParsedModel, Specification } from "./specification.ts";
import { firstOfEach, type Term, termName } from "./variable.ts";

export function parseSpecification(specification: Specification, data: Dataset): ParsedModel {
  const termsOf = (kind: PartKind, text: string) => parsePart(kind, text, data).terms;
  const variable = (kind: PartKind, text: string) => termsOf(kind, text)[0].variables[0];
  const { outcome, effects, clusters, weights, offset, conditions = [], panel, iv } = specification;
  const { instrumented = [], instruments = [] } = iv === undefined
    ? {}
    : parseInstrumentPart(iv, data);
  const model: ParsedModel = {
    outcome: variable("outcome", outcome),
    ...rightHandSide(specification, data),
    instrumented: byDegree(instrumented),
    instruments: byDegree(instruments),
    effects: withAllSlopes(effects.flatMap((text) => termsOf("effects", text))),
    clusters: clusters.flatMap((text) => termsOf("cluster", text)),
    weights: weights === undefined ? undefined : variable("weights", weights),
    offset: offset === undefined ? undefined : variable("offset", offset),
    conditions: conditions.map((text) => variable("condition", text)),
    panel: panel && { unit: termsOf("unit", panel.unit)[0], time: variable("time", panel.time) },
  };
  checkRoles(model);
  return model;
}

function rightHandSide(
  { regressors, controls }: Specification,
  data: Dataset,
): Pick<ParsedModel, "terms" | "sunab" | "intercept"> {
  const pieces = [...regressors, ...controls].map((text) => parsePart("regressors", text, data));
  const added = firstOfEach(
    pieces.flatMap((piece, index) =>
      piece.terms.map((term): ModelTerm => ({ ...term, reported: index < regressors.length }))
    ),
  );
  const remaining = new Map(added.map((term) => [term.key, term]));
  for (const term of firstOfEach(pieces.flatMap((piece) => piece.removals))) {
    if (remaining.delete(term.key)) continue;
    throw new LeaveoutError(
      "absent-term",
      `Cannot remove "${termName(term)}": the model has no such term. ` +
        "To subtract one column from another, write I(a - b).",
    );
  }
  const terms = byDegree([...remaining.values()]);
  return {
    terms: terms.filter((term) => !term.sunab),
    sunab: sunabAmong(terms),
    intercept: pieces.findLast((piece) => piece.intercept !== undefined)?.intercept ?? true,
  };
}

function byDegree<Item extends Term>(terms: readonly Item[]): Item[] {
  const degree = (term: Term): number => term.sunab ? 1 : term.variables.length;
  return terms.toSorted((a, b) => degree(a) - degree(b));
}

function sunabAmong(terms: readonly ModelTerm[]): ParsedModel["sunab"] {
  const [term, second] = terms.filter((term) => term.sunab);
  if (second !== undefined) {
    throw new LeaveoutError(
      "repeated-sunab",
      "A model takes one sunab(). Fit a model for each, and put them side by side with compare().",
    );
  }
  if (!term?.sunab) return undefined;
  const { variables: [cohort, time], reported } = term;
  return { cohort, time, att: term.sunab.att, reported, termsBefore: terms.indexOf(term) };
}

/** `firm + firm[a] + firm[b]` is the one effect `firm[a, b]`. */
function withAllSlopes(effects: readonly Term[]): Term[] {
  const mentions = Map.groupBy(effects, (effect) => effect.key);
  return [...mentions.values()].map((same) => ({
    ...same[0],
    slopes: firstOfEach(same.flatMap((effect) => effect.slopes ?? [])),
  }));
}
