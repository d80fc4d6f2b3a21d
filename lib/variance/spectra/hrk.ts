/**
 * Hartley, Rao and Kiefer's equations: find the block-diagonal B with given diagonal blocks of MBM.
 */

import { conjugateSteps, scaledSquare } from "../../numeric/solvers/conjugate_gradients.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { addProduct, product } from "../../numeric/matrix/products.ts";
import type { Columns } from "../../numeric/solvers/columns.ts";
import { dot } from "../../numeric/matrix/vectors.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import { contrastMatrix } from "../sums/adjusted_weights.ts";
import { SINGULAR } from "../../projection/blocks/residual_power.ts";
import {
  blockOf,
  type ClusterSpectrum,
  loadingsOf,
  nearlySingular,
  outerBlocks,
  residualBlocks,
  type Spectra,
  spectralWeights,
} from "./spectra.ts";

/** On the squared residual. At leverage near 1, rounding puts the first out of reach. */
const TOLERANCE = 1e-22, ENOUGH = 1e-14;
const MOST_STEPS = 2000;
/** Less curvature than this may be rounding: beside the map's diagonal, and in itself. */
const LEAST_RELATIVE = 1e-9, LEAST_ABSOLUTE = 1e-13;

/**
 * Where there is no solution, rounding can fake a huge one, along which the map is all but flat.
 */
function isFlat(solution: Float64Array, target: Float64Array, diagonal: Float64Array): boolean {
  const floor = solution.reduce(
    (sum, entry, i) => sum + entry * entry * (LEAST_RELATIVE * diagonal[i] + LEAST_ABSOLUTE),
    0,
  );
  return dot(solution, target) < floor;
}

/** Solves for the blocks v_g v_g′, leaving out the directions in which M_gg is singular. */
function solve(
  spectra: Spectra,
  vectorOf: (cluster: ClusterSpectrum) => readonly number[],
): Float64Array | undefined {
  if (nearlySingular(spectra) !== undefined) return undefined;
  // A huge diagonal keeps the solver out of those directions.
  const diagonal = outerBlocks(
    spectra,
    ({ values }) => values.map((value) => 1 - value > SINGULAR ? 1 - value : 1e100),
  );
  const target = outerBlocks(spectra, vectorOf);
  const system = { apply: (blocks: Float64Array) => residualBlocks(spectra, blocks), diagonal };
  const size = scaledSquare(target, diagonal);
  let best: Float64Array | undefined, least = ENOUGH * size;
  for (const { solution, square } of conjugateSteps(system, target, MOST_STEPS)) {
    if (square > least) continue;
    if (isFlat(solution, target, diagonal)) break;
    [best, least] = [solution.slice(), square];
    if (square <= TOLERANCE * size) break;
  }
  return best;
}

export interface HrkForm {
  /** B, such that û′Bû is unbiased for the contrast's variance. */
  readonly blocks: Float64Array;
  readonly freedom: number;
}

/**
 * For a contrast of unit length that no cluster is essential to. Undefined if there is no such B.
 */
export function hrkForm(spectra: Spectra, contrast: Float64Array): HrkForm | undefined {
  const weightsOf = (cluster: ClusterSpectrum): number[] =>
    spectralWeights(spectra.hat, cluster, contrast);
  const blocks = solve(spectra, weightsOf);
  return blocks && { blocks, freedom: 1 / dot(blocks, outerBlocks(spectra, weightsOf)) };
}

/**
 * Σ z_g′Ω̂_g z_g, row after row, where Ω̂ solves the equations for û_g û_g′. The map is symmetric,
 * so this is û′Bû for every pair of contrasts whose B exists.
 */
export function hrkVariance(spectra: Spectra, contrasts: Columns): Float64Array | undefined {
  const errors = solve(spectra, (cluster) => cluster.residuals);
  return errors && withWorkspace(() => {
    const matrix = contrastMatrix(contrasts), sum = Dense.zeros(contrasts.length, contrasts.length);
    for (const cluster of spectra.clusters) {
      withWorkspace(() => {
        const z = product(loadingsOf(spectra.hat, cluster).columnRange(0, matrix.rows), matrix);
        addProduct(
          sum,
          z.transposed,
          product(Dense.from(blockOf(errors, cluster), z.rows, z.rows), z),
        );
      });
    }
    return sum.entries.slice();
  });
}
