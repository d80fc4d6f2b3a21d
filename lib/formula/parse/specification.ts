import { type Term, type Variable, variablesOf } from "./variable.ts";

export type Family = "gaussian" | "poisson";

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
  /** What `where` was given as text. */
  readonly conditions?: readonly string[];
  readonly panel?: { readonly unit: string; readonly time: string };
}

/** A term of the right-hand side. */
export interface ModelTerm extends Term {
  readonly reported: boolean;
}

/** Sun and Abraham's event study. */
export interface Sunab {
  readonly cohort: Variable;
  readonly time: Variable;
  readonly att: boolean;
  readonly reported: boolean;
  /** How many of the model's `terms` come before it. */
  readonly termsBefore: number;
}

/** A specification with its text parsed and its pieces joined. */
export interface ParsedModel {
  readonly outcome: Variable;
  /** The regressors that are not instrumented: by degree, as R orders them, and then as typed. */
  readonly terms: readonly ModelTerm[];
  readonly sunab?: Sunab;
  /** As the formula has it, whatever is absorbed. */
  readonly intercept: boolean;
  /** Empty just when `instruments` is. */
  readonly instrumented: readonly Term[];
  readonly instruments: readonly Term[];
  /** Each once, with all of its slopes. */
  readonly effects: readonly Term[];
  readonly clusters: readonly Term[];
  readonly weights?: Variable;
  readonly offset?: Variable;
  /** A row is kept where each is 1. Any missing operand makes one missing, even in `a | b`. */
  readonly conditions: readonly Variable[];
  readonly panel?: { readonly unit: Term; readonly time: Variable };
}

/** The variables that a row needs if it is to be fitted. */
export function variablesUsed(model: ParsedModel): Variable[] {
  const { outcome, instrumented, terms, sunab, instruments, effects, clusters } = model;
  return [
    outcome,
    ...variablesOf([...instrumented, ...terms, ...instruments, ...effects, ...clusters]),
    ...effects.flatMap((effect) => effect.slopes ?? []),
    ...[sunab?.cohort, sunab?.time, model.offset, model.weights].flatMap((each) => each ?? []),
  ];
}
