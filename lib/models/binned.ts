/**
 * Cattaneo, Crump, Farrell and Feng's (2024) binned scatter: the bins are cut on the regressor itself, and
 * fitted together with the controls. Taking the controls out first would bend the picture.
 */

import { project } from "../projection/projection.ts";
import type { Source } from "../projection/sample/partition.ts";
import type { Sample } from "../projection/sample/sample.ts";
import { valuesOf } from "./least_squares.ts";

interface Bin {
  readonly rows: number;
  /** Its share of the total weight. */
  readonly share: number;
  /** The regressor's weighted mean in it. */
  readonly x: number;
  /** The weighted mean in it of the model's own function of the regressor. */
  readonly fitted: number;
  /** The outcome's distance from its mean, with the controls and effects at theirs. */
  readonly height: number;
}

/** Each bin's greatest value. Bins have about equal counts, and equal values stay together. */
function upperEdges(values: Float64Array, most: number): number[] {
  const sorted = values.toSorted(), distinct: number[] = [];
  for (let i = 0; i < sorted.length && distinct.length <= most; i++) {
    if (sorted[i] !== sorted[i - 1]) distinct.push(sorted[i]);
  }
  if (distinct.length <= most) return distinct;
  const quantile = (bin: number): number => sorted[Math.ceil(sorted.length * (bin + 1) / most) - 1];
  return [...new Set(Array.from({ length: most }, (_, bin) => quantile(bin)))];
}

function binOf(edges: readonly number[], value: number): number {
  let low = 0, high = edges.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (edges[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Undefined where the controls and effects explain some bin. `controls` hold no intercept, and `curve` is in the sample's order. */
export function fitBins(
  sample: Sample,
  outcome: Source,
  regressor: Source,
  curve: Float64Array,
  controls: readonly Source[],
  most: number,
): Bin[] | undefined {
  const { order, rootWeights } = sample,
    x = valuesOf(regressor, order),
    edges = upperEdges(x, most);
  const codes = Uint16Array.from(x, (value) => binOf(edges, value));
  const bins = edges.map(() => ({ rows: 0, weight: 0, sum: 0, fitted: 0 }));
  codes.forEach((code, i) => {
    const bin = bins[code], weight = (rootWeights?.[i] ?? 1) ** 2;
    bin.rows++;
    bin.weight += weight;
    bin.sum += weight * x[i];
    bin.fitted += weight * curve[i];
  });

  // A projection reads its columns in the sample's order.
  const dummy = (bin: number): Source => ({
    name: regressor.name,
    write: (_, out) => codes.forEach((code, i) => out[i] = Number(code === bin)),
  });
  const intercept: Source[] = sample.effects.length > 0
    ? []
    : [{ name: "1", write: (_, out) => out.fill(1) }];
  const dummies = bins.slice(1).map((_, j) => dummy(j + 1)),
    first = intercept.length + controls.length;
  const [{ factorization: { kept } }, [{ coefficients }]] = project(
    sample,
    [...intercept, ...controls, ...dummies],
    intercept.length > 0,
    [outcome],
  );
  if (kept.filter((j) => j >= first).length < dummies.length) return undefined;
  const heights = [0, ...coefficients.subarray(kept.length - dummies.length)];
  const total = bins.reduce((sum, { weight }) => sum + weight, 0);
  const mean = bins.reduce((sum, { weight }, j) => sum + weight * heights[j], 0) / total;
  return bins.map(({ rows, weight, sum, fitted }, j) => ({
    rows,
    share: weight / total,
    x: sum / weight,
    fitted: fitted / weight,
    height: heights[j] - mean,
  }));
}
