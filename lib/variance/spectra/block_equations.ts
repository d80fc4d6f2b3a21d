/** The map from a block-diagonal B to the diagonal blocks of MBM, and its inverse. */

import { memoize } from "../../common/once.ts";
import { addProduct, addUpperProduct, Dense, product } from "../../numeric/dense.ts";
import { conjugateSteps, scaledSquare, type System } from "../../numeric/krylov.ts";
import { type Part, runParts, runsOf } from "../../numeric/parallel.ts";
import { type Columns, dot } from "../../numeric/vectors.ts";
import {
  forEachScoped,
  sharedColumns,
  sharedCopy,
  withWorkspace,
} from "../../numeric/workspace.ts";
import { SINGULAR } from "../../projection/leave_out/cluster_block.ts";
import { applyInverse, type Hat, loadingCount } from "../../projection/leave_out/hat.ts";
import { spreadProducts } from "../../projection/leave_out/large_blocks.ts";
import type { ClusterSpectrum, Spectra } from "./spectra.ts";
import { blockOf, loadingsOf, nearlySingular, outerBlocks } from "./spectra.ts";

/** On the squared residual. At leverage near 1, rounding puts the first out of reach. */
const TOLERANCE = 1e-22;
export const ENOUGH = 1e-14;
/** Near a design with no solution, steps have no useful bound. They get this many multiplications. */
const MOST_WORK = 6e9, STEPS = { least: 150, most: 2000 };
/** Less curvature than this may be rounding: beside the map's diagonal, and in itself. */
const LEAST_RELATIVE = 1e-9, LEAST_ABSOLUTE = 1e-13;
/** The greatest side of M that is formed, and about how many of its columns make a panel. */
const MOST_SIDE = 2000, PANEL = 64;

/** Where a column of a cluster's loadings lies in U: they have Q's, and then the cluster's levels. */
function placeInU(width: number, levels: Int32Array, column: number): number {
  return column < width ? column : width + levels[column - width];
}

/** Γ(Σ F_h′ b_h F_h)Γ, for the symmetric blocks b: the p × p matrix through which clusters meet. */
export function pooledLoadings({ hat, clusters }: Spectra, blocks: Float64Array): Dense {
  const { width } = hat, size = loadingCount(hat), sum = Dense.zeros(size, size);
  forEachScoped(clusters, (cluster) => {
    const { levels } = cluster, f = loadingsOf(hat, cluster);
    const bf = product(blockOf(blocks, cluster), f);
    addUpperProduct(sum, f.columnRange(0, width).transposed, bf.columnRange(0, width));
    const strip = product(f.columnRange(width).transposed, bf);
    for (let i = 0; i < levels.length; i++) {
      for (let j = 0; j < f.columns; j++) {
        sum.add(width + levels[i], placeInU(width, levels, j), strip.get(i, j));
      }
    }
  });
  sum.part(0, 0, width, width).mirror();
  sum.columnRange(width).assign(sum.rowRange(width).columnRange(0, width).transposed);
  return applyInverse(hat, applyInverse(hat, sum).transposed.copy());
}

/** F_g S F_g′, for the symmetric S that `pooledLoadings` gives: the cluster's block of HBH. */
export function blockOfHatSandwich(hat: Hat, cluster: ClusterSpectrum, pool: Dense): Dense {
  const { width } = hat, { levels } = cluster, f = loadingsOf(hat, cluster);
  const strip = Dense.empty(levels.length, f.columns);
  for (let i = 0; i < levels.length; i++) {
    for (let j = 0; j < f.columns; j++) {
      strip.set(i, j, pool.get(width + levels[i], placeInU(width, levels, j)));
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
    forEachScoped(spectra.clusters, (cluster) => {
      const { values, offset } = cluster, others = blockOfHatSandwich(spectra.hat, cluster, pool);
      for (let i = 0, at = offset; i < values.length; i++) {
        for (let j = 0; j < values.length; j++, at++) {
          // Symmetric to the last bit: on the skew part, this map is not positive.
          out[at] = blocks[at] * (1 - (values[i] + values[j])) + others.get(i, j);
        }
      }
    });
  });
  return out;
}

/** `residualBlocks` by its quicker route, and the steps that a solve may take with it. */
interface BlockMap {
  readonly apply: System["apply"];
  readonly mostSteps: number;
}

const MAPS = new WeakMap<Spectra, BlockMap>();

function blockMap(spectra: Spectra): BlockMap {
  const { hat: { width }, clusters, length } = spectra;
  let side = 0, byLoadings = 0;
  for (const { values, levels } of clusters) {
    side += values.length;
    byLoadings += values.length * (width + levels.length) * (width + levels.length + values.length);
  }
  const perRow = length === side ? side : length + 16 * side;
  const byPanels = side > MOST_SIDE ? Infinity : side * perRow;
  const affordable = Math.floor(MOST_WORK / Math.min(byLoadings, byPanels));
  return {
    apply: byPanels < byLoadings ? panelMap(spectra) : (blocks) => residualBlocks(spectra, blocks),
    mostSteps: Math.max(STEPS.least, Math.min(STEPS.most, affordable)),
  };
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
  tolerance: number = TOLERANCE,
): Float64Array | undefined {
  if (nearlySingular(spectra) !== undefined) return undefined;
  // A huge diagonal keeps the solver out of those directions.
  const curvature = (value: number): number => 1 - value > SINGULAR ? 1 - value : 1e100;
  const diagonal = outerBlocks(spectra, ({ values }) => values.map(curvature));
  const { apply, mostSteps } = memoize(MAPS, spectra, () => blockMap(spectra));
  const size = scaledSquare(target, diagonal);
  let best: Float64Array | undefined, least = ENOUGH * size;
  for (const { solution, square } of conjugateSteps({ apply, diagonal }, target, mostSteps)) {
    if (isFlat(solution, target, diagonal)) break;
    if (square > least) continue;
    [best, least] = [solution.slice(), square];
    if (square <= tolerance * size) break;
  }
  return best;
}

/** z′Bz for each pair of contrasts, row after row. */
export function blockProducts(spectra: Spectra, b: Float64Array, contrasts: Columns): Float64Array {
  return withWorkspace(() => {
    const matrix = Dense.fromRows(contrasts).transposed;
    const sum = Dense.zeros(contrasts.length, contrasts.length);
    forEachScoped(spectra.clusters, (cluster) => {
      const z = product(loadingsOf(spectra.hat, cluster).columnRange(0, matrix.rows), matrix);
      addProduct(sum, z.transposed, product(blockOf(b, cluster), z));
    });
    return sum.entries.slice();
  });
}

interface Panels {
  /** Where each cluster's eigenvectors begin among them all, and its block among the blocks. */
  readonly starts: Int32Array;
  readonly offsets: Int32Array;
  /** M, row after row. */
  readonly entries: Float64Array;
  readonly blocks: Float64Array;
  readonly out: Float64Array;
}

/**
 * `residualBlocks` from M itself, formed between all the clusters' eigenvectors. It is far quicker
 * where those are few and the columns many. Each result overwrites the last.
 */
function panelMap({ hat, clusters, length }: Spectra): System["apply"] {
  const starts = new Int32Array(clusters.length + 1);
  clusters.forEach(({ values }, g) => starts[g + 1] = starts[g] + values.length);
  const side = starts[clusters.length], offsets = Int32Array.from(clusters, ({ offset }) => offset);
  const entries = withWorkspace(() => {
    const all = Dense.zeros(side, loadingCount(hat));
    forEachScoped(clusters, (cluster, g) => {
      const own = all.rowRange(starts[g], cluster.values.length);
      spreadProducts(loadingsOf(hat, cluster), cluster.levels, own);
    });
    const weighted = applyInverse(hat, all.transposed.copy());
    return sharedCopy(addProduct(Dense.identity(side), all, weighted, -1).entries);
  });
  const [blocks, out] = sharedColumns(2, length), input = { starts, offsets, entries, blocks, out };
  const parts = Math.ceil(side / PANEL), cost = entries.length * 2 + side * length / 4;
  return (given) => {
    blocks.set(given);
    runParts({ module: import.meta.url, task: sandwichPart, input, parts, cost });
    return out;
  };
}

/** The blocks of MBM for one panel's clusters. */
export function sandwichPart({ starts, offsets, entries, blocks, out }: Panels, part: Part): void {
  const side = starts[offsets.length];
  const [first, end] = runsOf(part, starts), start = starts[first], width = starts[end] - start;
  if (width === 0) return;
  const own = entries.subarray(start * side, (start + width) * side);
  if (blocks.length === side) {
    // Where every block is one number, the map is M with each entry squared.
    for (let g = start, at = 0; g < start + width; g++) {
      let total = 0;
      for (let h = 0; h < side; h++, at++) total += own[at] * own[at] * blocks[h];
      out[g] = total;
    }
    return;
  }
  const panel = Dense.from(own, width, side).transposed.copy();
  const { at } = Dense.from(blocks, 1, blocks.length), image = Dense.empty(side, width);
  for (let h = 0; h < offsets.length; h++) {
    const size = starts[h + 1] - starts[h], block = new Dense(at + offsets[h], size, size, size, 1);
    product(block, panel.rowRange(starts[h], size), image.rowRange(starts[h], size));
  }
  for (let g = first; g < end; g++) {
    const size = starts[g + 1] - starts[g], column = starts[g] - start;
    const block = Dense.zeros(size, size), rows = panel.columnRange(column, size).transposed;
    addUpperProduct(block, rows, image.columnRange(column, size));
    out.set(block.mirror().entries, offsets[g]);
  }
}
