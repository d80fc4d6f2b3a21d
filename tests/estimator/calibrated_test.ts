import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { twoSidedP } from "../../lib/numeric/distributions.ts";
import { withRoutes } from "../../lib/plan.ts";
import { compare, lm, manyControlsDesign, simulate } from "../../mod.ts";
import { assertClose, refusal } from "../support/close.ts";
import { dataset } from "../support/datasets.ts";
import { columns, panel, seeded } from "../support/panels.ts";
import { exactTail, slowCalibrated, slowUnclustered } from "../support/slow_calibrated.ts";
import { groupsOf, modelOf, slowFit } from "../support/slow_fit.ts";

const guns = (await dataset("guns.csv")).derive(
  "treated",
  (row) => row.state === "Ohio" && row.year > 1988,
);
const oneTreated = lm(guns, "log(violent) ~ treated | state + year").cluster("state").fit();

/** The p of the hypothesis that lies this many standard errors from the estimate. */
function pAt(fit, term, t) {
  return fit.test(`${term} = ${fit.coef[term] - t * fit.se()[term]}`).p;
}

describe("the calibrated test", () => {
  const designs = [
    { x: ["a", "b"], cluster: "g" },
    { x: ["a", "b"], cluster: "g", effects: ["unit", "t"], weights: "w" },
    { x: ["a", "lone"], cluster: "g", effects: ["g", "t", "s"] },
    { x: ["a", "b"], effects: ["t"], weights: "w" },
  ];
  designs.forEach((design, seed) =>
    it(`follows its definition: ${JSON.stringify(design)}`, () => {
      const records = panel(seed).map((row) => ({ ...row, lone: +(row.g === 2 && row.t > 1) }));
      const slow = slowFit(records, design);
      modelOf(records, design).fit().tidy("calibrated").forEach((row, j) => {
        const { se, df, p, tail } = slowCalibrated(slow, slow.Z[j]);
        for (const [key, value] of Object.entries({ se, df, p })) {
          assertClose(row[key], value, 1e-7, key);
        }
        assertClose(tail((row.upper - row.estimate) / se), 0.05, 1e-7, "interval");
      });
    })
  );

  it("is Student's t where the clusters are alike", () => {
    const { normal } = seeded(1), y = Array.from({ length: 24 }, () => 0.5 + normal());
    const fit = lm({ y, g: y.map((_, i) => i % 6) }, "y ~ 1").cluster("g").level(0.9).fit();
    assertClose(
      Object.values(fit.tidy("calibrated")[0]).slice(1),
      Object.values(fit.tidy("CR1")[0]).slice(1),
      1e-9,
    );
  });

  it("scales CR3's matrix by each coefficient's own factor, and tests several by HTZ", () => {
    const model = modelOf(panel(7, { clusters: 14 }), designs[0]),
      fit = model.vcov("calibrated").fit();
    const correlation = (name) => fit.vcov(name).get(1, 2) / fit.se(name).a / fit.se(name).b;
    assertClose(correlation("calibrated"), correlation("CR3"), 1e-12);
    assertClose(fit.test("a").p, fit.tidy()[1].p, 1e-9);
    assert.deepEqual({ ...fit.test("a", "b") }, { ...model.vcov("CR2").fit().test("a", "b") });
  });

  it("is exact for hundreds of clusters, however large t is", () => {
    const data = columns(2, { rows: 6000, regressors: 3, g: 400 });
    const tail = exactTail(
      [data.y.map(() => 1), data.x1, data.x2, data.x3].map((column) => [...column]),
      groupsOf([...data.g]),
    );
    const fit = lm(data, "y ~ x1 + x2 + x3").cluster("g").vcov("calibrated").fit();
    for (const t of [0.7, 2, 4, 9]) assertClose(pAt(fit, "x3", t), tail(t), 1e-6, `t = ${t}`);
  });

  const others = (count) => Array.from({ length: count }, (_, j) => `x${j + 1}`);
  const longTails = {
    "a dummy for two rows": ["pair", ...others(60)],
    "dummies alone": ["pair", ...others(60).map((name) => `in_${name}`)],
    "a few residual degrees of freedom": others(354),
  };
  for (const [name, x] of Object.entries(longTails)) {
    it(`is exact for hundreds of rows where few carry the estimate: ${name}`, () => {
      const { normal } = seeded(5);
      const records = Array.from({ length: 360 }, (_, i) => ({
        ...Object.fromEntries(others(354).map((name) => [name, normal()])),
        ...Object.fromEntries(others(60).map((name, j) => [`in_${name}`, +(i >> 2 === j + 1)])),
        pair: +(i < 2),
        y: normal(),
      }));
      const { tail } = slowUnclustered(["y", ...x].map((name) => records.map((row) => row[name])));
      const fit = modelOf(records, { x: [x[0]] }).controls(...x.slice(1)).vcov("calibrated").fit();
      for (const t of [1, 6, 40, 230]) {
        assertClose(pAt(fit, x[0], t) / tail(t), 1, 1e-6, `t = ${t}`);
      }
    });
  }

  const { normal } = seeded(3);
  const shapes = {
    "even clusters": () => normal(),
    "a skewed regressor": () => Math.exp(1.5 * normal()),
    "two treated clusters": (g) => +(g < 2),
    "five alike among slight ones": (g, i) => g < 5 ? i % 2 : 0.01 * normal(),
    "one that outweighs the rest": (g) => (g === 0 ? 200 : 1) * normal(),
    "forty treated clusters": (g) => +(g < 40),
  };
  for (const [name, value] of Object.entries(shapes)) {
    it(`is right to 2% with 2,400 clusters: ${name}`, () => {
      const g = Array.from({ length: 4800 }, (_, i) => i >> 1), w = g.map(normal), x = g.map(value);
      const fit = lm({ y: g.map(normal), x, w, g }, "y ~ w + x").cluster("g").vcov("calibrated")
        .level(0.999).fit();
      const tail = exactTail([g.map(() => 1), w, x], groupsOf(g)),
        { estimate, se, upper } = fit.tidy()[2];
      const critical = (upper - estimate) / se;
      assertClose(tail(critical), 0.001, 0.02, "interval");
      for (const t of [1, critical / 2]) assertClose(pAt(fit, "x", t), tail(t), 0.02, `t = ${t}`);
    });
  }

  it("is right to 2% just past 1,000 clusters, with almost as many regressors", () => {
    const data = columns(6, { rows: 1010, regressors: 960 });
    const [x, ...controls] = Object.keys(data).filter((name) => name.startsWith("x"));
    const model = lm(data).y("y").x(x).controls(...controls).vcov("calibrated");
    // The tests above hold the exact route to its definition.
    const ts = [1, 2, 3.3], fit = model.fit();
    const exact = withRoutes({ determinant: "eigenvalues" }, () => {
      const fit = model.level(0.9).fit();
      return ts.map((t) => pAt(fit, x, t));
    });
    assert.ok(exact.at(-1) > 0.001);
    assertClose(ts.map((t) => pAt(fit, x, t)), exact, 0.02);
  });

  it("is Student's t to 1% with thousands of degrees of freedom and many crossed levels", () => {
    const data = columns(4, { rows: 40_000, regressors: 1, g: 8000, t: 200 });
    const fit = lm(data, "y ~ x1 | g + t").cluster("g").vcov("calibrated").fit(),
      [{ df }] = fit.tidy();
    assert.ok(df > 2000);
    assertClose(pAt(fit, "x1", 3.29), twoSidedP(3.29, df), 0.01);
  });

  it("has its size with one treated cluster, where CR2 has not", async () => {
    const { rows } = await oneTreated.simulate("treated", {
      reps: 2000,
      estimators: ["CR2", "calibrated"],
    });
    assert.deepEqual(rows.map(({ estimator }) => estimator), ["CR2", "calibrated"]);
    assert.ok(rows[0].rejection > 0.7);
    assert.ok(
      Math.abs(rows[1].rejection - 0.05) < 3 * Math.sqrt(0.05 * 0.95 / 2000),
      `${rows[1].rejection}`,
    );
    assert.match(oneTreated.notes[0].message, /"Ohio".*assumes that such a cluster is no noisier/);
  });

  it("has its size where a few clusters carry the estimate, and with many controls", async () => {
    const options = { reps: 2000, estimators: ["calibrated"] };
    const fit = lm(guns, "log(violent) ~ prisoners + density | state + year").cluster("state")
      .fit();
    const studies = [
      await fit.simulate("density", options),
      await simulate(manyControlsDesign({ units: 30, periods: 5 }), options),
    ];
    assert.ok(Math.abs(studies[0].rows[0].rejection - 0.05) < 3 * Math.sqrt(0.05 * 0.95 / 2000));
    assert.ok(studies[1].rows[0].rejection < 0.08);
    await assert.rejects(fit.simulate("density", { estimators: [] }), refusal("bad-argument"));
    await assert.rejects(
      fit.simulate("density", { estimators: ["CR9"] }),
      refusal("unknown-estimator"),
    );
  });

  it("is unbiased under independent errors, and goes wherever an estimator is named", () => {
    assert.ok(Math.abs(oneTreated.bias("treated").bias.calibrated) < 1e-9);
    const se = oneTreated.se("calibrated").treated;
    assert.ok(String(compare([oneTreated], { se: "calibrated" })).includes(`(${se.toFixed(4)})`));
    assert.match(JSON.stringify(oneTreated.coefPlot("calibrated", "CR2").spec), /calibrated/);
  });

  it("is undefined where no other cluster says anything", () => {
    const fit = lm(panel(4, { clusters: 2 }), "y ~ factor(g)").cluster("g").fit();
    assert.ok(
      fit.tidy("calibrated").every(({ se, p, lower }) => [se, p, lower].every(Number.isNaN)),
    );
    assert.match(fit.notes[0].message, /no calibrated test either/);
  });
});
