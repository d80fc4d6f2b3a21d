import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm } from "../../mod.ts";
import { assertClose } from "../support/close.ts";
import { fc } from "../support/fast_check.ts";
import { panel, seeded } from "../support/panels.ts";

const EVERY = ["iid", "CR0", "CR1", "CR2", "CR3", "jackknife", "LCOC", "LCOC-centered", "HRK"];

/** The first two slopes' results under each estimator. */
function results(model, estimators = EVERY) {
  const fit = model.fit(), slopes = ["a", "b"].map((term) => fit.terms.indexOf(term));
  return estimators.flatMap((name) => [
    fit.vcov(name).selection(slopes, slopes).to1DArray(),
    slopes.map((j) => fit.tidy(name)[j].df),
  ]).concat([[fit.coef.a, fit.coef.b]]);
}

function assertSame(actual, expected) {
  expected.forEach((values, i) => assertClose(actual[i], values, 1e-8, `result ${i}`));
}

const forPanels = (check) =>
  fc.assert(
    fc.property(fc.nat(), fc.constantFrom(80, 500), (seed, rows) =>
      check(panel(seed, { rows }), seed)),
    { seed: 5, numRuns: 6 },
  );

const twoWay = (records) => lm(records, "y ~ a + b | g + t").cluster("g").weights("w");

describe("identities", () => {
  it("absorbing a crossed effect equals its dummies", () =>
    forPanels((records) => {
      const dummies = (formula) =>
        lm(records, formula).cluster("g").weights("w").controls("factor(t)");
      assertSame(results(twoWay(records)), results(dummies("y ~ a + b | g")));
      assertSame(
        results(lm(records, "y ~ a + b | t").cluster("g").weights("w")),
        results(dummies("y ~ a + b")),
      );
    }));

  it("absorbing a nested effect equals its dummies, but for CR1's count of parameters", () =>
    forPanels((records) => {
      const others = EVERY.filter((name) => name !== "CR1");
      const dummies = lm(records, "y ~ a + b + factor(g) + factor(t)").cluster("g").weights("w");
      assertSame(results(twoWay(records), others), results(dummies, others));
    }));

  it("the order of the rows changes nothing", () =>
    forPanels((records, seed) => {
      const { uniform } = seeded(seed);
      const shuffled = records.map((row) => [uniform(), row]).sort(([a], [b]) => a - b).map((
        [, row],
      ) => row);
      assertSame(results(twoWay(shuffled)), results(twoWay(records)));
      const leverageById = (rows) => {
        const fit = twoWay(rows).fit();
        return fit.leverage().map((h, i) => [rows[fit.rows[i]].id, h]).sort(([a], [b]) => a - b)
          .map(([, h]) => h);
      };
      assertClose(leverageById(shuffled), leverageById(records), 1e-9);
    }));

  it("the clusters' labels change nothing", () =>
    forPanels((records) => {
      for (const label of [(g) => `cluster ${99 - g}`, (g) => -1e15 - g, (g) => g / 7]) {
        assertSame(
          results(twoWay(records.map((row) => ({ ...row, g: label(row.g) })))),
          results(twoWay(records)),
        );
      }
    }));

  it("the units of a control and of the weights change nothing", () =>
    forPanels((records) => {
      const rescaled = records.map((row) => ({ ...row, c: 1e9 * row.c + 1e10, w: 1e-6 * row.w }));
      assertSame(results(twoWay(rescaled).controls("c")), results(twoWay(records).controls("c")));
    }));

  it("a regressor's units change its row alone, in proportion", () =>
    forPanels((records) => {
      const before = twoWay(records).fit(),
        after = twoWay(records.map((row) => ({ ...row, a: row.a * 1e-7 }))).fit();
      for (const name of EVERY) {
        assertClose(after.vcov(name).get(0, 0) * 1e-14, before.vcov(name).get(0, 0), 1e-8, name);
        assertClose(after.vcov(name).get(1, 1), before.vcov(name).get(1, 1), 1e-8, name);
      }
    }));

  it("adding any combination of the regressors to y leaves HRK alone, and moves LCOC", () =>
    forPanels((records) => {
      const moved = twoWay(
        records.map((row) => ({ ...row, y: row.y + 50 * row.a - 9 * row.b + row.t ** 2 })),
      ).fit();
      const fit = twoWay(records).fit();
      assertClose(moved.vcov("HRK").to1DArray(), fit.vcov("HRK").to1DArray(), 1e-8);
      assert.ok(Math.abs(moved.vcov("LCOC").get(0, 0) / fit.vcov("LCOC").get(0, 0) - 1) > 1e-3);
    }));

  it("the mean leverage is p/n", () =>
    forPanels((records) => {
      const fit = lm(records, "y ~ a + b | unit + shift + t + s").cluster("g").fit(),
        { parameters } = fit.glance();
      assertClose(fit.leverage().reduce((sum, h) => sum + h), parameters, 1e-10);
    }));

  it("aliases name the same estimators", () => {
    const clustered = twoWay(panel(1)).fit(), plain = lm(panel(1), "y ~ a + b").fit();
    for (const [alias, name] of Object.entries({ LZ: "CR0", BM: "CR3" })) {
      assert.deepEqual(clustered.se(alias), clustered.se(name));
    }
    for (
      const [alias, name] of Object.entries({
        KSS: "LCOC",
        HC0: "CR0",
        HC1: "CR1",
        HC2: "CR2",
        HC3: "CR3",
      })
    ) {
      assert.deepEqual(plain.tidy(alias), plain.tidy(name));
    }
  });
});
