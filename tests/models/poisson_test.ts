import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { test } from "node:test";
import { compare, lm, poisson, readData } from "../../mod.ts";
import { Random } from "../../lib/numeric/random.ts";
import { adoption } from "../support/adoption.ts";
import { assertClose, refusal } from "../support/close.ts";

// Estimates, CR0 and CR1 are from fixest 0.12.2, and CR2 from clubSandwich 0.5.8 on the last step.
test("murders match fixest and clubSandwich", () => {
  const fit = poisson(adoption, "murders ~ I(year >= cohort) + log(prisoners) | state + year")
    .offset("log(population)").cluster("state").fit();
  const term = "log(prisoners)";
  assert.equal(fit.glance().n, 1081);
  assertClose(fit.coef[term], -0.027903003431833, 1e-6);
  assertClose(fit.se("CR0")[term] ** 2, 0.0073726673224275, 1e-6);
  assertClose(fit.se("CR1")[term] ** 2, 0.0077041459421612, 1e-6);
  assertClose(fit.se("CR2")[term] ** 2, 0.0088056272077773, 1e-6);
  assertClose(fit.tidy("CR2")[1].df, 9.3866644032452, 1e-6);
});

const trade = `${process.env.LEAVEOUT_DATA}/trade.csv`;

test(
  "gravity matches fixest (needs trade.csv in LEAVEOUT_DATA)",
  { skip: !existsSync(trade) },
  async () => {
    const formula = "Euros ~ log(dist_km) | Origin + Destination + Product + Year";
    const fit = poisson(await readData(trade), formula).cluster("Origin").fit(),
      term = "log(dist_km)";
    assert.equal(fit.glance().n, 38325);
    assertClose(fit.coef[term], -1.5278743714863, 1e-6);
    assertClose(fit.se("CR0")[term] ** 2, 0.012475328803928, 1e-6);
    assertClose(fit.se("CR1")[term] ** 2, 0.013381437856575, 1e-6);
    assert.deepEqual(fit.notes, []);
  },
);

function draw(n, firms, years) {
  const random = new Random(3);
  return Array.from({ length: n }, (_, i) => {
    const firm = i % firms, year = Math.floor(years * random.uniform()), x = random.normal();
    const size = random.normal(), mean = Math.exp(1 + x / 2 + size + Math.sin(firm) + year / years);
    const y = Math.floor(-mean * Math.log(random.uniform())) + Number(i < firms);
    return { y, x, v: random.normal() + 5, size, firm, year, g: firm % 10, w: 1 + i % 3 };
  });
}

const records = draw(300, 20, 6),
  changed = (change) => records.map((r) => ({ ...r, ...change(r) }));
const model = (data, formula = "y ~ x + v | firm + year") =>
  poisson(data, formula).offset("size").cluster("g");
const numbers = (fit, estimators = ["CR0", "CR2", "CR3"], terms = ["x", "v"]) =>
  terms.flatMap((term) => [fit.coef[term], ...estimators.map((name) => fit.se(name)[term])]);

test("the score equations hold, and predictions are the fitted means", () => {
  const wide = draw(3000, 300, 250);
  const cases = [[records, "x + v"], [records, "x + v - 1"], [records, "x + v | firm + year"], [
    wide,
    "x + v | firm + year",
  ]];
  for (const [data, terms] of cases) {
    const fit = model(data, `y ~ ${terms}`).weights("w").fit(), used = fit.rows.map((i) => data[i]);
    const columns = [
      (r) => r.x,
      (r) => r.v,
      ...terms.includes("|") ? [(r) => r.firm === 3, (r) => r.year === 2] : [],
    ];
    const means = fit.fitted(),
      total = (column, values) => used.reduce((sum, r, i) => sum + r.w * column(r) * values[i], 0);
    for (const column of columns) {
      assertClose(
        total(column, means),
        total(column, used.map((r) => r.y)),
        1e-11,
        terms,
      );
    }
    assertClose(fit.residuals(), used.map((r, i) => r.y - means[i]), 1e-14);
    assertClose(fit.predict(used), means, 1e-10, terms);
  }
});

test("every variance is that of weighted least squares at the fitted means", () => {
  const cases = [[[], ["iid", "CR1", "CR3", "calibrated"]], [["g"], [
    "CR1",
    "CR2",
    "CR3",
    "calibrated",
  ]], [["g", "year"], ["CR0", "CR1"]]];
  for (const [clusters, estimators] of cases) {
    const fitOf = (model) => (clusters.length ? model.cluster(...clusters) : model).fit();
    const fit = fitOf(poisson(records, "y ~ x + v | firm + year").offset("size").weights("w"));
    const last = fit.fitted().map((mean, i) => {
      const r = records[i];
      return { ...r, y: Math.log(mean) - r.size + r.y / mean - 1, w: r.w * mean };
    });
    const linear = fitOf(lm(last, "y ~ x + v | firm + year").weights("w"));
    assertClose(numbers(fit, estimators), numbers(linear, estimators), 1e-9);
    assert.equal(fit.glance().estimator, clusters.length < 2 ? "calibrated" : "CR1");
  }
});

test("effects act as dummies, and weights as repeated rows", () => {
  const dummies = model(records, "y ~ x + v + factor(firm) + factor(year)").fit();
  assertClose(
    numbers(model(records).fit(), ["CR0", "iid"]),
    numbers(dummies, ["CR0", "iid"]),
    1e-9,
  );
  const weighted = model(records).weights("w").fit(),
    repeated = model(records.flatMap((r) => Array(r.w).fill(r))).fit();
  assertClose(numbers(weighted), numbers(repeated), 1e-9);
  for (const name of ["deviance", "pseudoR2", "rmse"]) {
    assertClose(weighted.glance()[name], repeated.glance()[name], 1e-11);
  }
});

test("units and levels change nothing", () => {
  const expected = numbers(model(records).fit());
  const changes = [
    (r) => ({ y: r.y * 1e200 }),
    (r) => ({ y: r.y * 1e-200 }),
    (r) => ({ size: r.size + 5000 }),
    (r) => ({ size: r.size + 300 * r.firm - 900 * r.year }),
    (r) => ({ v: r.v + 1e5 }),
  ];
  for (const change of changes) {
    assertClose(numbers(model(changed(change)).fit()), expected, 1e-9, String(change));
  }
  const shifted = model(changed((r) => ({ size: r.size + 200 * r.x }))).fit();
  assertClose(numbers(shifted), expected.with(0, expected[0] - 200), 1e-11);
});

test("a cubic in the year is as exact as its centred form", () => {
  const data = changed((r) => ({ t: r.year + 2000 }));
  const [raw, centred] = ["t", "year"].map((t) =>
    model(data, `y ~ x + v + ${t} + I(${t}^2) + I(${t}^3) | firm`).fit()
  );
  assertClose(numbers(raw), numbers(centred), 1e-9);
  assertClose(raw.coef["I(t^3)"], centred.coef["I(year^3)"], 1e-8);
});

test("a group with tiny means is fitted as exactly as the rest, with no warning", () => {
  const data = changed((r) => ({ y: r.firm < 8 ? r.y * 1e-12 : r.y, small: Number(r.firm < 8) }));
  const fit = model(data, "y ~ x:small + I(x * (1 - small)) | firm + year^small").weights("w")
    .fit();
  const alone = model(records, "y ~ x | firm + year").weights("w").where("firm < 8").fit();
  assertClose(numbers(fit, ["CR0"], ["x:small"]), numbers(alone, ["CR0"], ["x"]), 1e-8);
  assert.ok(fit.notes.every(({ code }) => code !== "extreme-weights"));
});

test("means that span thirty orders of magnitude get a warning", () => {
  const fit = model(changed((r) => ({ y: r.firm < 8 ? r.y * 1e-30 : r.y }))).fit();
  assert.ok(fit.notes.some(({ code }) => code === "extreme-weights"));
});

test("a group's tiny mean is found, or the fit says that it may not be", () => {
  const y = Array.from({ length: 100 }, (_, i) => 1 + i * 7 % 11);
  const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
  for (const size of [1e-9, 1e-13, 1e-18, 1e-30, 1e-120]) {
    for (const isTiny of [(i) => i % 10 === 3, (i) => i % 10 !== 3]) {
      const tiny = y.filter((_, i) => isTiny(i)), rest = y.filter((_, i) => !isTiny(i));
      const right = Math.log(size * mean(tiny) / mean(rest));
      const data = y.map((y, i) => ({ y: isTiny(i) ? y * size : y, x: +isTiny(i), g: i % 2 }));
      for (const [term, sign] of [["x", 1], ["I(1 - x)", -1], ["I(3 * x + 0.1)", 1 / 3]]) {
        let fit;
        try {
          fit = poisson(data, `y ~ ${term}`).fit();
        } catch (error) {
          assert.ok(error.code === "no-convergence" && size < 1e-13, error.message);
          continue;
        }
        const isWarned = fit.notes.some(({ code }) => code === "extreme-weights");
        assert.ok(!isWarned || size < 1e-9);
        if (!isWarned) assertClose(fit.coef[term], sign * right, 1e-7, `${term}, ${size}`);
      }
    }
  }
});

test("steps that overshoot are halved", () => {
  const data = { y: [1, 0, 2, 1, 3e4, 9e5, 1, 1], x: [0, 1, 2, 3, 4, 5, 400, -900] };
  const residuals = poisson(data, "y ~ x").fit().residuals();
  for (const column of [data.x, data.x.map(() => 1)]) {
    assert.ok(Math.abs(residuals.reduce((sum, r, i) => sum + r * column[i], 0)) < 1e-4);
  }
});

test("the deviance and McFadden's R² follow their definitions", () => {
  const fit = model(records).fit(), glance = fit.glance();
  const logFactorial = (y) => y < 2 ? 0 : Math.log(y) + logFactorial(y - 1);
  const likelihood = (means) =>
    records.reduce(
      (sum, { y }, i) => sum + (y && y * Math.log(means[i])) - means[i] - logFactorial(y),
      0,
    );
  const total = (value) => records.reduce((sum, r) => sum + value(r), 0);
  const rate = total((r) => r.y) / total((r) => Math.exp(r.size)), own = likelihood(fit.fitted());
  assertClose(glance.logLikelihood, own, 1e-11);
  assertClose(glance.deviance, 2 * (likelihood(records.map((r) => r.y)) - own), 1e-11);
  assertClose(
    glance.pseudoR2,
    1 - own / likelihood(records.map((r) => rate * Math.exp(r.size))),
    1e-11,
  );
  assert.deepEqual([glance.r2, glance.withinR2], [NaN, NaN]);
});

test("an exact fit has no tests", () => {
  for (const y of [() => 1, (r) => 1e9 * Math.exp(r.x + r.firm / 7)]) {
    const fit = poisson(changed((r) => ({ y: y(r) })), "y ~ x + v | firm").cluster("g").fit();
    assert.ok(fit.notes.some(({ code }) => code === "perfect-fit"));
    assert.ok(fit.tidy().every(({ p }) => Number.isNaN(p)));
  }
});

test("what cannot be fitted, or has no theory, is refused", async () => {
  const fitOf = (y) => () => poisson({ y, x: [1, 2, 3, 5] }, "y ~ x").fit();
  assert.throws(
    fitOf([1, null, -2, 3]),
    refusal("negative-outcome", /"y" is -2 in the row at position 2/),
  );
  assert.throws(fitOf([0, 0, 0, 0]), refusal("zero-outcome"));
  assert.throws(
    () => model(records, "y ~ x | firm | v ~ w").fit(),
    refusal("needs-least-squares", /instruments/),
  );
  const unlogged = poisson(changed((r) => ({ size: 1e6 * Math.exp(r.size) })), "y ~ x - 1").offset(
    "size",
  );
  assert.throws(() => unlogged.fit(), refusal("no-convergence", /logarithm/));
  const fit = model(records).fit(), refused = refusal("needs-least-squares", /Poisson/);
  for (
    const call of [
      () => fit.se("LCOC"),
      () => fit.se("HRK"),
      () => fit.bias("x"),
      () => fit.influence("x"),
    ]
  ) {
    assert.throws(call, refused);
  }
  await assert.rejects(fit.bootstrap("x"), refused);
  await assert.rejects(fit.simulate("x"), refused);
});

test("it shows, and goes into compare and coefPlot", () => {
  const fit = model(records).fit();
  assert.match(String(fit), /Poisson/);
  assert.match(
    compare([lm(records, "y ~ x").cluster("g").fit(), fit]).toMarkdown(),
    /OLS.*Poisson/,
  );
  assert.match(JSON.stringify(fit.coefPlot().spec), new RegExp(String(fit.coef.x).slice(0, 5)));
});
