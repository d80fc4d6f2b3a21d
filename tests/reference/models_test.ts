import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm } from "../../mod.ts";
import { adoption } from "../support/adoption.ts";
import { assertClose } from "../support/close.ts";
import { dataset } from "../support/datasets.ts";
import cases from "./models.json" with { type: "json" };

describe("the reference models with instruments or staggered adoption", () => {
  for (const expected of cases) {
    it(expected.name, async () => {
      const data = expected.data === "adoption.csv" ? adoption : await dataset(expected.data);
      const model = lm(data, expected.formula).cluster(expected.cluster);
      const fit = (expected.weights ? model.weights(expected.weights) : model).fit();
      assert.equal(fit.glance().n, expected.n);
      for (const [term, { estimate, variance, df = {} }] of Object.entries(expected.terms)) {
        const j = fit.terms.indexOf(term);
        assertClose(fit.coef[term], estimate, 1e-8, term);
        for (const [name, value] of Object.entries(variance)) {
          assertClose(fit.vcov(name).get(j, j), value, 1e-7, `${term} ${name}`);
        }
        for (const [name, value] of Object.entries(df)) {
          assertClose(fit.tidy(name)[j].df, value, 1e-7, `${term} ${name} df`);
        }
      }
      if (expected.andersonRubin) {
        const { p, intervals } = fit.andersonRubin(), { lower, upper } = expected.andersonRubin;
        assertClose(p, expected.andersonRubin.p, 1e-6, "p");
        assertClose(intervals, [[lower, upper]], 1e-6, "set");
      }
    });
  }
});
