/**
 * Hartley, Rao and Kiefer's estimator for clusters: û′Bû, where the block-diagonal B makes the
 * diagonal blocks of MBM equal to z_g z_g′, so that it is unbiased.
 */

import { memoize } from "../../common/once.ts";
import type { Matrix } from "../../numeric/ml_matrix.ts";
import { addScaled, type Columns, dot, scale } from "../../numeric/vectors.ts";
import type { ClusterDesign } from "../clusters/cluster_design.ts";
import { leaveOutShift } from "../clusters/scores.ts";
import { blockProducts, ENOUGH, solveResidualBlocks } from "../spectra/block_equations.ts";
import { contrastParts, outerBlocks, type Spectra } from "../spectra/spectra.ts";
import type { Definition } from "./definition.ts";

/** The blocks z_g z_g′ of a contrast. */
function target(spectra: Spectra, contrast: Float64Array): Float64Array {
  return outerBlocks(spectra, (cluster) => contrastParts(spectra, cluster, contrast));
}

const LONE_FORMS = new WeakMap<ClusterDesign, { blocks?: Float64Array }>();

/** B, if there is one. It is kept for a lone contrast, which a study asks for again and again. */
function formOf(design: ClusterDesign, j: number): Float64Array | undefined {
  const spectra = design.spectra("HRK");
  if (design.essential[j].length > 0) return undefined;
  // Among several, it serves only for degrees of freedom, whose error is the square of its own.
  const tolerance = design.contrasts.length > 1 ? ENOUGH : undefined;
  const solve = () => ({
    blocks: solveResidualBlocks(spectra, target(spectra, design.contrasts[j]), tolerance),
  });
  return (design.contrasts.length > 1 ? solve() : memoize(LONE_FORMS, design, solve)).blocks;
}

/** Whether B exists for every combination of these contrasts, as one arbitrary combination shows. */
function allExist(spectra: Spectra, contrasts: Columns): boolean {
  if (contrasts.length === 0) return true;
  const mixture = new Float64Array(contrasts[0].length);
  contrasts.forEach((contrast, j) => addScaled(mixture, contrast, 1.5 + Math.sin(j + 1)));
  scale(mixture, 1 / Math.sqrt(dot(mixture, mixture)));
  return solveResidualBlocks(spectra, target(spectra, mixture), ENOUGH) !== undefined;
}

/**
 * Σ z_g′Ω̂_g z_g, where Ω̂ solves the equations for û_g û_g′. The map is symmetric, so one solve
 * gives the observed û′Bû for every pair of contrasts whose B exists.
 */
function allAtOnce(design: ClusterDesign): Matrix {
  const { contrasts, essential } = design, spectra = design.spectra("HRK");
  const errors = solveResidualBlocks(spectra, outerBlocks(spectra, ({ residuals }) => residuals));
  if (errors === undefined) return design.matrix(new Float64Array(contrasts.length ** 2).fill(NaN));
  const variance = design.matrix(blockProducts(spectra, errors, contrasts));
  const candidates = contrasts.filter((_, j) => essential[j].length === 0);
  if (allExist(spectra, candidates)) return variance;

  const defined = candidates.filter((contrast) => allExist(spectra, [contrast]));
  const jointly = allExist(spectra, defined);
  return variance.apply((i, j) => {
    const exists = defined.includes(contrasts[i]) && defined.includes(contrasts[j]);
    if (!exists || (i !== j && !jointly)) variance.set(i, j, NaN);
  });
}

export const hrk: Definition = {
  variance(clusters) {
    const { design } = clusters;
    if (design.contrasts.length !== 1) return allAtOnce(design);
    const form = formOf(design, 0);
    return design.matrix([form ? clusters.blockForm(form) : NaN]);
  },
  /** (z′z)² ÷ Σ z_g′B_g z_g. */
  freedom: (design) =>
    design.each((j) => {
      const form = formOf(design, j);
      return form ? 1 / dot(form, target(design.spectra("HRK"), design.contrasts[j])) : NaN;
    }),
  restsOn: leaveOutShift,
  leavesOut: true,
  leastSquaresOnly: true,
  isOutOfReach: ({ inverse }) => inverse === "none",
};
