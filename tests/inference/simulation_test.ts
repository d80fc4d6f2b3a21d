import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Random } from "../../lib/numeric/random.ts";
import { lm, manyControlsDesign, simulate } from "../../mod.ts";
import { assertClose, refusal } from "../support/close.ts";
import { panel } from "../support/panels.ts";

const byName = ({ rows }) => Object.fromEntries(rows.map((row) => [row.estimator, row]));

describe("the paper's simulation", () => {
  it("finds LZ too small, BM too large, and LCOC and HRK unbiased", async () => {
    const study = await simulate(manyControlsDesign(), { reps: 1000, seed: 1 }),
      { LZ, BM, LCOC, HRK } = byName(study);
    assert.deepEqual([study.n, study.parameters, Object.keys(byName(study))], [1000, 181, [
      "LZ",
      "CR2",
      "BM",
      "LCOC",
      "HRK",
    ]]);
    assert.ok(LZ.relativeBias < -0.2 && BM.relativeBias > 0.05);
    for (const row of [LCOC, HRK]) {
      assert.ok(Math.abs(row.relativeBias) < 4 * row.relativeBiasError, row.estimator);
    }
    assert.ok(
      LZ.variance < BM.variance && BM.variance < LCOC.variance && HRK.variance < LCOC.variance,
    );
    assert.ok(LZ.rejection > BM.rejection);
  });

  it("gives one result for one seed, and follows its options", async () => {
    const options = { units: 12, periods: 4, controls: 2, constant: true };
    const run = (seed, more = {}) =>
      simulate(manyControlsDesign({ ...options, ...more }), { reps: 130, seed });
    const first = await run(1);
    assert.deepEqual([first.n, first.clusters, first.parameters], [48, 12, 10]);
    assert.deepEqual(await run(1), first);
    assert.notEqual((await run(2)).rows[0].bias, first.rows[0].bias);
    assert.notEqual((await run(1, { initialError: 1 })).rows[0].bias, first.rows[0].bias);
  });

  it("refuses bad arguments", async () => {
    for (const options of [{ reps: 0 }, { reps: Infinity }, { seed: -1 }, { sed: 1 }]) {
      await assert.rejects(simulate(manyControlsDesign(), options), refusal("bad-argument"));
    }
    await assert.rejects(simulate({ reps: 10 }), refusal("bad-argument", /manyControlsDesign/));
    for (const options of [{ units: 5 }, { periods: 0 }, { unit: 9 }, { constant: 1 }]) {
      assert.throws(() => manyControlsDesign(options), refusal("bad-argument"));
    }
    assert.throws(() => manyControlsDesign({ units: 1e6 }), refusal("too-large"));
  });
});

describe("simulation on a fit", () => {
  const records = panel(1, { rows: 240 }).sort((a, b) => a.g - b.g);
  const model = (rows) => lm(rows, "y ~ a + b | t").cluster("g").weights("w").level(0.8),
    fit = model(records).fit();

  it("equals refits on the same errors, with a negative estimate counted as a rejection", async () => {
    const identity = (rows) => rows.map((_, i) => rows.map((_, j) => +(i === j)));
    const study = await fit.simulate("a", { errors: identity, reps: 40, seed: 3 }),
      random = new Random(3),
      fitted = fit.fitted();
    const refits = Array.from(
      { length: 40 },
      () =>
        model(
          records.map((row, i) => ({ ...row, y: fitted[i] + random.normal() / Math.sqrt(row.w) })),
        ).fit(),
    );
    assert.ok(byName(study).LCOC.negative > 0);
    for (const { estimator, bias, variance, mse, rejection, negative } of study.rows) {
      const estimates = refits.map((refit) => refit.vcov(estimator).get(0, 0)),
        mean = (values) => values.reduce((a, b) => a + b, 0) / 40;
      const covers = ({ lower, upper }) => lower <= fit.coef.a && fit.coef.a <= upper;
      assertClose(study.estimates[estimator], estimates, 1e-9, estimator);
      assertClose(bias, mean(estimates) - study.trueVariance, 1e-8);
      assertClose([mse, variance], [
        mean(estimates.map((value) => (value - study.trueVariance) ** 2)),
        mse - bias ** 2,
      ], 1e-8);
      assert.equal(
        rejection,
        mean(refits.map((refit) => +!covers(refit.tidy(estimator)[0]))),
        estimator,
      );
      assert.equal(negative, mean(estimates.map((value) => +(value <= 0))));
    }
  });

  it("agrees with the exact bias under correlated errors", async () => {
    for (const errors of [{ equicorrelated: 0.5 }, { ar1: 0.95, along: "id" }]) {
      const study = await fit.simulate("a", { errors, reps: 5000 }),
        exact = fit.bias("a", { errors });
      assertClose(study.trueVariance, exact.variance, 1e-10);
      for (const { estimator, relativeBias, relativeBiasError } of study.rows) {
        assert.ok(
          Math.abs(relativeBias - exact.bias[estimator]) < 4 * relativeBiasError,
          estimator,
        );
      }
    }
  });

  it("leaves undefined estimators as NaN, with the reason", async () => {
    const study = await lm(records, "y ~ I(g == 2)").cluster("g").fit().simulate("I(g == 2)", {
      reps: 200,
    });
    const { LZ, LCOC, HRK } = byName(study);
    assert.ok(LZ.rejection > 0.3 && Number.isNaN(LCOC.rejection) && Number.isNaN(HRK.bias));
    assert.match(study.notes[0].message, /the cluster "2"/);
  });
});
