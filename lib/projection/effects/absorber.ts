/**
 * Projects all the absorbed effects out of columns: the largest by its means, and the rest by solving
 * their normal equations. Each round starts again from the rows, and so mends the last one's rounding.
 */

import { advisedError, type LeaveoutError } from "../../common/messages.ts";
import { blockDiagonal, setSizes, timesVector } from "../../numeric/block_diagonal.ts";
import { conjugateGradients, scaledSquare } from "../../numeric/krylov.ts";
import { type Part, runParts } from "../../numeric/parallel.ts";
import { Random } from "../../numeric/random.ts";
import type { Elimination, SparseFactor } from "../../numeric/sparse_cholesky.ts";
import { normalEquations, orderByDegree, sparseCholesky } from "../../numeric/sparse_cholesky.ts";
import { LANES, SparseSolver } from "../../numeric/sparse_solve.ts";
import type { Columns, Runs } from "../../numeric/vectors.ts";
import { addScaled, batchesOf, dot, multiplyEach } from "../../numeric/vectors.ts";
import { sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import { absorbingRoute, canInvert } from "../../plan.ts";
import type { Dummies } from "./dummies.ts";
import { byEffect, dummiesOf, dummySums, levelWeights, subtractDummies } from "./dummies.ts";
import { type Effect, hasSlopes, levelRuns, sweep, toOwnUnits } from "./effect.ts";
import { addSweptProducts } from "./normal_equations.ts";
import type { LevelInverse } from "./redundant_levels.ts";
import { columnSets, invertSets, LEAST_PIVOT_SHARE } from "./redundant_levels.ts";

export interface Absorber {
  /** Largest first. */
  readonly effects: readonly Effect[];
  readonly leading: Effect;
  readonly rest: Dummies;
  readonly restWeights: Float64Array;
  /** One of three: the inverse of the rest's normal equations, a factor of all the effects', … */
  readonly direct?: LevelInverse;
  readonly sparse?: SparseFactor;
  /** …or the leading levels' rows, over which to iterate. */
  readonly runs?: Runs;
}

export const MOST_SOLVER_STEPS = 10_000;
/** The squared share of a column that the effects may still explain: when it is clean, and at worst. */
const TOLERANCE = 1e-26, ACCEPTABLE = 1e-18;
/**
 * How far one solve goes. The equations are singular, and below this their rounding has no solution,
 * so an iteration that is asked for more never ends.
 */
const DEEPEST_SOLVE = 1e-18;
/** A column that shrinks by more than this keeps the rounding of its old size, and goes again. */
const CANCELLED = 1e-4;
const MOST_ROUNDS = 6;
/** Elimination goes to each of these degrees in turn, until the core is solved in a few steps. */
const DEGREES = [6, 48, 400], FEW_STEPS = 150;
/** Iterating over the rows serves if these steps leave this squared share of a trial's residual. */
const TRIAL_STEPS = 25, TRIAL_TOLERANCE = 1e-7;

function bareAbsorber(effects: readonly Effect[]): Absorber {
  const [leading, ...rest] = effects;
  return { effects, leading, rest: dummiesOf(rest), restWeights: levelWeights(rest) };
}

/** `effects` come largest first. */
export function directAbsorber(
  effects: readonly Effect[],
  sets: Int32Array = columnSets(effects.slice(1), effects),
): Absorber {
  const absorber = bareAbsorber(effects), { leading, rest } = absorber;
  const matrix = blockDiagonal(sets);
  addSweptProducts(matrix, rest, leading);
  return { ...absorber, direct: invertSets(matrix, [leading], effects.slice(1)) };
}

/** The least pivot of each column, in an elimination's order. */
export function floorsOf(effects: readonly Effect[], { positions }: Elimination): Float64Array {
  const floors = sharedFloats(positions.length);
  levelWeights(effects).forEach((weight, j) => floors[positions[j]] = LEAST_PIVOT_SHARE * weight);
  return floors;
}

/** The first factor whose core is quick to solve, if any is, or else the deepest. */
export function factorEffects(
  effects: readonly Effect[],
  degrees: readonly number[] = DEGREES,
  known?: Elimination,
): { factor: SparseFactor; isQuick: boolean } {
  const dummies = dummiesOf(effects);
  const elimination = known ?? orderByDegree(dummies, degrees[0]);
  const matrix = normalEquations(elimination, dummies);
  const factor = sparseCholesky(elimination, matrix, floorsOf(effects, elimination));
  const isQuick = withWorkspace(() => new SparseSolver(factor).isQuick(FEW_STEPS));
  const deeper = degrees.filter((degree) => degree > elimination.mostDegree);
  return isQuick || deeper.length === 0 ? { factor, isQuick } : factorEffects(effects, deeper);
}

/** D′MD times some values, where D is the second of two plain effects and M removes the first. */
function sweptProduct(absorber: Absorber, values: Float64Array): Float64Array {
  const { leading, rest, restWeights, runs } = absorber;
  const { codes: [codes], entries: [rootWeights] } = rest, { starts, order } = runs!;
  const out = multiplyEach(values.slice(), restWeights);
  for (let level = 0; level + 1 < starts.length; level++) {
    const start = starts[level], end = starts[level + 1];
    let mean = 0;
    for (let at = start; at < end; at++) {
      const i = order ? order[at] : at;
      mean += rootWeights ? rootWeights[i] ** 2 * values[codes[i]] : values[codes[i]];
    }
    mean /= leading.weights[level];
    for (let at = start; at < end; at++) {
      const i = order ? order[at] : at;
      out[codes[i]] -= rootWeights ? rootWeights[i] ** 2 * mean : mean;
    }
  }
  return out;
}

/** The solution for these sums, if conjugate gradients reach it. */
function iterate(
  absorber: Absorber,
  sums: Float64Array,
  tolerance: number,
  mostSteps: number,
): Float64Array | undefined {
  const diagonal = absorber.restWeights, square = tolerance * scaledSquare(sums, diagonal);
  const apply = (values: Float64Array): Float64Array => sweptProduct(absorber, values);
  return conjugateGradients({ apply, diagonal }, sums, square, mostSteps);
}

/** The largest effect's levels, where there are just two effects and neither has slopes. */
export function plainLevels(effects: readonly Effect[]): number | undefined {
  return effects.length === 2 && !hasSlopes(effects) ? effects[0].weights.length : undefined;
}

/** `effects` come largest first. An `earlier` absorber of theirs, under other weights, saves work. */
export function newAbsorber(effects: readonly Effect[], earlier?: Absorber): Absorber {
  const [leading, ...rest] = effects, rows = leading.codes.length;
  const sets = earlier?.direct?.inverse.sets ?? columnSets(rest, effects), sizes = setSizes(sets);
  const route = absorbingRoute(sizes, rows, plainLevels(effects));
  if (!rest.length || earlier?.direct || route === "inverse") return directAbsorber(effects, sets);
  if (route === "iteration" && !earlier?.sparse) {
    const absorber = { ...bareAbsorber(effects), runs: earlier?.runs ?? levelRuns(leading) };
    // The sums of noise have their share in every direction, the slow ones too.
    const noise = new Random(1).signs(new Float64Array(rows));
    sweep(noise, leading);
    const sums = dummySums(absorber.rest, noise);
    if (iterate(absorber, sums, TRIAL_TOLERANCE, TRIAL_STEPS)) return absorber;
  }
  const degrees = canInvert(sizes) ? DEGREES.slice(0, 1) : DEGREES;
  const { factor, isQuick } = factorEffects(effects, degrees, earlier?.sparse?.elimination);
  if (!isQuick && canInvert(sizes)) return directAbsorber(effects, sets);
  return { ...bareAbsorber(effects), sparse: factor };
}

/** How many columns `absorb` should be given at once. */
export function absorbedTogether(absorber: Absorber | undefined): number {
  return absorber?.sparse ? LANES : 1;
}

export function solverFailed(): LeaveoutError {
  return advisedError(
    "no-convergence",
    "The solver for the absorbed effects did not converge. Their levels are too weakly connected, " +
      "or the weights too uneven.",
    "Keep the well-connected part of the sample, or absorb a coarser effect.",
  );
}

/** A column on its way, with the coefficients of the columns of D that it has given up. */
interface Pending {
  readonly x: Float64Array;
  readonly found?: Float64Array;
  readonly firstSquare: number;
  square: number;
  /** D′x for the effects beside the leading one, and the share of x′x that they may explain. */
  sums: Float64Array;
  share: number;
}

/** Removes the leading effect, and says whether the rest have more to remove. */
function sweepLeading(column: Pending, absorber: Absorber, tolerance: number): boolean {
  const { leading, rest, restWeights } = absorber;
  const { x, found, firstSquare } = column;
  for (let before = Infinity; column.square < CANCELLED * before;) {
    before = column.square;
    column.square = sweep(x, leading, found);
    if (!(column.square > TOLERANCE * firstSquare)) return false;
  }
  column.sums = dummySums(rest, x);
  column.share = scaledSquare(column.sums, restWeights) / column.square;
  return column.share > tolerance;
}

/** The coefficients of the effects beside the leading one. */
function solveRest(columns: readonly Pending[], absorber: Absorber, tolerance: number): Columns {
  const { direct, sparse, rest } = absorber;
  if (direct) return columns.map(({ sums }) => timesVector(direct.inverse, sums));
  // Aiming well below the tolerance spares another round.
  const tolerances = columns.map(({ share }) => Math.max(DEEPEST_SOLVE, tolerance / share / 100));
  if (sparse === undefined) {
    const steps = columns.map(({ sums }, j) =>
      iterate(absorber, sums, tolerances[j], MOST_SOLVER_STEPS)
    );
    if (steps.every((step) => step !== undefined)) return steps;
    throw solverFailed();
  }
  const { width } = sparse.elimination, targets = columns.map(() => new Float64Array(width));
  columns.forEach(({ sums }, j) => targets[j].set(sums, width - rest.count));
  const accuracy = { tolerances, mostSteps: MOST_SOLVER_STEPS };
  const outcomes = withWorkspace(() => new SparseSolver(sparse).solve(targets, accuracy));
  if (outcomes.includes("unfinished")) throw solverFailed();
  return targets.map((target) => target.subarray(width - rest.count));
}

/**
 * Replaces each column by its residual on the effects. `found` is zeros, if given, and gets their
 * coefficients: for each effect, its levels' values at their origins, and then each variable's slopes.
 */
export function absorb(
  columns: Columns,
  absorber: Absorber,
  found?: Columns,
  tolerance: number = TOLERANCE,
): void {
  let open = columns.map((x, j): Pending => {
    const square = dot(x, x);
    return { x, found: found?.[j], firstSquare: square, square, sums: x, share: 0 };
  });
  for (let round = 1;; round++) {
    open = open.filter((column) => sweepLeading(column, absorber, tolerance));
    if (open.length === 0 || round === MOST_ROUNDS) break;
    solveRest(open, absorber, tolerance).forEach((step, j) => {
      const { x, found } = open[j];
      subtractDummies(x, absorber.rest, step);
      if (found) addScaled(found.subarray(found.length - step.length), step, 1);
    });
  }
  if (!absorber.direct && open.some(({ share }) => share > ACCEPTABLE)) throw solverFailed();
  for (const all of found ?? []) {
    byEffect(absorber.effects, all).forEach((own, e) => toOwnUnits(absorber.effects[e], own));
  }
}

interface Absorption {
  readonly absorber: Absorber;
  readonly batches: readonly Columns[];
  readonly found: readonly Columns[];
  readonly tolerance?: number;
}

export function absorptionPart(input: Absorption, { index }: Part): void {
  absorb(input.batches[index], input.absorber, input.found[index], input.tolerance);
}

/** `absorb` on all cores, for shared arrays. */
export function absorbShared(
  columns: Columns,
  absorber: Absorber,
  levels: Columns = [],
  tolerance?: number,
): void {
  const size = absorbedTogether(absorber);
  const batches = batchesOf(columns, size), found = batchesOf(levels, size);
  const cost = columns.length * absorber.leading.codes.length * (absorber.direct ? 10 : 40);
  const input = { absorber, batches, found, tolerance };
  runParts({ module: import.meta.url, task: absorptionPart, input, parts: batches.length, cost });
}
