/** A model's parts as typed, and the same parsed, joined and checked against each other. */

import { badArgument, LeaveoutError } from "../../common/messages.ts";
import type { Dataset } from "../../data/column.ts";
import { parseInstrumentPart, parsePart, type PartKind } from "./parse_formula.ts";
import type { FormulaTerm, Variable } from "./terms.ts";
import { firstOfEach, hasShift, termName, termOf, variablesOf } from "./terms.ts";

export type Family = "gaussian" | "poisson" | "logit";

/** A model's parts as the user typed them. */
export interface Specification {
  /** `lm` gives "gaussian". The frame and the design are the same for each. */
  readonly family: Family;
  readonly outcome: string;
  /** Pieces of a right-hand side, such as "a + b:c - 1", whose columns are reported. */
  readonly regressors: readonly string[];
  /** Pieces of a right-hand side whose columns are fitted and not reported. */
  readonly controls: readonly string[];
  /** Each "state", "state^year", "state[year]" or a sum of such. */
  readonly effects: readonly string[];
  /** Each "state" or "state^year". */
  readonly clusters: readonly string[];
  readonly weights?: string;
  readonly offset?: string;
  /** As in "x1 + x2 ~ z1 + z2". */
  readonly iv?: string;
  /** Set by `.jackknifeIv()`, under which a factor among the instruments is absorbed. */
  readonly jackknifeIv?: boolean;
  /** What `where` was given as text. */
  readonly conditions?: readonly string[];
  /** A single series has no unit. */
  readonly panel?: { readonly unit?: string; readonly time: string };
}

type Terms = readonly FormulaTerm[];

/** A term of the right-hand side. */
export interface ModelTerm extends FormulaTerm {
  readonly reported: boolean;
}

/** A specification with its text parsed and its pieces joined. */
export interface ParsedModel {
  readonly outcome: Variable;
  /** The regressors that are not instrumented: by degree, as R orders them, and then as typed. */
  readonly terms: readonly ModelTerm[];
  /** Sun and Abraham's event study, and how many of the reported terms come before it. */
  readonly sunab?: ModelTerm & { readonly place: number };
  /** As the formula has it, whatever is absorbed. */
  readonly intercept: boolean;
  /** Empty if and only if `instruments` is. */
  readonly instrumented: Terms;
  readonly instruments: Terms;
  /** Each once, with all of its slopes. */
  readonly effects: Terms;
  readonly clusters: Terms;
  readonly weights?: Variable;
  readonly offset?: Variable;
  /** A row is kept where each is 1. */
  readonly conditions: readonly Variable[];
  /** The unit of a single series has no variables. */
  readonly panel?: { readonly unit: FormulaTerm; readonly time: Variable };
}

/** The variables that a row needs if it is to be fitted. */
export function variablesUsed(model: ParsedModel): Variable[] {
  const { outcome, instrumented, terms, sunab, instruments, effects, clusters } = model;
  return [
    outcome,
    ...variablesOf([...instrumented, ...terms, ...instruments, ...effects, ...clusters]),
    ...effects.flatMap((effect) => effect.slopes ?? []),
    ...[sunab?.variables, model.offset, model.weights].flatMap((each) => each ?? []),
  ];
}

export function parseSpecification(specification: Specification, data: Dataset): ParsedModel {
  const termsOf = (kind: PartKind, text: string) => parsePart(kind, text, data).terms;
  const variable = (kind: PartKind, text: string) => termsOf(kind, text)[0].variables[0];
  const { outcome, effects, clusters, weights, offset, conditions = [], panel, iv } = specification;
  const sides = iv === undefined ? undefined : parseInstrumentPart(iv, data);
  const model: ParsedModel = {
    outcome: variable("outcome", outcome),
    ...rightHandSide(specification, data),
    instrumented: byDegree(sides?.instrumented ?? []),
    instruments: byDegree(sides?.instruments ?? []),
    effects: withAllSlopes(effects.flatMap((text) => termsOf("effects", text))),
    clusters: clusters.flatMap((text) => termsOf("cluster", text)),
    weights: weights === undefined ? undefined : variable("weights", weights),
    offset: offset === undefined ? undefined : variable("offset", offset),
    conditions: conditions.map((text) => variable("condition", text)),
    panel: panel && {
      unit: panel.unit === undefined ? termOf([]) : termsOf("unit", panel.unit)[0],
      time: variable("time", panel.time),
    },
  };
  checkRoles(model);
  checkShifts(model);
  return model;
}

function rightHandSide(
  { regressors, controls }: Specification,
  data: Dataset,
): Pick<ParsedModel, "terms" | "sunab" | "intercept"> {
  const pieces = [...regressors, ...controls].map((text) => parsePart("regressors", text, data));
  const added = pieces.flatMap((piece, index) =>
    piece.terms.map((term): ModelTerm => ({ ...term, reported: index < regressors.length }))
  );
  const remaining = new Map(firstOfEach(added).map((term) => [term.key, term]));
  for (const term of firstOfEach(pieces.flatMap((piece) => piece.removals ?? []))) {
    if (remaining.delete(term.key)) continue;
    throw new LeaveoutError(
      "absent-term",
      `Cannot remove "${termName(term)}": the model has no such term. ` +
        "To subtract one column from another, write I(a - b).",
    );
  }
  const terms = byDegree([...remaining.values()]);
  const [sunab, second] = terms.filter((term) => term.sunab);
  if (second !== undefined) {
    const mend = "Fit a model for each, and put them side by side with compare().";
    throw new LeaveoutError("repeated-sunab", `A model takes one sunab(). ${mend}`);
  }
  return {
    terms: terms.filter((term) => !term.sunab),
    sunab: sunab && { ...sunab, place: terms.filter((term) => term.reported).indexOf(sunab) },
    intercept: pieces.findLast((piece) => piece.intercept !== undefined)?.intercept ?? true,
  };
}

function byDegree<Item extends FormulaTerm>(terms: readonly Item[]): Item[] {
  const degree = (term: FormulaTerm): number => term.sunab ? 1 : term.variables.length;
  return terms.toSorted((a, b) => degree(a) - degree(b));
}

/** `firm + firm[a] + firm[b]` is the one effect `firm[a, b]`. */
function withAllSlopes(effects: Terms): FormulaTerm[] {
  const mentions = Map.groupBy(effects, (effect) => effect.key);
  const slopesOf = (same: Terms): Variable[] =>
    firstOfEach(same.flatMap(({ slopes = [] }) => slopes));
  return Array.from(mentions.values(), (same) => ({ ...same[0], slopes: slopesOf(same) }));
}

const ONLY_EXCLUDED =
  "List only excluded instruments: regressors and controls are in the first stage.";

/** Pairs of roles that no term can have at once, with the error's code and its advice. */
const CONFLICTS = [
  ["the outcome", "a regressor", "outcome-as-regressor", "Remove it from the regressors."],
  ["the outcome", "an absorbed slope", "outcome-as-regressor", "Remove the slope."],
  ["the outcome", "instrumented", "outcome-as-regressor", "Instrument a regressor instead."],
  ["the outcome", "an instrument", "outcome-as-instrument", "Remove it from the instruments."],
  ["instrumented", "an instrument", "instruments-itself", "If it needs none, make it a regressor."],
  ["instrumented", "a regressor", "instrumented-and-regressor", "Name it only as instrumented."],
  ["an instrument", "a regressor", "instrument-and-regressor", ONLY_EXCLUDED],
] as const;

function checkRoles({ outcome, terms, effects, instrumented, instruments }: ParsedModel): void {
  const slopes = effects.flatMap((effect) => effect.slopes ?? []);
  const roles = {
    "the outcome": [termOf([outcome])],
    "a regressor": terms,
    "an absorbed slope": slopes.map((slope) => termOf([slope])),
    "instrumented": instrumented,
    "an instrument": instruments,
  };
  for (const [one, other, code, advice] of CONFLICTS) {
    const keys = new Set(roles[other].map(({ key }) => key));
    const shared = roles[one].find(({ key }) => keys.has(key));
    if (shared) {
      throw new LeaveoutError(code, `"${termName(shared)}" is both ${one} and ${other}. ${advice}`);
    }
  }
}

/** Refuses a lag with no panel to take it in, or in the panel's own unit or time. */
function checkShifts(model: ParsedModel): void {
  const { panel, conditions } = model;
  const unlaggable = panel
    ? [...panel.unit.variables, panel.time]
    : [...variablesUsed(model), ...conditions];
  const name = unlaggable.find(({ expression }) => hasShift(expression))?.name;
  if (name === undefined) return;
  if (panel) throw badArgument(`A panel's unit and time cannot be lagged, as "${name}" is.`);
  throw new LeaveoutError(
    "needs-panel",
    `Cannot compute "${name}": lags, leads and differences need to know the unit and the time. ` +
      'Name them, as in .panel("state", "year").',
  );
}
