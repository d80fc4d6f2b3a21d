/** One pass over the cluster blocks, which sums the products of their scores. */

import { Dense } from "../../numeric/matrix/dense.ts";
import { addProduct } from "../../numeric/matrix/products.ts";
import type { Columns } from "../../numeric/solvers/columns.ts";
import { addScaled } from "../../numeric/matrix/vectors.ts";
import type { Part } from "../../numeric/threads/job.ts";
import { runParts, runsOf } from "../../numeric/threads/run_parts.ts";
import { sharedFloats } from "../../numeric/memory/shared_arrays.ts";
import { contrastMatrix } from "./adjusted_weights.ts";
import type { Power } from "../../projection/blocks/cluster_block.ts";
import { blockCost, forEachBlock } from "../../projection/blocks/for_each_block.ts";
import { CENTERED, CONSTANT, type Hat, LOADINGS, RESIDUAL } from "../../projection/hat/hat.ts";
import {
  addClusters,
  canRun,
  loadingCount,
  runningFreedom,
  runningLength,
} from "./running_freedom.ts";

/** With s_g = z_g′M_gg^power û_g, sums over the clusters, each a square matrix row after row. */
export interface AdjustedScores {
  /** Σ s_g s_g′. */
  readonly squares: Float64Array;
  /** Σ (z_g′y_g) s_g′, for the centered outcome. */
  readonly centered: Float64Array;
  /** Σ (z_g′1) s_g′. */
  readonly constant: Float64Array;
  /** For each contrast, the clusters without which it cannot be estimated. */
  readonly essential: number[][];
  /** LCOC's degrees of freedom, where they were asked for and came cheaply. */
  readonly freedom: (number | undefined)[];
}

/** A unit z with a greater square than this in a block's null space depends on that cluster. */
export const LEAST_LOST = 1e-12;
/** Enough to name a few, and to say that there are more. */
export const MOST_ESSENTIAL = 4;

interface Pass {
  readonly hat: Hat;
  readonly contrasts: Columns;
  readonly power: Power;
  /** The three sums, one under another. */
  readonly sums: Float64Array;
  /** For each contrast, one more than each essential cluster's number, and then zeros. */
  readonly essential: Float64Array;
  /** Empty unless the degrees of freedom are summed too. */
  readonly running: Float64Array;
  readonly weights: Columns;
}

export function scorePart(pass: Pass, part: Part): void {
  const { hat, contrasts, power } = pass, count = contrasts.length, runs = pass.running.length > 0;
  const width = LOADINGS + (runs ? loadingCount(hat) : 0);
  const capacity = Math.max(
    count > 32 || width > 128 ? 64 : 16,
    Math.floor(2 ** 14 / (count * width)),
  );
  // A row of these holds one cluster's products, contrast after contrast.
  const plain = Dense.zeros(capacity, count * width),
    adjusted = Dense.zeros(capacity, count * width);
  const sums = Dense.zeros(3 * count, count),
    running = Dense.zeros(runs ? count : 0, runningLength(hat));
  const essential = contrasts.map((): number[] => []);
  let held = 0;

  const flush = (): void => {
    const scores = (batch: Dense, column: number): Dense =>
      new Dense(batch.at + column, held, count, batch.rowStep, width);
    const shift = scores(adjusted, RESIDUAL);
    [shift, scores(plain, CENTERED), scores(plain, CONSTANT)].forEach((left, i) =>
      addProduct(sums.rowRange(i * count, count), left.transposed, shift)
    );
    for (let j = 0; j < running.rows; j++) {
      const loadings = (batch: Dense): Dense =>
        batch.part(0, j * width + LOADINGS, held, width - LOADINGS);
      addClusters(running.rowRange(j, 1), contrasts[j], loadings(plain), loadings(adjusted));
    }
    plain.clear();
    adjusted.clear();
    held = 0;
  };

  const slot = (batch: Dense): Dense => new Dense(batch.index(held, 0), count, width, width, 1);
  forEachBlock(hat, contrastMatrix(contrasts), runsOf(part, hat.starts), (block, cluster) => {
    const vectors = block.adjusted(power);
    vectors.writeProducts(slot(adjusted));
    if (pass.weights.length > 0) vectors.writeRows(pass.weights);
    block.plain().writeProducts(slot(plain));
    vectors.lost?.forEach((lost, j) => lost > LEAST_LOST && essential[j].push(cluster + 1));
    if (++held === capacity) flush();
  });
  flush();

  part.inTurn(() => {
    addScaled(pass.sums, sums.entries, 1);
    addScaled(pass.running, running.entries, 1);
    essential.forEach((found, j) => {
      const list = pass.essential.subarray(j * MOST_ESSENTIAL, (j + 1) * MOST_ESSENTIAL);
      list.set([...list.filter(Boolean), ...found].slice(0, MOST_ESSENTIAL));
    });
  });
}

/** For contrasts of unit length. `weights`, if given, are filled as by `adjustedWeights`. */
export function adjustedScores(
  hat: Hat,
  contrasts: Columns,
  power: Power,
  withFreedom: boolean,
  weights: Columns = [],
): AdjustedScores {
  const count = contrasts.length, area = count ** 2;
  const length = withFreedom && canRun(hat, count) ? runningLength(hat) : 0;
  const sums = sharedFloats(3 * area), running = sharedFloats(count * length);
  const essential = sharedFloats(count * MOST_ESSENTIAL);
  const cost = blockCost(hat, count) + hat.starts.length * (running.length + sums.length) / 10;
  const input = { hat, contrasts, power, sums, essential, running, weights };
  if (count > 0) {
    runParts({
      module: import.meta.url,
      task: scorePart,
      input,
      cost,
      overhead: 2 * (running.length + sums.length),
    });
  }
  return {
    squares: sums.subarray(0, area),
    centered: sums.subarray(area, 2 * area),
    constant: sums.subarray(2 * area),
    essential: contrasts.map((_, j) =>
      [...essential.subarray(j * MOST_ESSENTIAL, (j + 1) * MOST_ESSENTIAL)].filter(Boolean).map((
        g,
      ) => g - 1)
    ),
    freedom: contrasts.map((_, j) =>
      length ? runningFreedom(hat, running.subarray(j * length, (j + 1) * length)) : undefined
    ),
  };
}
