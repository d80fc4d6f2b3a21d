/** Each estimator is linear in some sums over the clusters, so its expectation is exact. */

import { product } from "../../numeric/dense.ts";
import { Matrix } from "../../numeric/ml_matrix.ts";
import { dot, dotByRun } from "../../numeric/vectors.ts";
import { sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import type { Within } from "../../projection/effects/within.ts";
import { annihilate } from "../../projection/least_squares/prepare_columns.ts";
import { pseudoPower } from "../../projection/leave_out/cluster_block.ts";
import { constantColumn } from "../../projection/leave_out/source.ts";
import type { ClusterDesign } from "../../variance/clusters/cluster_design.ts";
import {
  centeredScore,
  leaveOutShift,
  type OutcomeScore,
  type ResidualScore,
  residualScore,
  type Scores,
} from "../../variance/clusters/scores.ts";
import { estimatorName } from "../../variance/estimators.ts";
import { residualBlocks } from "../../variance/spectra/block_equations.ts";
import {
  contrastParts,
  eigenvectorsOf,
  nearlySingular,
  outerBlocks,
  type Spectra,
} from "../../variance/spectra/spectra.ts";
import type { Bias } from "../results.ts";
import type { Estimates } from "../tests.ts";
import { type ClusterNamer, essentialNotes, hrkNotes } from "../variance_notes.ts";
import { biasBounds, timesRows } from "./bias_bounds.ts";
import { covarianceTimes, type ErrorModel } from "./error_models.ts";
import { scoreColumn } from "./monte_carlo.ts";

const STUDIED = [
  "LZ",
  "CR1",
  "CR2",
  "BM",
  "jackknife",
  "LCOC",
  "LCOC-centered",
  "HRK",
  "calibrated",
];

/** For the one coefficient in `estimate`. `within` removes the nested effects. */
export function exactBias(
  estimate: Estimates,
  errors: ErrorModel,
  within: Within | undefined,
  nameClusters: ClusterNamer,
): Bias {
  const { terms: [term], variances } = estimate, { design } = variances, [norm] = design.norms;
  const expected = new ExpectedScores(design, errors),
    variance = expected.trueVariance * norm * norm;
  const biasOf = (name: string): number =>
    variances.on(expected, estimatorName(name, true)).get(0, 0) / variance - 1;

  const notes = [...essentialNotes(estimate, nameClusters), ...hrkNotes(estimate, nameClusters)];
  if (!expected.hasShifts) {
    const message =
      "With leverage so near 1, the bias of BM, the jackknife and calibrated is not given.";
    notes.push({ code: "undefined-bias", message });
  }
  return {
    term,
    errors: errors.description,
    variance,
    ...biasBounds(expected.spectra, expected.errorBlocks, errors, within),
    bias: Object.fromEntries(STUDIED.map((name) => [name, biasOf(name)])),
    notes,
  };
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
    spectra.clusters.forEach(({ offset }, g) =>
      withWorkspace(() => {
        const vectors = eigenvectorsOf(spectra, g), images = timesRows(errors.clusters[g], vectors);
        this.errorBlocks.set(product(images, vectors.transposed).entries, offset);
      })
    );
    this.#residualBlocks = residualBlocks(spectra, this.errorBlocks);
  }

  /** The blocks v_g v_g′ of the score v_g′û_g. */
  #blocksOf(score: ResidualScore): Float64Array {
    const { spectra, design: { contrasts: [contrast] } } = this;
    return outerBlocks(
      spectra,
      (cluster) =>
        contrastParts(spectra, cluster, contrast).map((z, i) =>
          score === residualScore ? z : z * pseudoPower(1 - cluster.values[i], score)
        ),
    );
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
    const covariance = covarianceTimes(this.errors, starts, constant, sharedFloats(hat.n));
    annihilate(hat, [covariance]);
    const z = scoreColumn(design, residualScore), w = scoreColumn(design, leaveOutShift);
    return dot(dotByRun(z, constant, starts), dotByRun(w, covariance, starts)) /
      dot(constant, constant);
  }
}
