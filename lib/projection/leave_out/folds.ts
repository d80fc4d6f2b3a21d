/**
 * Leaving out where Γ is too large to store. The clusters are dealt into folds, and each fold takes
 * one sparse refit: with X = [D Q], M_ff⁺v = v + X_f(X′X − X_f′X_f)⁻X_f′v. The fit without a fold
 * knows nothing of any of its clusters, so LCOC stays unbiased. A cluster alone in its fold is exact.
 */

import { once } from "../../common/once.ts";
import { addProduct, Dense } from "../../numeric/dense.ts";
import { type Part, runParts } from "../../numeric/parallel.ts";
import { Random } from "../../numeric/random.ts";
import { Tally } from "../../numeric/sparse.ts";
import {
  addNormalEquations,
  type Elimination,
  normalEquations,
  sparseCholesky,
  type SparseMatrix,
} from "../../numeric/sparse_cholesky.ts";
import { SparseSolver } from "../../numeric/sparse_solve.ts";
import {
  addScaled,
  type Columns,
  dot,
  dotByRun,
  gather,
  indices,
  rowsByCode,
  type Runs,
  scale,
  scaleByRun,
} from "../../numeric/vectors.ts";
import { sharedCopy, sharedFloats, sharedIntegers } from "../../numeric/workspace.ts";
import type { Plan } from "../../plan.ts";
import { factorEffects, floorsOf, MOST_SOLVER_STEPS, solverFailed } from "../effects/absorber.ts";
import {
  type Dummies,
  dummiesOf,
  dummySums,
  levelWeights,
  subtractDummies,
  tallyRun,
} from "../effects/dummies.ts";
import { withoutSlopes } from "../effects/effect.ts";
import { annihilate, type Span } from "../least_squares/prepare_columns.ts";
import { activeEffects, type Sample, splitEffects } from "../sample/sample.ts";
import { LEAST_LOST, type LeaveOut, powerByIteration } from "./cluster_block.ts";
import { needsInverse } from "./hat.ts";

/** The squared share of its residual at which a refit ends. */
const EXACT = 1e-22, ROUGH = 1e-8;
/** A level in more clusters than this loses little to any fold. */
const THICK = 32;
/** Progress is shown after this many folds. */
const WAVE = 16;

/** A cluster with more leverage than this in the regressors may be one that a coefficient needs. */
const DOMINANT = 0.05;

/** The first `lone` folds hold one cluster each, and are solved exactly. */
interface Deal {
  readonly folds: Int32Array;
  readonly count: number;
  readonly lone: number;
}

/** Each cluster's leverage in the regressors, to so few digits that rounding has no say in the deal. */
function regressorLeverage({ basis }: Span, starts: Int32Array): Float64Array {
  const out = new Float64Array(starts.length - 1);
  for (const column of basis) addScaled(out, dotByRun(column, column, starts), 1);
  return out.map((share) => share > 1e-20 ? 2 ** (Math.round(8 * Math.log2(share)) / 8) : 0);
}

/** Gives each cluster in turn the fold that holds least of the levels that it touches. */
function keepNeighboursApart(
  sample: Sample,
  clusters: Int32Array,
  folds: Int32Array,
  first: number,
  sharedFolds: number,
): void {
  const { crossed } = splitEffects(sample), { starts, rootWeights } = sample;
  const plain = crossed.map(withoutSlopes), dummies = dummiesOf(plain);
  const weights = levelWeights(plain);
  // For each level, a linked list of the folds that hold a share of it.
  const heads = new Int32Array(dummies.count).fill(-1), lengths = new Int32Array(dummies.count);
  const links: number[] = [], holders: number[] = [], shares: number[] = [];
  const tally = new Tally(dummies.count), { keys, totals } = tally;
  const crowding = new Float64Array(sharedFolds), overlaps = new Float64Array(sharedFolds);
  for (const g of clusters) {
    tallyRun(tally, dummies, rootWeights, { starts }, g);
    overlaps.set(crowding);
    for (let i = 0; i < tally.count; i++) {
      const share = totals[i] /= weights[keys[i]];
      if (lengths[keys[i]] > THICK) continue;
      for (let at = heads[keys[i]]; at >= 0; at = links[at]) {
        overlaps[holders[at]] += share * shares[at];
      }
    }
    let best = 0;
    for (let fold = 1; fold < sharedFolds; fold++) {
      if (overlaps[fold] < overlaps[best]) best = fold;
    }
    folds[g] = first + best;
    crowding[best] += 1e-9;
    for (let i = 0; i < tally.count; i++) {
      if (lengths[keys[i]]++ > THICK) continue;
      heads[keys[i]] = links.push(heads[keys[i]]) - 1;
      holders.push(best);
      shares.push(totals[i]);
    }
  }
}

/** Clusters that weigh much in some coefficient are left out alone. No outcome has a say. */
function deal(sample: Sample, span: Span, { mostExactFolds, sharedFolds }: Plan): Deal {
  const { starts } = sample, count = starts.length - 1, width = span.basis.length;
  const folds = indices(count);
  if (count <= mostExactFolds) return { folds, count, lone: count };
  const leverage = regressorLeverage(span, starts);
  const size = (g: number): number => starts[g + 1] - starts[g];
  const order = folds.toSorted((g, h) => leverage[h] - leverage[g] || size(h) - size(g) || g - h);
  const least = Math.max(Math.min(DOMINANT, width / 400), 2 * width / count);
  const heavy = Math.min(4 * DOMINANT, least);
  const mostAt = (rank: number): number => rank < sharedFolds ? heavy : 4 * DOMINANT;
  const light = order.findIndex((g, rank) => leverage[g] <= mostAt(rank));
  if (light < 0 || count - light <= sharedFolds) return { folds, count, lone: count };
  const alone = order.subarray(0, light);
  alone.forEach((g, fold) => folds[g] = fold);
  keepNeighboursApart(sample, order.subarray(light), folds, light, sharedFolds);
  const lone = alone.filter((g) => leverage[g] > DOMINANT).length;
  return { folds, count: light + sharedFolds, lone };
}

/** What the refits share. */
interface Refits {
  readonly dummies: Dummies;
  readonly basis: Columns;
  readonly elimination: Elimination;
  /** D′D, and the least pivots. */
  readonly matrix: SparseMatrix;
  readonly floors: Float64Array;
  /** Each fold's rows. */
  readonly runs: Required<Runs>;
  readonly lone: number;
}

interface Wave extends Refits {
  readonly first: number;
  /** Each is replaced by M_ff⁺ times it. */
  readonly columns: Columns;
  /** For each lone fold, 1 if some coefficient cannot be estimated without it. */
  readonly isNeeded: Int32Array;
}

/** The normal equations without some rows, whose dummies and regressors these are. */
function solverWithout(refits: Refits, dummies: Dummies, basis: Columns): SparseSolver {
  const { elimination, matrix: { diagonal, upper }, floors } = refits;
  const copy = (values: Float64Array): Float64Array => Dense.from(values, 1, values.length).entries;
  const matrix = { diagonal: copy(diagonal), upper: copy(upper) };
  addNormalEquations(matrix, elimination, dummies, -1);
  const rows = Dense.fromRows(basis);
  // Over all the rows, D′Q = 0 and Q′Q = I.
  return new SparseSolver(sparseCholesky(elimination, matrix, floors), {
    products: basis.map((column) => scale(dummySums(dummies, column), -1)),
    corner: addProduct(Dense.identity(basis.length), rows, rows.transposed, -1),
  });
}

export function refitPart(wave: Wave, { index }: Part): void {
  const { dummies: { codes, entries, count }, runs, columns } = wave, fold = wave.first + index;
  const rows = runs.order.subarray(runs.starts[fold], runs.starts[fold + 1]);
  const own = (all: Float64Array): Float64Array => gather(all, rows, new Float64Array(rows.length));
  const isLone = fold < wave.lone;
  const dummies = {
    codes: codes.map((all) => rows.map((row) => all[row])),
    entries: entries.map((all) => all && own(all)),
    count,
  };
  const basis = wave.basis.map(own), vectors = columns.map(own);
  if (isLone) {
    // An arbitrary coefficient's z has a solution only if every coefficient's has.
    const z = new Float64Array(rows.length);
    basis.forEach((column, j) => addScaled(z, column, 1.5 + Math.sin(j + 1)));
    vectors.push(z);
  }
  const targets = vectors.map((vector) => {
    const target = dummySums(dummies, vector, new Float64Array(count + basis.length));
    basis.forEach((column, j) => target[count + j] = dot(column, vector));
    return target;
  });
  const tolerances = targets.map(() => isLone ? EXACT : ROUGH), mostSteps = MOST_SOLVER_STEPS;
  const outcomes = solverWithout(wave, dummies, basis).solve(targets, { tolerances, mostSteps });
  if (outcomes.includes("unfinished")) throw solverFailed();
  if (isLone && outcomes.at(-1) === "inconsistent") {
    wave.isNeeded[fold] = 1;
    return;
  }
  columns.forEach((column, j) => {
    const vector = vectors[j], solution = targets[j];
    basis.forEach((q, i) => addScaled(vector, q, solution[count + i]));
    subtractDummies(vector, dummies, scale(solution, -1));
    for (let i = 0; i < rows.length; i++) column[rows[i]] = vector[i];
  });
}

function prepareRefits(sample: Sample, { basis, absorber }: Span, dealt: Deal): Refits {
  const effects = activeEffects(sample), dummies = dummiesOf(effects), { starts, order } = sample;
  const { elimination } = absorber!.sparse ?? factorEffects(effects).factor;
  const matrix = normalEquations(elimination, dummies), floors = floorsOf(effects, elimination);
  const codes = new Int32Array(order.length), { folds, count, lone } = dealt;
  folds.forEach((fold, g) => codes.fill(fold, starts[g], starts[g + 1]));
  return { dummies, basis, elimination, matrix, floors, runs: rowsByCode(codes, count), lone };
}

/** Where a coefficient needs a cluster, only products with M_gg itself give its pseudo-inverse. */
function solveSingular(span: Span, column: Float64Array, start: number, end: number): number {
  const whole = sharedFloats(span.n);
  const times = (vector: Float64Array): Float64Array => {
    whole.fill(0).set(vector, start);
    annihilate(span, [whole]);
    return whole.slice(start, end);
  };
  const found = powerByIteration(times, column.slice(start, end), -1);
  if (found === undefined) throw solverFailed();
  column.set(found.vector, start);
  return found.lost;
}

/**
 * Residuals come from the fit without the whole fold. Weights go through it with a random sign on
 * each cluster, so that what a cluster's fellows add to it is zero on average. The power 0 only looks
 * for clusters that a coefficient needs, and clears their weights.
 */
export function leaveOutByFolds(sample: Sample, span: Span, plan: Plan): LeaveOut {
  const { starts } = sample, dealt = deal(sample, span, plan), { folds, lone } = dealt;
  const refits = once(() => prepareRefits(sample, span, dealt));
  const signs = new Random(1).signs(new Float64Array(folds.length));
  return (power, { residuals: givenResiduals = [], weights: givenWeights = [] }, watch) => {
    if (power !== -1 && power !== 0) throw needsInverse("CR2");
    const residuals = givenResiduals.map(sharedCopy);
    const weights = givenWeights.map((z) => scaleByRun(sharedFloats(z.length), z, signs, starts));
    const count = power === 0 ? lone : dealt.count, isNeeded = sharedIntegers(lone);
    const columns = [...residuals, ...weights], progress = watch?.("Leaving clusters out", count);
    try {
      for (let first = 0; first < count; first += WAVE) {
        const input = { ...refits(), first, columns: power === 0 ? [] : columns, isNeeded };
        const parts = Math.min(WAVE, count - first), cost = 100 * parts * span.n;
        runParts({ module: import.meta.url, task: refitPart, input, parts, cost });
        progress?.update(first + parts);
      }
    } finally {
      progress?.finish();
    }
    const lost = columns.map(() => sharedFloats(folds.length));
    folds.forEach((fold, g) => {
      if (!isNeeded[fold]) return;
      const start = starts[g], end = starts[g + 1];
      columns.forEach((column, j) => {
        lost[j][g] = solveSingular(span, power === 0 ? column.slice() : column, start, end);
        if (power === 0 && lost[j][g] > LEAST_LOST) column.fill(0, start, end);
      });
    });
    for (const w of weights) scaleByRun(w, w, signs, starts);
    return { residuals, weights, lost: lost.slice(residuals.length) };
  };
}
