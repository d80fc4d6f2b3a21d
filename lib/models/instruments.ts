/**
 * Two-stage least squares. The first stage is factorized with the exogenous columns W before the
 * instruments Z, so that Q = [Q_W Q_Z]. The second stage's design spans Q_W and a few directions of
 * Q_Z, and so needs no factorization of its own.
 */

import { LeaveoutError } from "../common/leaveout_error.ts";
import { once } from "../common/once.ts";
import { quotedList } from "../common/phrases.ts";
import type { Columns } from "../numeric/columns.ts";
import { addScaled, dot, scale } from "../numeric/vectors.ts";
import { sharedCopy, sharedFloats } from "../numeric/workspace.ts";
import {
  type Factorization,
  factorizeAccurately,
  type Projected,
} from "../projection/least_squares/factorization.ts";
import { contrastColumns } from "../projection/least_squares/prepare_columns.ts";
import { type Solution, solutionOf } from "../projection/least_squares/solution.ts";
import { constantOf, Projection } from "../projection/projection.ts";
import type { Source } from "../projection/sample/partition.ts";
import type { Sample } from "../projection/sample/sample.ts";
import { type Equation, type FittedModel, linearModel, netOutcome } from "./least_squares.ts";

/** A dummy has a level among its pieces. */
type Instrument = {
  readonly name: string;
  readonly pieces?: readonly { readonly level?: number }[];
};

interface InstrumentedEquation extends Equation {
  readonly columns: readonly (Source & { readonly instrumented?: boolean })[];
  readonly instruments: readonly (Source & Instrument)[];
}

interface TwoStages {
  readonly second: FittedModel;
  /** On the exogenous columns, in their order, and then the instruments. */
  readonly first: Projection;
  /** The instruments that are not collinear. */
  readonly kept: readonly Instrument[];
  /** The outcome's reduced form, and then each instrumented column's first stage. */
  solutions(): readonly Solution[];
  /** The same outcomes' coordinates on Q, with zeros for Q_W. */
  readonly coordinates: Columns;
  /** That of y − Xβ̂. */
  readonly structural: Solution;
}

/** An instrumented column must keep this share of its length at each step, or it is only rounding. */
const LEAST_SHARE = 1e-10;

/**
 * The instruments that a projection kept, of its last columns. A factor's redundant dummies are
 * dropped while `needed` others remain, and any other collinear instrument is refused.
 */
export function keptInstruments(
  { factorization: { kept }, constant }: Projection,
  instruments: readonly Instrument[],
  from: number,
  needed: number,
): Instrument[] {
  const places = new Set(kept), found = instruments.filter((_, j) => places.has(from + j));
  const isDummy = ({ pieces = [] }: Instrument): boolean =>
    pieces.some(({ level }) => level !== undefined);
  const lost = instruments
    .filter((column, j) => !places.has(from + j) && (found.length < needed || !isDummy(column)))
    .map(({ name }) => name);
  if (lost.length === 0) return found;
  throw new LeaveoutError(
    "collinear-instrument",
    `Cannot use ${quotedList(lost)} as an instrument: it is collinear with ` +
      `${
        constant === "absorbed" ? "the absorbed effects, " : ""
      }the controls or the other instruments, and so has ` +
      "no variation of its own. Remove it, or whatever explains it.",
  );
}

/** An outcome's coordinates on Q_Z, from its coefficients on the instruments, which begin at `from`. */
function onInstruments(
  { inverse }: Factorization,
  from: number,
  { coefficients }: Projected,
): Float64Array {
  const coordinates = new Float64Array(inverse.length);
  for (let j = inverse.length - 1; j >= from; j--) {
    coordinates[j] = (coefficients[j] - dot(inverse[j], coordinates)) / inverse[j][j];
  }
  return coordinates;
}

/** The length of an outcome as it was before the effects were projected out. */
function shiftedLength({ values, shift }: Projected, { rootWeights }: Sample): number {
  let squares = 0;
  for (let i = 0; i < values.length; i++) {
    squares += ((values[i] - shift) * (rootWeights?.[i] ?? 1)) ** 2;
  }
  return Math.sqrt(squares);
}

export function unidentified(name: string, isCollinear: boolean): LeaveoutError {
  return isCollinear
    ? new LeaveoutError(
      "collinear-instrument",
      `Cannot instrument "${name}": it is collinear with the controls or the absorbed effects. ` +
        "Remove it, or whatever explains it.",
    )
    : new LeaveoutError(
      "too-few-instruments",
      `Cannot instrument "${name}": the instruments explain nothing of it beyond the controls and ` +
        "the other instrumented terms. Add an instrument, or instrument fewer terms.",
    );
}

/** Orthonormal directions for the vectors, and R⁻¹. `check` is told what length each has left. */
export function gramSchmidt(
  vectors: Columns,
  check: (j: number, length: number) => void,
): [Columns, Columns] {
  const directions: Float64Array[] = [], inverseR: Float64Array[] = [];
  vectors.forEach((vector, j) => {
    const rest = vector.slice(), column = new Float64Array(vectors.length).fill(1, j, j + 1);
    for (const i of [...directions.keys(), ...directions.keys()]) {
      const along = dot(directions[i], rest);
      addScaled(rest, directions[i], -along);
      addScaled(column, inverseR[i], -along);
    }
    const length = Math.sqrt(dot(rest, rest));
    check(j, length);
    directions.push(scale(rest, 1 / length));
    inverseR.push(scale(column, 1 / length));
  });
  return [directions, vectors.map((_, i) => Float64Array.from(inverseR, (column) => column[i]))];
}

export function twoStageLeastSquares(sample: Sample, equation: InstrumentedEquation): TwoStages {
  const { columns, instruments, offset } = equation,
    constant = constantOf(sample, equation.intercept);
  const exogenous = columns.filter(({ instrumented }) => !instrumented);
  const endogenous = columns.filter(({ instrumented }) => instrumented),
    sources = [...exogenous, ...instruments];
  const [first, outcomes] = factorizeAccurately(sample, sources, constant, [
    netOutcome(equation),
    ...endogenous,
  ]);
  const firstStage = new Projection(sample, sources, constant, first);
  const kept = keptInstruments(firstStage, instruments, exogenous.length, endogenous.length);
  const [y, ...xs] = outcomes, width = first.kept.length - kept.length;

  // β regresses y's coordinates on Q_Z on those of the instrumented columns.
  const [qy, ...qs] = outcomes.map((outcome) => onInstruments(first, width, outcome));
  const lengths = xs.map((x) => shiftedLength(x, sample));
  const [directions, inverse] = gramSchmidt(qs, (j, length) => {
    const floor = LEAST_SHARE * lengths[j],
      own = Math.sqrt(dot(xs[j].residuals, xs[j].residuals) + dot(qs[j], qs[j]));
    if (!(length > floor)) throw unidentified(endogenous[j].name, !(own > floor));
  });
  const along = Float64Array.from(directions, (direction) => dot(direction, qy));
  const beta = inverse.map((row) => dot(row, along));

  // y − Xβ̂ is then regressed on W alone.
  const onExogenous = ({ coefficients }: Projected, q: Float64Array): Float64Array =>
    coefficients.slice(0, width).map((coefficient, j) => coefficient - dot(first.inverse[j], q));
  const gammas = xs.map((x, i) => onExogenous(x, qs[i]));
  const delta = gammas.reduce(
    (sum, gamma, i) => addScaled(sum, gamma, -beta[i]),
    onExogenous(y, qy),
  );
  const unexplained = qs.reduce((sum, q, i) => addScaled(sum, q, -beta[i]), qy.slice());
  const basis = first.basis, onZ = { n: first.n, basis: basis.slice(width) };
  const [residuals, ...fitted] = contrastColumns(
    onZ,
    [unexplained, ...directions].map((q) => q.subarray(width)),
  );
  outcomes.forEach((outcome, i) =>
    addScaled(residuals, outcome.residuals, i === 0 ? 1 : -beta[i - 1])
  );

  const exogenousRows = first.inverse.slice(0, width).map((row, j) => {
    const viaEndogenous = new Float64Array(xs.length);
    gammas.forEach((gamma, i) => addScaled(viaEndogenous, inverse[i], -gamma[j]));
    return Float64Array.of(...row.subarray(0, width), ...viaEndogenous);
  });
  const placeOf = (source: Source): number => columns.indexOf(source);
  // Columns that stand in for a dropped instrument stand in for nothing in the second stage.
  const entangled = width === exogenous.length
    ? []
    : kept.length === instruments.length
    ? first.entangled
    : factorizeAccurately(sample, exogenous, constant, [])[0].entangled;
  const second: Factorization = {
    ...first,
    basis: [...basis.slice(0, width), ...fitted],
    kept: [...first.kept.slice(0, width).map((j) => exogenous[j]), ...endogenous].map(placeOf),
    entangled: entangled.map((j) => placeOf(exogenous[j])),
    inverse: [
      ...exogenousRows,
      ...inverse.map((row) => Float64Array.of(...new Float64Array(width), ...row)),
    ],
    sizes: [
      ...first.sizes.slice(0, width),
      ...lengths.map((length) => ({ raw: length, centered: length })),
    ],
    shifts: [...first.shifts.slice(0, width), ...xs.map(({ shift }) => shift)],
    levels: [...first.levels.slice(0, width), ...xs.map(({ levels }) => levels)],
    substitutions: first.substitutions.filter(({ column }) => column < width),
  };
  const structural = solutionOf(second, sample, constant, {
    ...y,
    values: sharedCopy(y.values),
    levels: y.levels.slice(),
    residuals,
    coefficients: Float64Array.of(...delta, ...beta),
  });
  const projection = new Projection(sample, columns, constant, second);
  return {
    second: linearModel(projection, structural, offset, "two-stage least squares"),
    kept,
    structural,
    coordinates: [qy, ...qs],
    first: firstStage,
    solutions: once(() =>
      outcomes.map((outcome) =>
        solutionOf(first, sample, constant, { ...outcome, levels: outcome.levels.slice() })
      )
    ),
  };
}

/** The first stage's solution for Σ multiple·outcome, as far as a variance reads it. */
export function combinedSolution(
  solutions: readonly Solution[],
  multiples: readonly number[],
): Pick<Solution, "coefficients" | "residuals" | "outcome"> {
  const [{ outcome }] = solutions, residuals = sharedFloats(outcome.centered.length);
  const coefficients = new Float64Array(solutions[0].coefficients.length);
  let rawSquares = 0;
  solutions.forEach((solution, i) => {
    addScaled(residuals, solution.residuals, multiples[i]);
    addScaled(coefficients, solution.coefficients, multiples[i]);
    rawSquares += multiples[i] ** 2 * solution.outcome.rawSquares;
  });
  // No estimator that is used on a combination reads the outcome itself.
  return { coefficients, residuals, outcome: { ...outcome, rawSquares } };
}
