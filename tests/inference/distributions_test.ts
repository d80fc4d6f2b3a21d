import { describe, it } from "node:test";
import fCdf from "npm:@stdlib/stats-base-dists-f-cdf@0.2.3";
import tCdf from "npm:@stdlib/stats-base-dists-t-cdf@0.2.3";
import tQuantile from "npm:@stdlib/stats-base-dists-t-quantile@0.2.3";
import { criticalValue, fTail, twoSidedP } from "../../lib/numeric/distributions.ts";
import { assertClose, EXPECT_NAN } from "../support/close.ts";

// No fit reaches all of this range, so these call the functions themselves.
const FREEDOM = [0.05, 0.245, 1, 1.5, 2, 3.5, 9.6, 29.9, 30, 500, 1e4, 1e6, 1e8];

describe("the distributions, against stdlib", () => {
  it("give t's p-values, far into the tail", () => {
    for (const df of FREEDOM) {
      for (const t of [0, 1e-3, 0.5, 1, 1.7, 1.75, 2, 5, 30]) {
        assertClose(twoSidedP(t, df), 2 * tCdf(-t, df), 1e-11, `${t} ${df}`);
      }
    }
    const extremes = [twoSidedP(Infinity, 3), twoSidedP(NaN, 3), twoSidedP(1, NaN)];
    assertClose(extremes, [0, EXPECT_NAN, EXPECT_NAN], 0);
  });

  it("give t's critical values", () => {
    for (const df of FREEDOM) {
      for (const level of [0.1, 0.9, 0.95, 0.999]) {
        assertClose(
          criticalValue(level, df),
          tQuantile((1 + level) / 2, df),
          1e-10,
          `${level} ${df}`,
        );
      }
    }
  });

  it("give F's p-values", () => {
    for (const df of FREEDOM.slice(0, -2)) {
      for (const count of [2, 3, 10, 200]) {
        for (const f of [0.01, 0.9, 1, 1.2, 3]) {
          assertClose(fTail(f, count, df), fCdf(1 / f, df, count), 1e-10, `${f} ${count} ${df}`);
        }
      }
    }
  });
});
