import assert from "node:assert/strict";
import { it } from "node:test";
import { lm } from "../../mod.ts";
import cases from "../reference/cases.json" with { type: "json" };
import { assertClose, EXPECT_NAN } from "../support/close.ts";
import { crimeData, dataset, needingCrimeData } from "../support/datasets.ts";
import { describeEngines } from "./support.ts";

const SAMPLES = {
  crime: "year >= 85 & year <= 97 & statenum != 2 & statenum != 9 & statenum != 12",
  girls: "sex == 'Girl'",
};
const TOLERANCE = 1e-6;

describeEngines("the reference cases", (scanOf) => {
  const scans = {};
  for (const expected of cases) {
    const isCrime = expected.data === "abortion.dat";
    it(...(isCrime ? needingCrimeData(expected.name) : [expected.name]), async () => {
      scans[expected.data] ??= await scanOf(isCrime ? crimeData : await dataset(expected.data));
      let model = lm(scans[expected.data], expected.formula);
      if (expected.sample) model = model.where(SAMPLES[expected.sample]);
      if (expected.cluster) model = model.cluster(expected.cluster);
      if (expected.weights) model = model.weights(expected.weights);
      const fit = await model.collect(), { n, clusters, parameters, maxLeverage } = fit.glance();

      assert.equal(
        `${[n, clusters, parameters]}`,
        `${[expected.n, expected.clusters, expected.parameters]}`,
      );
      assertClose(maxLeverage, expected.cluster ? EXPECT_NAN : expected.maxLeverage, TOLERANCE);
      for (const [term, { estimate, variance, df, calibrated }] of Object.entries(expected.terms)) {
        const j = fit.terms.indexOf(term);
        const check = (values, read) => {
          for (const [name, value] of Object.entries(values)) {
            if (name !== "HRK") {
              assertClose(read(name), value ?? EXPECT_NAN, TOLERANCE, `${term} ${name}`);
            }
          }
        };
        check({ estimate }, () => fit.coef[term]);
        check(variance, (name) => fit.vcov(name).get(j, j));
        check(df, (name) => fit.tidy(name)[j].df);
        check(calibrated, (key) => fit.tidy("calibrated")[j][key]);
      }
    });
  }

  it("matches fixest's two-way clusters", async () => {
    const petersen = await scanOf(await dataset("petersen.csv"));
    const fit = await lm(petersen, "y ~ x").cluster("firm", "year").collect();
    assertClose(Object.values(fit.se()), [0.0680669526578, 0.0552973906354], 1e-9);
  });

  it("matches clubSandwich's joint test", async () => {
    const formula = "log(violent) ~ law + log(income) + prisoners + density | state + year";
    const fit = await lm(await scanOf(await dataset("guns.csv")), formula).cluster("state").vcov(
      "CR2",
    ).collect();
    assertClose(fit.test("law::yes = 0", "log(income) = 0", "density = 0").p, 0.7035937856, 1e-8);
  });
});
