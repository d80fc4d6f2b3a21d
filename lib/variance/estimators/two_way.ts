/** The estimators for two kinds of cluster at once. */

import { memoize } from "../../common/once.ts";
import type { Matrix } from "../../numeric/ml_matrix.ts";
import { residualScore, type Scores } from "../clusters/scores.ts";
import { calibrated } from "./calibrated.ts";
import type { Definition } from "./definition.ts";
import { cr0, smallSampleFactor } from "./sandwich.ts";

/** Cameron, Gelbach and Miller's (2011) V_a + V_b − V_ab. */
export const twoWayCr0: Definition = {
  ...cr0,
  variance(clusters) {
    const [a, b, cells] = (["first", "second", "cells"] as const).map((way) =>
      clusters.sumOfSquares(residualScore, way)
    );
    return a.add(b).sub(cells);
  },
};

export const twoWayCr1: Definition = {
  ...cr0,
  variance: (clusters) => twoWayCr0.variance(clusters).mul(smallSampleFactor(clusters.design.fit)),
};

type Parts = readonly [a: Matrix, b: Matrix, both: Matrix];

/** Every contrast's test reads the same three matrices. */
const KNOWN_PARTS = new WeakMap<Scores, Parts>();

/** Each way's calibrated variances, and V = V_a + V_b − V_ab. Not to be changed. */
export function calibratedParts(clusters: Scores): Parts {
  return memoize(KNOWN_PARTS, clusters, () => {
    const { n, residualFreedom } = clusters.design.fit;
    const [a, b] = clusters.byWay!.map(calibrated.variance);
    const cells = clusters.sumOfSquares(residualScore, "cells");
    return [a, b, cells.mul(-n / residualFreedom).add(a).add(b)] as const;
  });
}

/** The greatest of those that are defined. */
function greatest(values: readonly number[]): number {
  const defined = values.filter((value) => !Number.isNaN(value));
  return defined.length > 0 ? Math.max(...defined) : NaN;
}

type Test = { p: number; df: number };

/** Those that are defined, the most cautious last. Ties go by df, so the ways' order is no matter. */
function ascending(tests: readonly Test[]): Test[] {
  return tests.filter(({ p }) => !Number.isNaN(p)).sort((x, y) => x.p - y.p || y.df - x.df);
}

/** After MacKinnon, Nielsen and Webb (2024), the most cautious of each way alone and both together. */
export const twoWayCalibrated: Definition = {
  /** The greatest of the three variances, with the correlations of V_a + V_b. */
  variance(clusters) {
    const parts = calibratedParts(clusters), { design } = clusters;
    const pooled = (i: number, j: number): number =>
      (parts[0].get(i, j) || 0) + (parts[1].get(i, j) || 0);
    const factors = design.each((j) =>
      Math.sqrt(greatest(parts.map((part) => part.get(j, j))) / (pooled(j, j) || 1))
    );
    return design.matrix(
      design.each((i) => design.each((j) => pooled(i, j) * factors[i] * factors[j])).flat(),
    );
  },

  /** The lesser of the two ways'. A test has those of the distribution that gave its p. */
  freedom(design) {
    const [a, b] = design.ways.map(calibrated.freedom);
    return design.each((j) => -greatest([-a[j], -b[j]]));
  },

  distribution(clusters, j) {
    const variances = calibratedParts(clusters).map((part) => part.get(j, j));
    const most = greatest(variances);
    // Each part's standard error, as a share of the one that t is measured in.
    const [ofA, ofB, ofBoth] = variances.map((variance) =>
      variance > 0 ? Math.sqrt(variance / most) : NaN
    );
    const [a, b] = clusters.byWay!.map((way) => ({
      ...calibrated.distribution!(way, j),
      df: calibrated.freedom(way.design)[j],
    }));
    const test = (t: number): Test => {
      const under = ({ p, df }: typeof a, se: number) => ({ p: p(t / se), df });
      const [both] = ascending([under(a, ofBoth), under(b, ofBoth)]);
      const all = ascending([under(a, ofA), under(b, ofB), ...both ? [both] : []]);
      return all.at(-1) ?? { p: NaN, df: NaN };
    };
    return {
      p: (t) => test(t).p,
      freedom: (t) => test(t).df,
      critical(level) {
        const [ca, cb] = [a.critical(level), b.critical(level)];
        return greatest([ca * ofA, cb * ofB, Math.min(ca, cb) * ofBoth]);
      },
    };
  },
  restsOn: residualScore,
};
