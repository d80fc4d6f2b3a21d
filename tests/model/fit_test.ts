import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm } from "../../mod.ts";
import { assertClose } from "../support/close.ts";
import { dataset } from "../support/datasets.ts";
import { columns, panel } from "../support/panels.ts";

describe("a fit", () => {
  it("gives one value for each row used, in input order", () => {
    const records = panel(1).map((row) => row.id % 7 === 0 ? { ...row, a: null } : row);
    const fit = lm(records, "y ~ a | g + t").cluster("g").weights("w").fit(),
      residuals = fit.residuals();
    assert.deepEqual(fit.rows, records.filter(({ a }) => a !== null).map(({ id }) => id));
    assertClose(
      fit.fitted().map((value, i) => value + residuals[i]),
      fit.rows.map((row) => records[row].y),
      1e-14,
    );
  });

  it("matches R's summary.lm and confint", async () => {
    const fit = lm(await dataset("guns.csv"), "log(violent) ~ law + prisoners").weights(
      "population",
    ).level(0.9).fit();
    const { estimate, se, t, df, p, lower, upper } = fit.tidy("iid")[1];
    const expected = [
      -0.29638276326006,
      0.0336916952972,
      -8.7969085748171,
      1170,
      4.9464786629613e-18,
      -0.35184458438801,
      -0.24092094213211,
      0.20958747879066,
    ];
    [estimate, se, t, df, p, lower, upper, fit.glance().r2].forEach((value, i) =>
      assertClose(value, expected[i], 1e-10)
    );
  });

  it("measures R² with the effects, and within them", () => {
    const records = panel(2), { r2, withinR2, rmse } = lm(records, "y ~ a | g").fit().glance();
    const dummies = lm(records, "y ~ a + factor(g)").fit(),
      effectsOnly = lm(records, "y ~ factor(g)").fit().glance();
    assertClose([r2, withinR2], [dummies.glance().r2, 1 - (1 - r2) / (1 - effectsOnly.r2)], 1e-12);
    assertClose(rmse, Math.hypot(...dummies.residuals()) / Math.sqrt(records.length), 1e-12);
    assert.ok(Number.isNaN(effectsOnly.withinR2));
  });

  it("is not changed by changes to what it gave out", () => {
    const fit = lm(panel(3), "y ~ a").fit(), before = structuredClone([...fit.tidy()]);
    fit.vcov().mul(0), fit.terms.reverse(), fit.coef.a = 0, fit.leverage().fill(0);
    assert.deepEqual([...fit.tidy()], before);
  });

  it("keys a column named __proto__ like any other", () => {
    const fit = lm(panel(4).map((row) => ({ y: row.y, ["__proto__"]: row.a })), "y ~ __proto__")
      .fit();
    assert.deepEqual(Object.keys(fit.se()), ["(Intercept)", "__proto__"]);
  });
});

describe("predict", () => {
  const records = panel(5, { rows: 200 });

  it("gives the fitted values on the sample, effects included", () => {
    for (const effects of [[], ["g"], ["t", "g"], ["g", "unit", "shift", "t", "s"]]) {
      const fit = lm(records, "y ~ a + log(b) + factor(s):c").absorb(...effects).cluster("g")
        .weights("w").fit();
      assertClose(fit.predict(fit.rows.map((row) => records[row])), fit.fitted(), 1e-11);
    }
  });

  it("agrees with dummies on new pairs of levels, and needs no outcome", () => {
    const sample = records.filter(({ g, t }) => g !== t),
      fresh = [0, 1, 2].map((g) => ({ g, t: g, a: g / 2 }));
    assertClose(
      lm(sample, "y ~ a | g + t").fit().predict(fresh),
      lm(sample, "y ~ a + factor(g) + factor(t)").fit().predict(fresh),
      1e-11,
    );
  });

  it("is NaN for an unseen level, a missing value, or levels that the sample does not connect", () => {
    const apart = records.map((row) => ({ ...row, t: row.t + 10 * (row.g % 2) })),
      row = { a: 1, s: 0, g: 0, t: 0 };
    const fresh = [row, { ...row, g: 99 }, { ...row, s: 9 }, { ...row, a: null }, {
      ...row,
      t: 10,
    }];
    assert.deepEqual(
      lm(apart, "y ~ a + factor(s) | g + t").fit().predict(fresh).map(Number.isNaN),
      [false, true, true, true, true],
    );
  });
});

describe("a finished fit", () => {
  it("does not change when its input arrays do", () => {
    const results = [
      ["y ~ x1 + x2 | t[x3]", (fit) => fit.binscatter("x1").spec],
      ["y ~ x1 | t[x3]", (fit, data) => [fit.predict(data), fit.effects().t.toRecords()]],
      ["y ~ x1 + x2", (fit) => [fit.residuals(), fit.fitted(), fit.tidy(), fit.influence("x1")]],
      [
        "y ~ x3 | x1 ~ x2",
        (fit) => [fit.reducedForm().fitted(), fit.firstStage().binscatter().spec],
      ],
      ["y ~ x1 + x2", (fit) => fit.bias("x1", { errors: { ar1: 0.5, along: "x4" } })],
    ];
    for (const [formula, result] of results) {
      const draw = () => {
        const data = columns(1, { rows: 300, regressors: 4, g: 12, t: 5 });
        return { ...data, w: data.x4.map(Math.exp) };
      };
      const fitOf = (data) => lm(data, formula).offset("x4").weights("w").cluster("g").fit();
      const data = draw(), fit = fitOf(data);
      for (const values of Object.values(data)) values.reverse();
      const expected = JSON.stringify(result(fitOf(draw()), draw()));
      assert.equal(JSON.stringify(result(fit, draw())), expected, String(result));
    }
  });
});
