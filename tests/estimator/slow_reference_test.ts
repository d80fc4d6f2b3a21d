import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { assertClose, covariances, onCommonScale } from "../support/close.ts";
import { fc } from "../support/fast_check.ts";
import { panel } from "../support/panels.ts";
import { modelOf, pick, slowFit } from "../support/slow_fit.ts";

const EVERY = ["iid", "CR0", "CR1", "CR2", "CR3", "jackknife", "LCOC", "LCOC-centered"];

function assertMatchesSlowFit(records, specification, estimators = EVERY) {
  const fit = modelOf(records, specification).fit(),
    slow = slowFit(pick(records, fit.rows), specification);
  assert.equal(fit.glance().parameters, slow.p);
  assertClose(Object.values(fit.coef), slow.coef, 1e-10, "coef");
  assertClose(fit.residuals(), onCommonScale(slow.residuals), 1e-10, "residuals");
  assertClose(fit.leverage(), onCommonScale(slow.H.diag()), 1e-10, "leverage");
  for (const name of estimators) {
    assertClose(fit.vcov(name).to2DArray(), covariances(slow.variance(name)), 1e-9, name);
  }
  for (const name of ["CR2", "LCOC"]) {
    assertClose(fit.tidy(name).map(({ df }) => df), slow.freedom(name), 1e-9, `${name} df`);
  }
}

describe("against refits without each cluster", () => {
  const layouts = [
    [],
    ["g"],
    ["t"],
    ["g", "t"],
    ["t", "s"],
    ["unit", "t", "s"],
    ["unit", "shift"],
    ["unit", "shift", "t"],
    ["g", "unit", "t"],
  ];
  for (const effects of layouts) {
    it(`absorbing [${effects}], in small clusters and in large`, () => {
      const property = fc.property(fc.nat(), fc.boolean(), (seed, weighted) => {
        const specification = {
          x: ["a", "b"],
          effects,
          cluster: "g",
          weights: weighted ? "w" : undefined,
        };
        assertMatchesSlowFit(panel(seed, { rows: 70, clusters: 9 }), specification);
        assertMatchesSlowFit(panel(seed, { rows: 130, clusters: 3 }), specification);
      });
      fc.assert(property, { seed: 1, numRuns: 3 });
    });
  }

  it("without clusters", () => {
    const effects = fc.constantFrom([], ["g"], ["g", "t"], ["unit", "t", "s"]);
    const property = fc.property(fc.nat(), effects, fc.boolean(), (seed, effects, weighted) => {
      assertMatchesSlowFit(panel(seed, { rows: 45 }), {
        x: ["a", "b"],
        effects,
        weights: weighted ? "w" : undefined,
      });
    });
    fc.assert(property, { seed: 2, numRuns: 10 });
  });

  it("where some crossed levels lie in one cluster, so that blocks are singular", () => {
    for (
      const [rows, effects] of [[60, ["t"]], [60, ["g", "t"]], [180, ["t"]], [180, ["g", "t"]]]
    ) {
      const records = panel(3, { rows, clusters: 4 }).map((row) => ({
        ...row,
        t: row.s === 0 ? 10 + row.g : row.t,
      }));
      assertMatchesSlowFit(records, { x: ["a", "b"], effects, cluster: "g" });
    }
  });

  it("where the effects fall into unconnected sets", () => {
    const records = panel(4, { rows: 100 }).map((row) => ({ ...row, t: row.t + 10 * (row.g % 2) }));
    for (const cluster of ["g", "s"]) {
      assertMatchesSlowFit(records, { x: ["a"], effects: ["g", "t"], cluster });
    }
  });
});
