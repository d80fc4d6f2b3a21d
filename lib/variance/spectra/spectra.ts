/**
 * Every cluster's H_gg in its own eigenbasis, where M_gg is diagonal and its side at most min(n_g,
 * p).
 */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { Dense } from "../../numeric/matrix/dense.ts";
import { addProduct, product } from "../../numeric/matrix/products.ts";
import { Tally } from "../../numeric/matrix/tally.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import { withCommas } from "../../common/phrases.ts";
import { forEachDenseBlock, touchedLevels } from "../../projection/blocks/for_each_block.ts";
import { SINGULAR } from "../../projection/blocks/residual_power.ts";
import { applyInverseToRows, type Hat, LOADINGS, RESIDUAL } from "../../projection/hat/hat.ts";
import {
  MOST_SPECTRAL_ENTRIES,
  MOST_SPECTRAL_PARAMETERS,
} from "../../projection/effects/limits.ts";
import { loadingCount } from "../sums/running_freedom.ts";

/** One cluster's H_gg = EΛE′. */
export interface ClusterSpectrum {
  readonly values: readonly number[];
  /** F = E′U, row after row, over Q's columns and then `levels`. */
  readonly loadings: Float64Array;
  readonly levels: Int32Array;
  /** E′û. */
  readonly residuals: readonly number[];
  /** E′, row after row, if it was asked for. */
  readonly vectors?: Float64Array;
  /** Where the cluster's square block begins in a block-diagonal matrix. */
  readonly offset: number;
}

export interface Spectra {
  readonly hat: Hat;
  readonly clusters: readonly ClusterSpectrum[];
  /** The length of a block-diagonal matrix: the clusters' blocks, one after another. */
  readonly length: number;
}

/**
 * The numbers that the spectra and a solve on them hold, and the rough nanoseconds of such a solve.
 */
export function spectralSize(hat: Hat): { entries: number; cost: number } {
  const { starts, crossed } = hat, tally = new Tally(crossed.dummies.count), steps = 20;
  let entries = 0, cost = crossed.diagonal ? 0 : steps * loadingCount(hat) ** 3 / 5;
  for (let g = 0; g + 1 < starts.length; g++) {
    const width = hat.width + touchedLevels(hat, g, tally),
      side = Math.min(starts[g + 1] - starts[g], width);
    entries += side * (width + 7 * side) + 50;
    cost += 20 * side ** 3 + steps * (2000 + side * width * (width + side) / 5);
  }
  return { entries, cost };
}

/** Why the spectra are out of reach, if they are. */
export function spectralObstacle(hat: Hat): LeaveoutError | undefined {
  const cause = loadingCount(hat) > MOST_SPECTRAL_PARAMETERS
    ? `its ${withCommas(loadingCount(hat))} columns and crossed levels are over the limit of ` +
      `${withCommas(MOST_SPECTRAL_PARAMETERS)}`
    : spectralSize(hat).entries > MOST_SPECTRAL_ENTRIES
    ? "they would need over 2 GB"
    : undefined;
  return cause === undefined ? undefined : new LeaveoutError(
    "too-large",
    `This design is too large for HRK and exact bias: ${cause}. LCOC, CR2 and CR3 still work.`,
  );
}

export function spectraOf(hat: Hat, withVectors: boolean): Spectra {
  const obstacle = spectralObstacle(hat);
  if (obstacle) throw obstacle;
  const clusters: ClusterSpectrum[] = [];
  let length = 0;
  forEachDenseBlock(hat, (block) => {
    const { values, products, levels, vectors } = block.spectrum();
    clusters.push({
      values,
      loadings: products.columnRange(LOADINGS).copy().entries.slice(),
      levels,
      residuals: values.map((_, i) => products.get(i, RESIDUAL)),
      vectors: withVectors ? vectors().entries.slice() : undefined,
      offset: length,
    });
    length += values.length ** 2;
  });
  return { hat, clusters, length };
}

/**
 * A cluster whose M_gg is regular, but so nearly singular that its block of MBM, of the order of
 * (1 − λ)², would lose over ten digits.
 */
export function nearlySingular({ clusters }: Spectra): number | undefined {
  const found = clusters.findIndex(({ values }) =>
    values.some((value) => 1 - value > SINGULAR && 1 - value < 1e-5)
  );
  return found < 0 ? undefined : found;
}

/** A cluster's block of a block-diagonal matrix. */
export function blockOf(matrix: Float64Array, { offset, values }: ClusterSpectrum): Float64Array {
  return matrix.subarray(offset, offset + values.length ** 2);
}

export function loadingsOf({ width }: Hat, { loadings, values, levels }: ClusterSpectrum): Dense {
  return Dense.from(loadings, values.length, width + levels.length);
}

/** E′z, for z = Qc. */
export function spectralWeights(
  { width }: Hat,
  cluster: ClusterSpectrum,
  contrast: Float64Array,
): number[] {
  return cluster.values.map((_, i) => {
    const row = i * (width + cluster.levels.length);
    let sum = 0;
    for (let j = 0; j < contrast.length; j++) sum += cluster.loadings[row + j] * contrast[j];
    return sum;
  });
}

/** Γ(Σ F_h′ b_h F_h)Γ, for the symmetric blocks b: the p × p matrix through which clusters meet. */
export function pooled({ hat, clusters }: Spectra, blocks: Float64Array): Dense {
  const { width } = hat, size = loadingCount(hat), sum = Dense.zeros(size, size);
  for (const cluster of clusters) {
    withWorkspace(() => {
      const { levels } = cluster, f = loadingsOf(hat, cluster);
      const bf = product(Dense.from(blockOf(blocks, cluster), f.rows, f.rows), f);
      addProduct(sum, f.columnRange(0, width).transposed, bf.columnRange(0, width));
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
  sum.part(0, width, width, size - width).assign(
    sum.part(width, 0, size - width, width).transposed,
  );
  applyInverseToRows(hat, sum.rowRange(width));
  const result = sum.transposed.copy();
  applyInverseToRows(hat, result.rowRange(width));
  return result;
}

/** F_g S F_g′, for the symmetric S that `pooled` gives: the cluster's block of HBH. */
export function received(hat: Hat, cluster: ClusterSpectrum, pool: Dense): Dense {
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
  return product(fs, f.transposed);
}

/** The diagonal blocks of MBM, for a block-diagonal B: b_ij(1 − λ_i − λ_j) + (HBH)_ij. */
export function residualBlocks(spectra: Spectra, blocks: Float64Array): Float64Array {
  const out = new Float64Array(spectra.length);
  withWorkspace(() => {
    const pool = pooled(spectra, blocks);
    for (const cluster of spectra.clusters) {
      withWorkspace(() => {
        const { values, offset } = cluster, others = received(spectra.hat, cluster, pool);
        for (let i = 0, at = offset; i < values.length; i++) {
          for (let j = 0; j < values.length; j++, at++) {
            // Symmetric to the last bit: on the skew part, this map is not positive.
            out[at] = blocks[at] * (1 - (values[i] + values[j])) +
              (others.get(i, j) + others.get(j, i)) / 2;
          }
        }
      });
    }
  });
  return out;
}

/** The block-diagonal matrix of v_g v_g′. */
export function outerBlocks(
  spectra: Spectra,
  vectorOf: (cluster: ClusterSpectrum) => readonly number[],
): Float64Array {
  const out = new Float64Array(spectra.length);
  for (const cluster of spectra.clusters) {
    const vector = vectorOf(cluster);
    let at = cluster.offset;
    for (const left of vector) for (const right of vector) out[at++] = left * right;
  }
  return out;
}
