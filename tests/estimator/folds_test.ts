/** Leaving out by folds: forced where the exact answer is known, and where nothing else reaches. */

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { withRoutes } from "../../lib/plan.ts";
import { lm, poisson } from "../../mod.ts";
import { careers } from "../../tools/bench/designs.ts";
import { assertClose, EXPECT_NAN, onScale } from "../support/close.ts";
import { dataset } from "../support/datasets.ts";
import { columns, panel, seeded } from "../support/panels.ts";
import { dot, modelOf, slowFit, sum } from "../support/slow_fit.ts";

const FOLDS = { inverse: "none", leverage: "random projections" };
const FEW_FOLDS = { ...FOLDS, mostExactFolds: 0, sharedFolds: 4 };
const [lectures, guns] = await Promise.all(["lectures.csv", "guns.csv"].map(dataset));
const codes = (fit) => fit.notes.map(({ code }) => code);

describe("folds, where the exact answer is known", () => {
  const network = careers({ workers: 1200, firms: 300, towns: 3, mobility: 0.25, seed: 1 }).columns;
  const { normal, uniform } = seeded(1), z = network.wage.map(normal);
  const data = {
    ...network,
    z,
    x: z.map((value) => value + normal()),
    w: z.map(() => 0.2 + uniform()),
    count: network.wage.map((wage) => 1 + Math.floor(3 * Math.exp(wage))),
  };
  const wages = "wage ~ tenure + union | worker + firm + year";
  const MODELS = {
    "ratings by student": () =>
      lm(lectures, "rating ~ service + ago | student + lecturer").cluster("student"),
    "crime without clusters": () => lm(guns, "log(violent) ~ law + prisoners | state + year"),
    "wages by worker, with weights": () => lm(data, wages).cluster("worker").weights("w"),
    "wages by firm": () => lm(data, wages).cluster("firm"),
    "an instrument": () => lm(data, `${wages} | x ~ z`).cluster("worker"),
    "counts": () => poisson(data, "count ~ tenure + x | worker + firm").cluster("worker"),
  };
  for (const [name, model] of Object.entries(MODELS)) {
    it(`give errors within 2%, and intervals within 3%: ${name}`, () => {
      const figures = () => {
        const fit = model().fit(), errors = [undefined, "CR3", "jackknife", "calibrated"];
        return {
          errors: errors.flatMap((name) => Object.values(fit.se(name))),
          widths: fit.tidy("calibrated").map(({ lower, upper }) => upper - lower),
          df: fit.tidy().map(({ df }) => df),
          leverage: fit.leverage(),
          isNoted: codes(fit).includes("approximate"),
        };
      };
      const exact = figures(), folded = withRoutes(FOLDS, figures);
      // A negative LCOC has no standard error either way.
      assertClose(folded.errors, exact.errors.map((se) => isNaN(se) ? EXPECT_NAN : se), 0.02, "se");
      assertClose(folded.widths, exact.widths, 0.03, "width");
      assertClose(folded.df, exact.df, 0.02, "df");
      const misses = exact.leverage.map((own, i) => folded.leverage[i] - own);
      assert.ok(dot(misses, misses) < 0.2 ** 2 * dot(exact.leverage, exact.leverage));
      assert.deepEqual([exact.isNoted, folded.isNoted], [false, true]);
    });
  }

  it("name a cluster that a coefficient needs among many, and keep its calibrated test", () => {
    const treated = data.worker.map((worker, i) => +(worker === 7 && data.year[i] > 2));
    const figures = () => {
      const fit = lm({ ...data, treated }, "wage ~ treated + tenure | worker + firm + year")
        .cluster("worker").fit();
      assert.match(fit.notes.find(({ code }) => code === "undefined-variance").message, /"7"/);
      assert.deepEqual(Object.values(fit.se()).map(Number.isNaN), [true, false]);
      assert.equal(fit.influence("treated").filter(({ estimate }) => isNaN(estimate)).length, 1);
      return fit.tidy("calibrated").map(({ se, lower, upper }) => [se, upper - lower]);
    };
    assertClose(withRoutes(FOLDS, figures), figures(), 0.02);
  });
});

describe("LCOC by folds", () => {
  it("is unbiased, whatever the mean and the errors' covariance in a cluster", () => {
    const records = panel(3, { rows: 160, clusters: 40 }).map((row, i) => ({ ...row, g: i >> 2 }));
    const design = { x: ["a"], effects: ["t", "s"], cluster: "g" };
    const { Z: [z], clusters } = slowFit(records, design), { normal } = seeded(2);
    const mean = records.map(({ a, t }) => 5 + 2 * a + t);
    const lcoc = (errors, routes) =>
      withRoutes(routes, () => {
        const drawn = records.map((row, i) => ({ ...row, y: mean[i] + errors[i] }));
        return modelOf(drawn, design).fit().vcov("LCOC").get(0, 0);
      });
    // Errors of ±v_g in one cluster at a time have the covariance Σ v_g v_g′, up to a factor.
    const shocks = clusters.map((rows) => records.map((_, i) => rows.includes(i) ? normal() : 0));
    const expected =
      sum(shocks.map((v) => lcoc(v, FEW_FOLDS) + lcoc(v.map((e) => -e), FEW_FOLDS))) / 2;
    assertClose(expected, sum(shocks.map((v) => dot(z, v) ** 2)), 1e-3);
    const noise = records.map(normal);
    assert.ok(
      Math.abs(lcoc(noise, FEW_FOLDS) / lcoc(noise, {}) - 1) > 0.01,
      "the folds are in use",
    );
  });
});

describe("the calibrated test by folds", () => {
  const REPS = 500, skewed = (g) => Math.floor(12 * (g / 150) ** 2);
  const SHAPES = {
    "few large clusters": { cluster: skewed, x: (row) => row.x1 },
    "one treated cluster": { cluster: (g) => g, x: (row) => +(row.g === 3 && row.x1 > 0) },
    "many small clusters": { cluster: (g) => g, x: (row) => Math.exp(row.x1) },
  };
  for (const [name, { cluster, x }] of Object.entries(SHAPES)) {
    it(`has its size with ${name}`, () => {
      const { x1, t } = columns(5, { rows: 600, t: 40 }), { normal } = seeded(6);
      const rows = Array.from(x1, (x1, i) => ({ x1, g: i >> 2 }));
      const data = {
        x: rows.map(x),
        t,
        unit: rows.map(({ g }) => g),
        g: rows.map(({ g }) => cluster(g)),
      };
      const fitTo = (y) =>
        lm({ ...data, y }, "y ~ x | unit + t").cluster("g").vcov("calibrated").fit();
      const rejections = withRoutes({ ...FOLDS, sharedFolds: 8 }, () => {
        // The critical value follows from the design alone.
        const [{ estimate, se, upper }] = fitTo(rows.map(normal)).tidy(),
          critical = (upper - estimate) / se;
        return Array.from({ length: REPS }, () => fitTo(rows.map(normal)))
          .filter((fit) => Math.abs(fit.coef.x) > critical * fit.se().x).length;
      });
      assertClose(rejections / REPS, onScale(0.05, 1), 3 * Math.sqrt(0.05 * 0.95 / REPS));
    });
  }
});

describe("a network past the limit on levels", () => {
  const { columns: data } = careers({
    workers: 7000,
    firms: 900,
    towns: 3,
    mobility: 0.3,
    seed: 2,
  });
  const n = data.wage.length,
    records = Array.from({ length: n }, (_, i) => ({
      ...Object.fromEntries(Object.entries(data).map(([name, values]) => [name, values[i]])),
      worker: `w${data.worker[i]}`,
      firm: data.firm[i] * 1e6,
      region: data.firm[i] % 9,
    }));
  const model = (rows) => lm(rows, "wage ~ tenure + union | worker + firm + year");

  it("shows LCOC, the calibrated test and one note, to the bit in any order of rows", () => {
    const { uniform } = seeded(3);
    const shuffled = records.map((row) => [uniform(), row]).sort(([a], [b]) => a - b).map((
      [, row],
    ) => row);
    const [one, other] = [records, shuffled].map((rows) => model(rows).cluster("firm").fit());
    assert.match(String(one), /LCOC[^]*Calibrated[^]*left out in folds/);
    assert.equal(codes(one).filter((code) => code === "approximate").length, 1);
    const results = (
      fit,
    ) => [
      ...fit.tidy(),
      ...fit.tidy("calibrated"),
      ...fit.influence("union"),
      fit.glance().maxLeverage,
    ];
    assert.deepEqual(results(other), results(one));
    assert.equal(one.leverage().length, one.glance().n);
    assertClose(sum(one.leverage()), one.glance().parameters, 0.01);
  });

  it("is exact in few clusters, and says nothing of folds", () => {
    const base = model(records).cluster("region"), fit = base.fit();
    const refits = [...Array(9).keys()].map((g) =>
      base.where(`region != ${g}`).vcov("CR1").fit().coef.tenure
    );
    assertClose(fit.influence("tenure").map(({ estimate }) => estimate), refits, 1e-8);
    assertClose(
      fit.se("CR3").tenure,
      Math.hypot(...refits.map((value) => value - fit.coef.tenure)),
      1e-7,
    );
    assert.ok(!codes(fit).includes("approximate"));
  });

  it("lists the influence of unclustered rows in their own order", () => {
    const fit = model(records).fit();
    assert.ok(fit.influence("union").every(({ cluster }, i) => Number(cluster) === fit.rows[i]));
  });
});
