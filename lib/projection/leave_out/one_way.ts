/** Two-way clusters, seen one way at a time. Q does not depend on the clusters, so it is reused. */

import { sharedFloats } from "../../numeric/workspace.ts";
import { levelCount } from "../effects/dummies.ts";
import type { Runs } from "../effects/effect.ts";
import type { Span } from "../least_squares/prepare_columns.ts";
import { arrangeSample, type Sample, splitEffects } from "../sample/sample.ts";
import { type Hat, hatObstacle, newHat } from "./hat.ts";

/** With more crossed levels than this, the blocks would cost far more than the fit. */
const MOST_LEVELS = 1000;

/** The hat matrix with the rows arranged by these clusters alone, which keep their numbers. */
export function oneWayHat(sample: Sample, { n, basis }: Span, clusters: Runs): Hat | undefined {
  const { starts, order } = clusters, codes = new Int32Array(n), count = starts.length - 1;
  for (let g = 0; g < count; g++) {
    for (let at = starts[g]; at < starts[g + 1]; at++) codes[order ? order[at] : at] = g;
  }
  const arranged = arrangeSample(
    codes.map((_, row) => row),
    sample.effects.map(({ codes, weights, slopes }) => ({ codes, count: weights.length, slopes })),
    [{ codes, count }],
    sample.rootWeights?.map((root) => root * root),
  );
  if (levelCount(splitEffects(arranged).crossed) > MOST_LEVELS || hatObstacle(arranged)) return;
  const moved = basis.map((column) => {
    const out = sharedFloats(n);
    for (let i = 0; i < n; i++) out[i] = column[arranged.order[i]];
    return out;
  });
  return newHat(arranged, { n, basis: moved });
}
