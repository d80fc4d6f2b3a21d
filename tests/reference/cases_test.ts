import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { inSample } from "../support/crime_panel.ts";
import { lm } from "../../mod.ts";
import { assertClose, EXPECT_NAN } from "../support/close.ts";
import { crimeData, dataset, needingCrimeData } from "../support/datasets.ts";
import cases from "./cases.json" with { type: "json" };

const SAMPLES = { crime: inSample, girls: (row) => row.sex === "Girl" };

describe("the reference cases", () => {
  for (const expected of cases) {
    const isCrime = expected.data === "abortion.dat";
    it(...(isCrime ? needingCrimeData(expected.name) : [expected.name]), async () => {
      let model = lm(isCrime ? crimeData : await dataset(expected.data), expected.formula);
      if (expected.cluster) model = model.cluster(expected.cluster);
      if (expected.weights) model = model.weights(expected.weights);
      if (expected.sample) model = model.where(SAMPLES[expected.sample]);
      const fit = model.fit(), tolerance = expected.name === "longley" ? 1e-6 : 1e-7;

      const { n, clusters, parameters, maxLeverage } = fit.glance();
      assert.deepEqual([n, clusters, parameters], [
        expected.n,
        expected.clusters,
        expected.parameters,
      ]);
      assertClose(maxLeverage, expected.maxLeverage, tolerance, "maxLeverage");
      for (const [term, { estimate, variance, df, calibrated }] of Object.entries(expected.terms)) {
        const j = fit.terms.indexOf(term);
        assertClose(fit.coef[term], estimate, tolerance, term);
        for (const [name, value] of Object.entries(variance)) {
          assertClose(fit.vcov(name).get(j, j), value ?? EXPECT_NAN, tolerance, `${term} ${name}`);
        }
        for (const [key, value] of Object.entries(calibrated)) {
          assertClose(
            fit.tidy("calibrated")[j][key],
            value ?? EXPECT_NAN,
            1e-6,
            `${term} calibrated ${key}`,
          );
        }
        for (const [name, value] of Object.entries(df)) {
          assertClose(fit.tidy(name)[j].df, value ?? EXPECT_NAN, tolerance, `${term} ${name} df`);
        }
      }
    });
  }
});
