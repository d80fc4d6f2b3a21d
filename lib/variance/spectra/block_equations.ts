/** The map from a block-diagonal B to the diagonal blocks of MBM, and its inverse. */

import { memoize } from "../../common/once.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { addProduct, addUpperProduct, product } from "../../numeric/matrix/products.ts";
import { dot } from "../../numeric/matrix/vectors.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import type { Columns } from "../../numeric/solvers/columns.ts";
import {
  conjugateSteps,
  scaledSquare,
  type System,
} from "../../numeric/solvers/conjugate_gradients.ts";
import { SINGULAR } from "../../projection/blocks/residual_power.ts";
import type { Hat } from "../../projection/hat/hat.ts";
import { applyInverse, loadingCount } from "../../projection/hat/loading_space.ts";
import { contrastMatrix } from "../sums/pass.ts";
import { checkDeadline } from "./deadline.ts";
import { panelMap, residualPanels } from "./residual_panels.ts";
import {
  blockOf,
  type ClusterSpectrum,
  loadingsOf,
  nearlySingular,
  outerBlocks,
  type Spectra,
} from "./spectra.ts";

/** On the squared residual. At leverage near 1, rounding puts the first out of reach. */
const TOLERANCE = 1e-22, ENOUGH = 1e-14;
const MOST_STEPS = 2000;
/** Less curvature than this may be rounding: beside the map's diagonal, and in itself. */
const LEAST_RELATIVE = 1e-9, LEAST_ABSOLUTE = 1e-13;

/** Γ(Σ F_h′ b_h F_h)Γ, for the symmetric blocks b: the p × p matrix through which clusters meet. */
export function pooledLoadings({ hat, clusters }: Spectra, blocks: Float64Array): Dense {
  const { width } = hat, size = loadingCount(hat), sum = Dense.zeros(size, size);
  for (const cluster of clusters) {
    withWorkspace(() => {
      const { levels } = cluster, f = loadingsOf(hat, cluster);
      const bf = product(Dense.from(blockOf(blocks, cluster), f.rows, f.rows), f);
      addUpperProduct(sum, f.columnRange(0, width).transposed, bf.columnRange(0, width));
      const strip = product(f.columnRange(width).transposed, bf);
      for (let i = 0; i < levels.length; i++) {
        const row = width + levels[i];
        for (let j = 0; j < width; j++) sum.add(row, j, strip.get(i, j));
        for (let j = 0; j < levels.length; j++) {
          sum.add(row, width + levels[j], strip.get(i, width + j));
        }
      }
    });
  }
  sum.part(0, 0, width, width).mirror();
  sum.part(0, width, width, size - width).assign(
    sum.part(width, 0, size - width, width).transposed,
  );
  return applyInverse(hat, applyInverse(hat, sum).transposed.copy());
}

/** F_g S F_g′, for the symmetric S that `pooledLoadings` gives: the cluster's block of HBH. */
export function blockOfHatSandwich(hat: Hat, cluster: ClusterSpectrum, pool: Dense): Dense {
  const { width } = hat, { levels } = cluster, f = loadingsOf(hat, cluster);
  const strip = Dense.empty(levels.length, f.columns);
  for (let i = 0; i < levels.length; i++) {
    const row = width + levels[i];
    for (let j = 0; j < width; j++) strip.set(i, j, pool.get(row, j));
    for (let j = 0; j < levels.length; j++) {
      strip.set(i, width + j, pool.get(row, width + levels[j]));
    }
  }
  const fs = product(f.columnRange(width), strip), basis = f.columnRange(0, width);
  addProduct(fs, basis, pool.part(0, 0, width, width));
  addProduct(fs.columnRange(width), basis, strip.columnRange(0, width).transposed);
  return addUpperProduct(Dense.zeros(f.rows, f.rows), fs, f.transposed).mirror();
}

/** The diagonal blocks of MBM, for a block-diagonal B: b_ij(1 − λ_i − λ_j) + (HBH)_ij. */
export function residualBlocks(spectra: Spectra, blocks: Float64Array): Float64Array {
  const out = new Float64Array(spectra.length);
  withWorkspace(() => {
    const pool = pooledLoadings(spectra, blocks);
    for (const cluster of spectra.clusters) {
      withWorkspace(() => {
        const { values, offset } = cluster, others = blockOfHatSandwich(spectra.hat, cluster, pool);
        for (let i = 0, at = offset; i < values.length; i++) {
          for (let j = 0; j < values.length; j++, at++) {
            // Symmetric to the last bit: on the skew part, this map is not positive.
            out[at] = blocks[at] * (1 - (values[i] + values[j])) + others.get(i, j);
          }
        }
      });
    }
  });
  return out;
}

const MAPS = new WeakMap<Spectra, System["apply"]>();

/** `residualBlocks`, made ready to be applied many times. */
function repeatedMap(spectra: Spectra): System["apply"] {
  return memoize(MAPS, spectra, () => {
    const panels = residualPanels(spectra);
    return panels ? panelMap(panels, spectra.length) : (blocks) => residualBlocks(spectra, blocks);
  });
}

/** Where there is no solution, rounding can fake a huge one, along which the map is all but flat. */
function isFlat(solution: Float64Array, target: Float64Array, diagonal: Float64Array): boolean {
  let floor = 0;
  for (let i = 0; i < solution.length; i++) {
    floor += solution[i] ** 2 * (LEAST_RELATIVE * diagonal[i] + LEAST_ABSOLUTE);
  }
  return dot(solution, target) < floor;
}

/** The B whose `residualBlocks` are the target, outside the null space of each M_gg, if there is one. */
export function solveResidualBlocks(
  spectra: Spectra,
  target: Float64Array,
): Float64Array | undefined {
  if (nearlySingular(spectra) !== undefined) return undefined;
  // A huge diagonal keeps the solver out of those directions.
  const diagonal = outerBlocks(
    spectra,
    ({ values }) => values.map((value) => 1 - value > SINGULAR ? 1 - value : 1e100),
  );
  const system = { apply: repeatedMap(spectra), diagonal };
  const size = scaledSquare(target, diagonal);
  let best: Float64Array | undefined, least = ENOUGH * size;
  for (const { solution, square } of conjugateSteps(system, target, MOST_STEPS)) {
    checkDeadline();
    if (isFlat(solution, target, diagonal)) break;
    if (square > least) continue;
    [best, least] = [solution.slice(), square];
    if (square <= TOLERANCE * size) break;
  }
  return best;
}

/** z′Bz for each pair of contrasts, row after row. */
export function blockProducts(
  spectra: Spectra,
  blocks: Float64Array,
  contrasts: Columns,
): Float64Array {
  return withWorkspace(() => {
    const matrix = contrastMatrix(contrasts), sum = Dense.zeros(contrasts.length, contrasts.length);
    for (const cluster of spectra.clusters) {
      withWorkspace(() => {
        const z = product(loadingsOf(spectra.hat, cluster).columnRange(0, matrix.rows), matrix);
        const block = Dense.from(blockOf(blocks, cluster), z.rows, z.rows);
        addProduct(sum, z.transposed, product(block, z));
      });
    }
    return sum.entries.slice();
  });
}
