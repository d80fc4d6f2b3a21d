/**
 * M itself between all the clusters' eigenvectors. Where those are few and the columns many, it gives
 * the diagonal blocks of MBM far sooner than the loadings do.
 */

import { Dense } from "../../numeric/matrix/dense.ts";
import { addProduct, addUpperProduct, product } from "../../numeric/matrix/products.ts";
import { sum } from "../../numeric/matrix/vectors.ts";
import { sharedFloats } from "../../numeric/memory/shared_arrays.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import type { Part } from "../../numeric/threads/job.ts";
import { runParts, runsOf } from "../../numeric/threads/run_parts.ts";
import { spreadProducts } from "../../projection/blocks/cluster_rows.ts";
import { applyInverse, loadingCount } from "../../projection/hat/loading_space.ts";
import { loadingsOf, type Spectra } from "./spectra.ts";

/** The greatest side of M, and about how many of its columns make a panel. */
const MOST_SIDE = 2000, PANEL = 64;

export interface ResidualPanels {
  /** Where each cluster's eigenvectors begin among them all, and its block among the blocks. */
  readonly starts: Int32Array;
  readonly offsets: Int32Array;
  /** For one part after another, the columns of M for its clusters, row after row. */
  readonly entries: Float64Array;
  readonly parts: number;
}

function isWorthwhile({ hat, clusters, length }: Spectra, side: number): boolean {
  const byLoadings = clusters.map(({ values, levels }) =>
    values.length * (hat.width + levels.length) * (hat.width + levels.length + values.length)
  );
  return side <= MOST_SIDE &&
    side * (length === side ? side : length + 16 * side) < sum(byLoadings);
}

export function residualPanels(spectra: Spectra): ResidualPanels | undefined {
  const { hat, clusters } = spectra, starts = new Int32Array(clusters.length + 1);
  clusters.forEach(({ values }, g) => starts[g + 1] = starts[g] + values.length);
  const side = starts[clusters.length], parts = Math.ceil(side / PANEL);
  if (!isWorthwhile(spectra, side)) return undefined;
  const entries = sharedFloats(side * side);
  withWorkspace(() => {
    const all = Dense.zeros(side, loadingCount(hat));
    clusters.forEach((cluster, g) =>
      withWorkspace(() => {
        const own = all.rowRange(starts[g], cluster.values.length);
        spreadProducts(loadingsOf(hat, cluster), cluster.levels, own);
      })
    );
    const whole = addProduct(
      Dense.identity(side),
      all,
      applyInverse(hat, all.transposed.copy()),
      -1,
    );
    for (let index = 0; index < parts; index++) {
      const [first, end] = runsOf({ index, count: parts } as Part, starts).map((g) => starts[g]);
      withWorkspace(() =>
        entries.set(whole.columnRange(first, end - first).copy().entries, first * side)
      );
    }
  });
  return { starts, offsets: Int32Array.from(clusters, ({ offset }) => offset), entries, parts };
}

/** Where every block is one number, the map is M with each entry squared. */
function applySquares(panel: Float64Array, blocks: Float64Array, out: Float64Array): void {
  const width = out.fill(0).length;
  for (let h = 0, at = 0; h < blocks.length; h++) {
    const block = blocks[h];
    for (let g = 0; g < width; g++, at++) out[g] += panel[at] * panel[at] * block;
  }
}

export function sandwichPart(
  input: ResidualPanels & { blocks: Float64Array; out: Float64Array },
  part: Part,
): void {
  const { starts, offsets, entries, blocks, out } = input, side = starts[offsets.length];
  const [first, end] = runsOf(part, starts), start = starts[first], width = starts[end] - start;
  if (width === 0) return;
  const own = entries.subarray(start * side, (start + width) * side);
  if (blocks.length === side) return applySquares(own, blocks, out.subarray(start, start + width));
  const panel = Dense.from(own, side, width);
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

/** The map from a block-diagonal B to the diagonal blocks of MBM. Each result overwrites the last. */
export function panelMap(
  panels: ResidualPanels,
  length: number,
): (blocks: Float64Array) => Float64Array {
  const input = { ...panels, blocks: sharedFloats(length), out: sharedFloats(length) };
  const cost = panels.entries.length * 2 + panels.starts.at(-1)! * length / 4;
  return (blocks) => {
    input.blocks.set(blocks);
    runParts({ module: import.meta.url, task: sandwichPart, input, parts: panels.parts, cost });
    return input.out;
  };
}
