/** Every cluster's H_gg in its eigenbasis, where M_gg is diagonal, of side at most min(n_g, p). */

import { advisedError, type LeaveoutError } from "../../common/messages.ts";
import { withCommas } from "../../common/phrases.ts";
import { Dense } from "../../numeric/dense.ts";
import { Tally } from "../../numeric/sparse.ts";
import { dot } from "../../numeric/vectors.ts";
import { forEachDenseBlock, touchedLevels } from "../../projection/leave_out/blocks.ts";
import { SINGULAR } from "../../projection/leave_out/cluster_block.ts";
import { type Hat, loadingCount } from "../../projection/leave_out/hat.ts";
import { LOADINGS, RESIDUAL, type RowBatch } from "../../projection/leave_out/source.ts";

/** The most parameters, since several p × p matrices are formed, and the most numbers kept: 2 GB. */
const MOST_PARAMETERS = 3_000, MOST_ENTRIES = 250_000_000;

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
  readonly hat: RowBatch;
  readonly clusters: readonly ClusterSpectrum[];
  /** The length of a block-diagonal matrix: the clusters' blocks, one after another. */
  readonly length: number;
}

/** The numbers that the spectra and a solve on them hold. */
function spectralEntries(hat: Hat): number {
  const { starts, crossed } = hat, tally = new Tally(crossed.inverse.size);
  let entries = 0;
  for (let g = 0; g + 1 < starts.length; g++) {
    const width = hat.width + touchedLevels(hat, g, tally);
    const side = Math.min(starts[g + 1] - starts[g], width);
    entries += side * (width + 7 * side) + 50;
  }
  return entries;
}

/** Why the spectra are out of reach, if they are. */
export function spectralObstacle(hat: Hat): LeaveoutError | undefined {
  const fault = "This design is too large for HRK and exact bias";
  const refusal = (cause: string): LeaveoutError =>
    advisedError("too-large", `${fault}: ${cause}.`, "LCOC, CR2 and CR3 still work.");
  if (loadingCount(hat) > MOST_PARAMETERS) {
    const [count, limit] = [loadingCount(hat), MOST_PARAMETERS].map((n) => withCommas(n));
    return refusal(`its ${count} columns and crossed levels are over the limit of ${limit}`);
  }
  return spectralEntries(hat) > MOST_ENTRIES ? refusal("they would need over 2 GB") : undefined;
}

const KNOWN = new WeakMap<RowBatch, Spectra>();

/** Worked out once for a fit. */
export function spectraOf(hat: RowBatch, withVectors: boolean): Spectra {
  const known = KNOWN.get(hat);
  if (known && (!withVectors || known.clusters[0].vectors)) return known;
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
  const spectra = { hat, clusters, length };
  KNOWN.set(hat, spectra);
  return spectra;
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
export function blockOf(matrix: Float64Array, { offset, values }: ClusterSpectrum): Dense {
  const side = values.length;
  return Dense.from(matrix.subarray(offset, offset + side ** 2), side, side);
}

export function loadingsOf({ width }: Hat, { loadings, values, levels }: ClusterSpectrum): Dense {
  return Dense.from(loadings, values.length, width + levels.length);
}

/** One cluster's E′, which must have been asked for. */
export function eigenvectorsOf({ hat: { starts }, clusters }: Spectra, g: number): Dense {
  return Dense.from(clusters[g].vectors!, clusters[g].values.length, starts[g + 1] - starts[g]);
}

/** E′z, for z = Qc. */
export function contrastParts({ hat }: Spectra, own: ClusterSpectrum, c: Float64Array): number[] {
  const stride = hat.width + own.levels.length;
  return own.values.map((_, i) => dot(c, own.loadings.subarray(i * stride)));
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
