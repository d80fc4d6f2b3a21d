/** Each estimator is linear in some sums over the clusters, so its expectation is exact. */

import { LeaveoutError } from "../../common/messages.ts";
import { cholesky, solveForward } from "../../numeric/cholesky.ts";
import { addProduct, Dense, product } from "../../numeric/dense.ts";
import { symmetricEigen } from "../../numeric/eigen.ts";
import { conjugateGradients } from "../../numeric/krylov.ts";
import { Matrix } from "../../numeric/ml_matrix.ts";
import { Tally } from "../../numeric/sparse.ts";
import { dot, dotByRun, multiplyEach, scale } from "../../numeric/vectors.ts";
import { forEachScoped, withWorkspace } from "../../numeric/workspace.ts";
import { levelCount } from "../../projection/effects/dummies.ts";
import type { LocalWithin, Within } from "../../projection/effects/within.ts";
import { localWithin, removeLocal } from "../../projection/effects/within.ts";
import { annihilate } from "../../projection/least_squares/prepare_columns.ts";
import { pseudoPower } from "../../projection/leave_out/cluster_block.ts";
import { constantColumn } from "../../projection/leave_out/source.ts";
import type { ClusterDesign } from "../../variance/clusters/cluster_design.ts";
import type { OutcomeScore, ResidualScore, Scores } from "../../variance/clusters/scores.ts";
import { centeredScore, leaveOutShift, residualScore } from "../../variance/clusters/scores.ts";
import { estimatorName } from "../../variance/estimators.ts";
import {
  blockOfHatSandwich,
  pooledLoadings,
  residualBlocks,
} from "../../variance/spectra/block_equations.ts";
import {
  type ClusterSpectrum,
  contrastParts,
  eigenvectorsOf,
  nearlySingular,
  outerBlocks,
  type Spectra,
} from "../../variance/spectra/spectra.ts";
import type { Bias } from "../results.ts";
import type { Estimates } from "../tests.ts";
import { essentialNotes, hrkNotes } from "../variance_notes.ts";
import { type ClusterErrors, covarianceTimes, type ErrorModel } from "./error_models.ts";
import { scoreColumn } from "./monte_carlo.ts";

const STUDIED = "LZ CR1 CR2 BM jackknife LCOC LCOC-centered HRK calibrated".split(" ");

/** For the one coefficient in `estimate`. `within` removes the nested effects. */
export function exactBias(estimate: Estimates, errors: ErrorModel, within?: Within): Bias {
  const { terms: [term], variances } = estimate, { design } = variances, [norm] = design.norms;
  const expected = new ExpectedScores(design, errors);
  const variance = expected.trueVariance * norm * norm;
  const biasOf = (name: string): number =>
    variances.on(expected, estimatorName(name, true)).get(0, 0) / variance - 1;

  const notes = [...essentialNotes(estimate), ...hrkNotes(estimate)];
  if (!expected.hasShifts) {
    const message =
      "With leverage so near 1, the bias of BM, the jackknife and calibrated is not given.";
    notes.push({ code: "undefined-bias", message });
  }
  const bounds = biasBounds(expected, within);
  const bias = Object.fromEntries(STUDIED.map((name) => [name, biasOf(name)]));
  return { term, errors: errors.description, variance, ...bounds, bias, notes };
}

/** The expectations of the sums over clusters under given errors, for one contrast. */
class ExpectedScores implements Scores {
  /** No study asks for it. */
  readonly residualVariance = NaN;
  readonly spectra: Spectra;
  /** The diagonal blocks of Ω and of MΩM, in the eigenvectors of each H_gg. */
  readonly errorBlocks: Float64Array;
  readonly #residualBlocks: Float64Array;

  constructor(readonly design: ClusterDesign, readonly errors: ErrorModel) {
    const spectra = this.spectra = design.spectra("Exact bias", true);
    this.errorBlocks = new Float64Array(spectra.length);
    forEachScoped(spectra.clusters, ({ offset }, g) => {
      const vectors = eigenvectorsOf(spectra, g), images = timesRows(errors.clusters[g], vectors);
      this.errorBlocks.set(product(images, vectors.transposed).entries, offset);
    });
    this.#residualBlocks = residualBlocks(spectra, this.errorBlocks);
  }

  /** The blocks v_g v_g′ of the score v_g′û_g. */
  #blocksOf(score: ResidualScore): Float64Array {
    const { spectra, design: { contrasts: [contrast] } } = this;
    const factor = (value: number): number =>
      score === residualScore ? 1 : pseudoPower(1 - value, score);
    const adjusted = (cluster: ClusterSpectrum): number[] =>
      contrastParts(spectra, cluster, contrast).map((z, i) => z * factor(cluster.values[i]));
    return outerBlocks(spectra, adjusted);
  }

  /** z′Ωz. */
  get trueVariance(): number {
    return dot(this.#blocksOf(residualScore), this.errorBlocks);
  }

  /** Near singularity, M_gg⁺ would magnify the rounding in MΩM past all accuracy. */
  get hasShifts(): boolean {
    return nearlySingular(this.spectra) === undefined;
  }

  blockForm(blocks: Float64Array): number {
    return dot(blocks, this.#residualBlocks);
  }

  sumOfSquares(score: ResidualScore): Matrix {
    const isKnown = score !== leaveOutShift || this.hasShifts;
    return new Matrix([[isKnown ? this.blockForm(this.#blocksOf(score)) : NaN]]);
  }

  /** E (z′y)s_g = z′Ω M_gg M_gg⁺z, which sums to z′Ωz wherever every cluster can be left out. */
  sum(outcome: OutcomeScore): Matrix {
    const centers = outcome === centeredScore && this.design.fit.nestedRank === 0;
    return new Matrix([[this.trueVariance - (centers ? this.#meanCovariance() : 0)]]);
  }

  /** Σ (z_g′1) Cov(ȳ, s_g). */
  #meanCovariance(): number {
    const { design, spectra: { hat } } = this, { starts } = hat, constant = constantColumn(hat);
    const covariance = covarianceTimes(this.errors, starts, constant);
    annihilate(hat, [covariance]);
    const z = scoreColumn(design, residualScore), w = scoreColumn(design, leaveOutShift);
    return dot(dotByRun(z, constant, starts), dotByRun(w, covariance, starts)) /
      dot(constant, constant);
  }
}

/** Ω times each row. */
function timesRows(errors: ClusterErrors, rows: Dense): Dense {
  return Dense.fromRows(rows.toRows().map(errors.times), 0, rows.columns);
}

/** The x of unit length in the within space with Ωx parallel to v there. */
function solveWithin(errors: ClusterErrors, v: Float64Array, within?: LocalWithin): Float64Array {
  const typical = dot(v, errors.times(v)), diagonal = new Float64Array(v.length).fill(typical);
  const apply = (x: Float64Array): Float64Array => removeLocal(errors.times(x), within);
  const target = removeLocal(v.slice(), within);
  const x = conjugateGradients({ apply, diagonal }, target, 1e-20 / typical, 1000 + 10 * v.length);
  if (x) return scale(x, 1 / Math.sqrt(dot(x, x)));
  throw new LeaveoutError(
    "not-positive-definite",
    "The errors' covariance is too near singular for the bias to be bounded. Use a weaker correlation.",
  );
}

/** Orthonormal rows with the span of these, which are at most of unit length. */
function orthonormalRows(rows: Dense): Dense {
  const triangle = product(rows, rows.transposed);
  cholesky(triangle, new Float64Array(rows.rows).fill(1e-10));
  const solved = solveForward(triangle, rows).toRows();
  return Dense.fromRows(solved.filter((_, i) => triangle.get(i, i) !== 0), 0, rows.columns);
}

/** The eigenvalues of B_gΩ_g⁻¹, repeated zeros aside. `sandwich` is E′(HΩH)_gg E. */
function biasEigenvalues(
  expected: ExpectedScores,
  g: number,
  sandwich: Dense,
  within?: LocalWithin,
): number[] {
  const errors = expected.errors.clusters[g], { values } = expected.spectra.clusters[g];
  const vectors = eigenvectorsOf(expected.spectra, g), rank = values.length, size = vectors.columns;
  // With H_gg = EΛE′, an eigenvector whose value is not zero lies in the span of E and Ω⁻¹E, so a
  // large cluster needs no more than those.
  const nested = within ? levelCount([within.leading]) + within.inner.count : 0;
  const isLarge = size > 2 * rank + nested;
  const spanning = isLarge ? Dense.empty(2 * rank, size).assign(vectors) : Dense.identity(size);
  for (let i = 0; isLarge && i < rank; i++) {
    spanning.row(rank + i).set(solveWithin(errors, vectors.row(i), within));
  }
  for (let i = 0; i < spanning.rows; i++) removeLocal(spanning.row(i), within);
  const basis = orthonormalRows(spanning), image = timesRows(errors, basis);

  // Whitened, so that Ω is the identity on the basis.
  const triangle = product(image, basis.transposed);
  cholesky(triangle);
  const along = solveForward(triangle, product(basis, vectors.transposed));
  const pulled = solveForward(triangle, product(image, vectors.transposed));
  for (let i = 0; i < pulled.rows; i++) multiplyEach(pulled.row(i), Float64Array.from(values));
  const bias = product(product(along, sandwich), along.transposed);
  addProduct(addProduct(bias, along, pulled.transposed, -1), pulled, along.transposed, -1);
  return [...symmetricEigen(bias).values, ...(isLarge ? [0] : [])];
}

/** The bounds on the bias of LZ: the extreme eigenvalues of B_gΩ_g⁻¹ inside the within space. */
function biasBounds(expected: ExpectedScores, within?: Within): Pick<Bias, "lower" | "upper"> {
  const { spectra, errorBlocks } = expected, tally = new Tally(within?.inner.count ?? 0);
  let lower = Infinity, upper = -Infinity;
  withWorkspace(() => {
    const pool = pooledLoadings(spectra, errorBlocks);
    forEachScoped(spectra.clusters, (cluster, g) => {
      const sandwich = blockOfHatSandwich(spectra.hat, cluster, pool);
      const found = biasEigenvalues(expected, g, sandwich, within && localWithin(within, g, tally));
      lower = Math.min(lower, ...found);
      upper = Math.max(upper, ...found);
    });
  });
  return { lower, upper };
}
