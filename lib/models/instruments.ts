/**
 * Two-stage least squares. The first stage is factorized with the exogenous columns W before the
 * instruments Z, so that Q = [Q_W Q_Z]. The second stage's design spans Q_W and a few directions of
 * Q_Z, and so needs no factorization of its own.
 */

import { LeaveoutError } from "../common/messages.ts";
import { once } from "../common/once.ts";
import { namesOf, quotedList } from "../common/phrases.ts";
import type { Design, DesignColumn } from "../formula/design/model_frame.ts";
import { addScaled, type Columns, dot, scale, sum, unitVector } from "../numeric/vectors.ts";
import { sharedCopy, sharedFloats } from "../numeric/workspace.ts";
import type { Factorization, Projected } from "../projection/least_squares/factorization.ts";
import { factorizeAccurately } from "../projection/least_squares/factorization.ts";
import { contrastColumns } from "../projection/least_squares/prepare_columns.ts";
import { type Solution, solutionOf } from "../projection/least_squares/solution.ts";
import { Projection } from "../projection/projection.ts";
import type { Sample } from "../projection/sample/sample.ts";
import type { LinearizedFit } from "../variance/clusters/linearized_fit.ts";
import type { FittedModel, Term } from "./least_squares.ts";
import { linearize, linearModel, netOutcome } from "./least_squares.ts";

type Instrument = Pick<DesignColumn, "name" | "pieces">;

/** A regression on the instruments and the rest, as far as the instruments go. */
interface OnInstruments {
  readonly linearized: LinearizedFit;
  readonly terms: readonly Term[];
  /** The same, with the instruments made orthonormal after the other regressors and the effects. */
  readonly orthonormal: readonly Term[];
}

/** The regressions on W and Z: the reduced form at 0, then each instrumented term's first stage. */
export interface Stages {
  readonly instrumented: readonly string[];
  /** Those that are not collinear. */
  readonly instruments: readonly Instrument[];
  model(stage: number): FittedModel;
  /** For a combination of the stages' outcomes. */
  regress(multiples: readonly number[]): OnInstruments;
  /** Their design, with the second stage's residuals. */
  structural(): LinearizedFit;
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
  const effects = constant === "absorbed" ? "the absorbed effects, " : "";
  throw new LeaveoutError(
    "collinear-instrument",
    `Cannot use ${quotedList(lost)} as an instrument: it is collinear with ${effects}the ` +
      "controls or the other instruments, and so has no variation of its own. Remove it, or " +
      "whatever explains it.",
  );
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
  const reason = isCollinear
    ? "it is collinear with the controls or the absorbed effects. Remove it, or whatever explains it."
    : "the instruments explain nothing of it beyond the controls and the other instrumented terms. " +
      "Add an instrument, or instrument fewer terms.";
  const code = isCollinear ? "collinear-instrument" : "too-few-instruments";
  return new LeaveoutError(code, `Cannot instrument "${name}": ${reason}`);
}

/** Orthonormal directions for the vectors, and R⁻¹. `check` is told what length each has left. */
export function gramSchmidt(
  vectors: Columns,
  check: (j: number, length: number) => void,
): [Columns, Columns] {
  const directions: Float64Array[] = [], inverseR: Float64Array[] = [];
  vectors.forEach((vector, j) => {
    const rest = vector.slice(), column = unitVector(vectors.length, j);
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

export function twoStageLeastSquares(sample: Sample, design: Design): [FittedModel, Stages] {
  const { columns, instruments, offset, intercept } = design;
  const exogenous = columns.filter(({ instrumented }) => !instrumented);
  const endogenous = columns.filter(({ instrumented }) => instrumented);
  const sources = [...exogenous, ...instruments], explained = [netOutcome(design), ...endogenous];
  const [first, outcomes] = factorizeAccurately(sample, sources, intercept, explained);
  const firstStage = new Projection(sources, first);
  const kept = keptInstruments(firstStage, instruments, exogenous.length, endogenous.length);
  const [y, ...xs] = outcomes, width = first.kept.length - kept.length;

  // β regresses y's coordinates on Q_Z on those of the instrumented columns.
  const coordinates = outcomes.map(({ coefficients }) => {
    const { inverse } = first, q = new Float64Array(inverse.length);
    for (let j = q.length - 1; j >= width; j--) {
      q[j] = (coefficients[j] - dot(inverse[j], q)) / inverse[j][j];
    }
    return q;
  });
  const [qy, ...qs] = coordinates, lengths = xs.map((x) => shiftedLength(x, sample));
  const [directions, inverse] = gramSchmidt(qs, (j, length) => {
    const floor = LEAST_SHARE * lengths[j];
    const own = Math.sqrt(dot(xs[j].residuals, xs[j].residuals) + dot(qs[j], qs[j]));
    if (!(length > floor)) throw unidentified(endogenous[j].name, !(own > floor));
  });
  const along = Float64Array.from(directions, (direction) => dot(direction, qy));
  const beta = inverse.map((row) => dot(row, along));

  // y − Xβ̂ is then regressed on W alone.
  const onExogenous = ({ coefficients }: Projected, q: Float64Array): Float64Array =>
    coefficients.slice(0, width).map((coefficient, j) => coefficient - dot(first.inverse[j], q));
  const gammas = xs.map((x, i) => onExogenous(x, qs[i]));
  const lessFitted = (ofY: Float64Array, ofXs: Columns): Float64Array =>
    ofXs.reduce((rest, ofX, i) => addScaled(rest, ofX, -beta[i]), ofY);
  const delta = lessFitted(onExogenous(y, qy), gammas);
  const basis = first.basis, onZ = { n: first.n, basis: basis.slice(width) };
  const combinations = [lessFitted(qy.slice(), qs), ...directions].map((q) => q.subarray(width));
  const [residuals, ...fitted] = contrastColumns(onZ, combinations);
  lessFitted(addScaled(residuals, y.residuals, 1), xs.map((x) => x.residuals));

  const exogenousRows = first.inverse.slice(0, width).map((row, j) => {
    const viaEndogenous = new Float64Array(xs.length);
    gammas.forEach((gamma, i) => addScaled(viaEndogenous, inverse[i], -gamma[j]));
    return Float64Array.of(...row.subarray(0, width), ...viaEndogenous);
  });
  const endogenousRows = inverse.map((row) => Float64Array.of(...new Float64Array(width), ...row));
  const placeOf = (column: DesignColumn): number => columns.indexOf(column);
  // Columns that stand in for a dropped instrument stand in for nothing in the second stage.
  const isMixed = width < exogenous.length && kept.length < instruments.length;
  const { entangled } = isMixed ? factorizeAccurately(sample, exogenous, intercept)[0] : first;
  const second: Factorization = {
    ...first,
    basis: [...basis.slice(0, width), ...fitted],
    kept: [...first.kept.slice(0, width).map((j) => exogenous[j]), ...endogenous].map(placeOf),
    entangled: width < exogenous.length ? entangled.map((j) => placeOf(exogenous[j])) : [],
    inverse: [...exogenousRows, ...endogenousRows],
    sizes: [...first.sizes.slice(0, width), ...lengths.map((raw) => ({ raw, centered: raw }))],
    shifts: [...first.shifts.slice(0, width), ...xs.map(({ shift }) => shift)],
    levels: [...first.levels.slice(0, width), ...xs.map(({ levels }) => levels)],
    substitutions: first.substitutions.filter(({ column }) => column < width),
  };
  const own = { values: sharedCopy(y.values), levels: y.levels.slice(), residuals };
  const coefficients = Float64Array.of(...delta, ...beta);
  const structural = solutionOf(second, { ...y, ...own, coefficients });
  const solutions = once(() =>
    outcomes.map((own) => solutionOf(first, { ...own, levels: own.levels.slice() }))
  );
  const projection = new Projection(columns, second);
  return [linearModel(projection, structural, offset, "two-stage least squares"), {
    instrumented: namesOf(endogenous),
    instruments: kept,
    model: (stage) => linearModel(firstStage, solutions()[stage], stage === 0 ? offset : undefined),
    regress: (multiples) => regress(firstStage, kept, solutions(), coordinates, multiples),
    structural: () => linearize(firstStage, structural),
  }];
}

/** The regression of Σ multiple·outcome, from the outcomes' own and their coordinates on Q. */
function regress(
  projection: Projection,
  instruments: readonly Instrument[],
  solutions: readonly Solution[],
  coordinates: Columns,
  multiples: readonly number[],
): OnInstruments {
  const { contrasts, factorization: { n } } = projection, width = contrasts.length;
  const combine = (parts: Columns, out: Float64Array = new Float64Array(width)): Float64Array =>
    parts.reduce((total, part, i) => addScaled(total, part, multiples[i]), out);
  const termsOf = (estimates: Float64Array, contrastOf: (j: number) => Float64Array): Term[] =>
    instruments.map(({ name }, i) => {
      const j = width - instruments.length + i;
      return { name, estimate: estimates[j], contrast: contrastOf(j) };
    });
  const residuals = combine(solutions.map((own) => own.residuals), sharedFloats(n));
  const rawSquares = sum(solutions.map(({ outcome }, i) => multiples[i] ** 2 * outcome.rawSquares));
  // No estimator that is used on a combination reads the outcome itself.
  const outcome = { ...solutions[0].outcome, rawSquares };
  return {
    linearized: linearize(projection, { residuals, outcome }),
    terms: termsOf(combine(solutions.map((own) => own.coefficients)), (j) => contrasts[j]),
    orthonormal: termsOf(combine(coordinates), (j) => unitVector(width, j)),
  };
}
