/**
 * The steps of absorbing that visit every row. Below, M removes the leading effect and D holds the
 * rest. The usual panel, with the leading levels' rows together and one other effect, has each step
 * in a single visit.
 */

import { Dense } from "../../numeric/matrix/dense.ts";
import { dot, multiplyEach, scale } from "../../numeric/matrix/vectors.ts";
import { withWorkspace } from "../../numeric/memory/workspace.ts";
import { type Dummies, dummySums, subtractDummies } from "./dummies.ts";
import { type Effect, sweep } from "./effect.ts";

function isPanel({ starts, slopeColumns }: Effect, { codes }: Dummies): boolean {
  return starts !== undefined && slopeColumns.length === 0 && codes.length === 1;
}

/**
 * Replaces x by M(x − D·step), adds the new D′x to `sums`, and returns x′x. `found` gains what M
 * removed.
 */
export function sweepAfter(
  x: Float64Array,
  step: Float64Array | undefined,
  leading: Effect,
  rest: Dummies,
  sums: Float64Array,
  found?: Float64Array,
): number {
  if (isPanel(leading, rest)) return sweepPanel(x, step, leading, rest, sums, found);
  if (step) subtractDummies(x, rest, step);
  sweep(x, leading, rest.rootWeights, found);
  dummySums(rest, x, sums);
  return dot(x, x);
}

function sweepPanel(
  x: Float64Array,
  step: Float64Array | undefined,
  leading: Effect,
  { codes: [codes], rootWeights }: Dummies,
  sums: Float64Array,
  found?: Float64Array,
): number {
  const starts = leading.starts!, { weights } = leading, taken = step ?? sums.slice().fill(0);
  let square = 0;
  for (let level = 0; level < weights.length; level++) {
    const start = starts[level], end = starts[level + 1];
    let mean = 0;
    if (rootWeights) {
      for (let i = start; i < end; i++) {
        mean += rootWeights[i] * (x[i] -= rootWeights[i] * taken[codes[i]]);
      }
      mean /= weights[level];
      for (let i = start; i < end; i++) {
        const value = x[i] -= rootWeights[i] * mean;
        sums[codes[i]] += rootWeights[i] * value;
        square += value * value;
      }
    } else {
      if (step) { for (let i = start; i < end; i++) mean += x[i] -= step[codes[i]]; }
      else for (let i = start; i < end; i++) mean += x[i];
      mean /= weights[level];
      for (let i = start; i < end; i++) {
        const value = x[i] -= mean;
        sums[codes[i]] += value;
        square += value * value;
      }
    }
    if (found) found[level] += mean;
  }
  return square;
}

/** D′MD·values. `diagonal` is that of D′D. */
export function sweptProduct(
  values: Float64Array,
  leading: Effect,
  rest: Dummies,
  diagonal: Float64Array,
): Float64Array {
  if (isPanel(leading, rest)) return panelProduct(values, leading, rest, diagonal);
  return withWorkspace(() => {
    const spare = Dense.zeros(1, leading.codes.length).entries;
    subtractDummies(spare, rest, values);
    sweep(spare, leading, rest.rootWeights);
    return scale(dummySums(rest, spare), -1);
  });
}

function panelProduct(
  values: Float64Array,
  leading: Effect,
  { codes: [codes], rootWeights }: Dummies,
  diagonal: Float64Array,
): Float64Array {
  const starts = leading.starts!, { weights } = leading;
  const out = multiplyEach(values.slice(), diagonal);
  for (let level = 0; level < weights.length; level++) {
    const start = starts[level], end = starts[level + 1];
    let mean = 0;
    if (rootWeights) {
      for (let i = start; i < end; i++) mean += rootWeights[i] * rootWeights[i] * values[codes[i]];
      mean /= weights[level];
      for (let i = start; i < end; i++) out[codes[i]] -= rootWeights[i] * rootWeights[i] * mean;
    } else {
      for (let i = start; i < end; i++) mean += values[codes[i]];
      mean /= weights[level];
      for (let i = start; i < end; i++) out[codes[i]] -= mean;
    }
  }
  return out;
}
