/** Each estimator is a quadratic form in y, so its expectation under given errors is exact. */

import { adjustedWeights } from "../../variance/sums/adjusted_weights.ts";
import type { Power } from "../../projection/blocks/cluster_block.ts";
import { pseudoPower } from "../../projection/blocks/residual_power.ts";
import { localWithin } from "../../projection/effects/within.ts";
import { constantColumn, withinOf } from "../../projection/hat/hat.ts";
import { hrkForm } from "../../variance/spectra/hrk.ts";
import { annihilate, outcomeWeights } from "../../projection/least_squares/least_squares.ts";
import type { Regression } from "../../models/regression.ts";
import {
  type ClusterSpectrum,
  nearlySingular,
  outerBlocks,
  pooled,
  received,
  residualBlocks,
  type Spectra,
  spectralWeights,
} from "../../variance/spectra/spectra.ts";
import type { ClusterScores } from "../../variance/cluster_scores.ts";
import { smallSampleFactor } from "../../variance/estimators/sandwich.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { product } from "../../numeric/matrix/products.ts";
import { Tally } from "../../numeric/matrix/tally.ts";
import { dot, dotByRun } from "../../numeric/matrix/vectors.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import type { Note } from "../../common/note.ts";
import { sharedFloats } from "../../numeric/memory/shared_arrays.ts";
import { biasEigenvalues, timesRows } from "./bias_bounds.ts";
import { covarianceTimes, type ErrorModel } from "./cluster_errors.ts";
import type { Estimates } from "../tests/coefficients.ts";
import type { Bias } from "../results.ts";
import {
  type ClusterNamer,
  essentialNotes,
  undefinedHrkNote,
} from "../../api/notes/variance_notes.ts";

function vectorsOf({ hat: { starts }, clusters }: Spectra, g: number): Dense {
  return Dense.from(clusters[g].vectors!, clusters[g].values.length, starts[g + 1] - starts[g]);
}

/** The blocks E′Ω_g E. */
function errorBlocks(spectra: Spectra, errors: ErrorModel): Float64Array {
  const blocks = new Float64Array(spectra.length);
  spectra.clusters.forEach(({ offset }, g) =>
    withWorkspace(() => {
      const vectors = vectorsOf(spectra, g);
      blocks.set(
        product(timesRows(errors.clusters[g], vectors), vectors.transposed).entries,
        offset,
      );
    })
  );
  return blocks;
}

function bounds(
  regression: Regression,
  spectra: Spectra,
  errors: ErrorModel,
  blocks: Float64Array,
): Pick<Bias, "lower" | "upper"> {
  const within = spectra.hat.within ?? withinOf(regression.sample),
    tally = new Tally(within?.inner.count ?? 0);
  let lower = Infinity, upper = -Infinity;
  withWorkspace(() => {
    const pool = pooled(spectra, blocks);
    spectra.clusters.forEach((cluster, g) => {
      const found = withWorkspace(() =>
        biasEigenvalues({
          errors: errors.clusters[g],
          within: within && localWithin(within, g, tally),
          values: cluster.values,
          vectors: vectorsOf(spectra, g),
          received: received(spectra.hat, cluster, pool),
        })
      );
      lower = Math.min(lower, ...found);
      upper = Math.max(upper, ...found);
    });
  });
  return { lower, upper };
}

/** What centering adds to LCOC's expectation: −Σ (z_g′1) Cov(ȳ, s_g). */
function centeringBias({ regression, contrasts }: ClusterScores, errors: ErrorModel): number {
  if (regression.ranks.nested > 0) return 0;
  const { hat, n } = regression, { starts } = hat;
  const constant = constantColumn(hat);
  const covariance = covarianceTimes(errors, starts, constant, sharedFloats(n));
  annihilate(hat, [covariance]);
  const [z] = outcomeWeights(hat, contrasts), [w] = adjustedWeights(hat, contrasts, -1);
  return -dot(dotByRun(z, constant, starts), dotByRun(w, covariance, starts)) /
    dot(constant, constant);
}

/** For the one coefficient in `estimate`. */
export function exactBias(
  estimate: Estimates,
  errors: ErrorModel,
  nameClusters: ClusterNamer,
): Bias {
  const { scores } = estimate.variances,
    { regression, contrasts: [contrast], lengths: [length] } = scores;
  const spectra = regression.spectra(true), blocks = errorBlocks(spectra, errors);
  const residual = residualBlocks(spectra, blocks);
  const plain = (cluster: ClusterSpectrum): number[] =>
    spectralWeights(spectra.hat, cluster, contrast);
  const adjusted = (power: Power): Float64Array =>
    outerBlocks(
      spectra,
      (cluster) => plain(cluster).map((z, i) => z * pseudoPower(1 - cluster.values[i], power)),
    );

  const squares = outerBlocks(spectra, plain),
    truth = dot(squares, blocks),
    lz = dot(squares, residual);
  const estimable = scores.essential[0].length === 0,
    accurate = nearlySingular(spectra) === undefined;
  const bm = estimable && accurate ? dot(adjusted(-1), residual) : NaN;
  const form = estimable ? hrkForm(spectra, contrast) : undefined;
  // E (z′y)(w′û) = z′Ω M_gg M_gg⁺z, which is z′Ωz wherever LCOC is defined.
  const crossfit = estimable ? truth : NaN;
  const expected = {
    "LZ": lz,
    "CR1": lz * smallSampleFactor(regression),
    "CR2": dot(adjusted(-0.5), residual),
    "BM": bm,
    "jackknife": bm * (regression.clusters - 1) / regression.clusters,
    "LCOC": crossfit,
    "LCOC-centered": crossfit + centeringBias(scores, errors),
    "HRK": form ? dot(form.blocks, residual) : NaN,
  };

  const notes: Note[] = essentialNotes(estimate, nameClusters);
  if (estimable && !form) notes.push(undefinedHrkNote(estimate.terms, spectra, nameClusters));
  if (estimable && !accurate) {
    notes.push({
      code: "undefined-bias",
      message: "For the same reason, the bias of BM (CR3) and the jackknife is not given.",
    });
  }
  return {
    term: estimate.terms[0],
    errors: errors.description,
    variance: truth * length ** 2,
    ...bounds(regression, spectra, errors, blocks),
    bias: Object.fromEntries(
      Object.entries(expected).map(([name, value]) => [name, value / truth - 1]),
    ),
    notes,
  };
}
