import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { EigenvalueDecomposition, Matrix } from "../../lib/numeric/ml_matrix.ts";
import { lm, poisson } from "../../mod.ts";
import { assertClose, covariances, EXPECT_NAN, onCommonScale, refusal } from "../support/close.ts";
import { dataset } from "../support/datasets.ts";
import { columns, seeded } from "../support/panels.ts";
import { extend, groupsOf, pick, sum } from "../support/slow_fit.ts";
import { modelOf, partsOf, slopedPanel, withColumns } from "./sloped_panels.ts";

/** The leverage of all but the nested effects, its trace, and CR1's count, from dense columns. */
function denseDesign(records, { effects, clusters = ["g"], weights }) {
  const scaled = (value) =>
    records.map((row) => value(row) * Math.sqrt(weights ? row[weights] : 1));
  const levelsOf = (group) => groupsOf(records.map((row) => row[group]));
  const dummies = ([group, ...slopes]) =>
    levelsOf(group).flatMap(([first]) => {
      const inside = (row) => +(row[group] === records[first][group]);
      return [
        scaled(inside),
        ...slopes.map((name) => scaled((row) => inside(row) * (row[name] - records[first][name]))),
      ];
    });
  const isNested = ([group]) =>
    clusters.some((cluster) =>
      levelsOf(group).every((rows) => new Set(rows.map((i) => records[i][cluster])).size === 1)
    );
  const { true: nested = [], false: crossed = [] } = Object.groupBy(effects.map(partsOf), isNested);
  const rest = [...crossed.flatMap(dummies), scaled((row) => row.a), scaled((row) => row.b)];
  const beyond = (effects) => {
    const basis = extend([], effects.flatMap(dummies));
    return extend(basis, rest).slice(basis.length);
  };
  const basis = beyond(nested);
  return {
    basis,
    parameters: basis.length,
    leverage: records.map((_, i) => sum(basis.map((q) => q[i] ** 2))),
    counted: beyond(nested.map(([group]) => [group])).length + Math.min(1, nested.length) +
      sum(nested.map(([group, ...slopes]) => levelsOf(group).length * slopes.length)),
  };
}

function assertMatchesColumns(all, specification, estimators) {
  const fit = modelOf(all, specification).fit(), records = pick(all, fit.rows);
  const twin = withColumns(records, specification).fit(),
    dense = denseDesign(records, specification);
  assertClose(Object.values(fit.coef), Object.values(twin.coef), 1e-9, "coef");
  assertClose(fit.residuals(), onCommonScale(twin.residuals()), 1e-9, "residuals");
  assertClose(fit.fitted(), twin.fitted(), 1e-9, "fitted");
  assertClose(fit.predict(records), twin.fitted(), 1e-9, "predict");
  assert.equal(fit.glance().parameters, dense.parameters);
  assert.ok(!fit.notes.some(({ code }) => code === "collinear"));
  for (const name of estimators) {
    const variances = twin.vcov(name).to2DArray();
    assertClose(fit.vcov(name).to2DArray(), covariances(variances), 1e-8, name);
    const tests = twin.tidy(name).map(({ df, p }, j) => [df, variances[j][j] < 0 ? EXPECT_NAN : p]);
    assertClose(fit.tidy(name).map(({ df, p }) => [df, p]), tests, 1e-7, `${name} tests`);
  }
  const { n, clusters: G = n } = fit.glance(), factor = G / (G - 1) * (n - 1) / (n - dense.counted);
  assertClose(fit.vcov("CR1").get(0, 0), factor * fit.vcov("CR0").get(0, 0), 1e-12, "CR1");
  if (specification.clusters?.length !== 2) {
    assertClose(fit.leverage(), onCommonScale(dense.leverage), 1e-9, "leverage");
  }
  return [fit, twin];
}

const ONE_WAY = ["iid", "CR0", "CR2", "CR3", "LCOC", "calibrated"];
const SMALL = { rows: 130, clusters: 9, periods: 6 },
  LARGE = { rows: 200, clusters: 3, periods: 6 };

describe("absorbed slopes, against the same slopes as columns", () => {
  const layouts = [
    ["g[year]"],
    ["g[year]", "t"],
    ["unit[c, year]", "t", "s"],
    ["g[flat]", "t"],
    ["g[c, twin]", "t"],
    ["unit", "g[year]", "t"],
    ["unit[c]", "shift[year]", "t"],
    ["unit[c]", "g[year]"],
    ["t[c]"],
    ["s[c, year]", "t"],
    ["g", "t[c]"],
    ["g[c]", "t[c]", "s[year]"],
  ];
  layouts.forEach((effects, seed) =>
    it(effects.join(" + "), () => {
      const [one, other] = seed % 2 ? ["w", undefined] : [undefined, "w"];
      assertMatchesColumns(slopedPanel(seed, SMALL), { effects, weights: one }, ONE_WAY);
      assertMatchesColumns(slopedPanel(seed, LARGE), { effects, weights: other }, ONE_WAY);
    })
  );

  it("without clusters, and with two ways", () => {
    for (const effects of [["g[year]"], ["g[flat, year]", "t"], ["g[c]", "t[c]", "s"]]) {
      const records = slopedPanel(1, SMALL);
      assertMatchesColumns(records, { effects, clusters: [], weights: "w" }, ONE_WAY);
      assertMatchesColumns(records, { effects, clusters: ["g", "t"], weights: "w" }, ["CR0"]);
    }
  });

  it("in HRK, influence, the bootstrap and the bias, with levels and a cluster fitted exactly", async () => {
    const pairs = slopedPanel(2, { rows: 4 }).map((row, i) => ({
      ...row,
      id: 500 + i,
      g: i < 2 ? 0 : 99,
      unit: i < 2 ? "0/pair" : "99/pair",
    }));
    for (const shape of [SMALL, LARGE]) {
      const records = [...slopedPanel(5, { ...shape, clusters: shape.clusters + 1 }), ...pairs];
      const specification = { effects: ["unit[c]", "t"], weights: "w" };
      const [fit, twin] = assertMatchesColumns(records, specification, [...ONE_WAY, "HRK"]);
      const shifts = (of) => of.influence("a").map(({ estimate }) => estimate);
      assertClose(shifts(fit), shifts(twin), 1e-8, "influence");
      const [drawn, twinDrawn] = [
        await fit.bootstrap("b", { reps: 199, seed: 1 }),
        await twin.bootstrap("b", { reps: 199, seed: 1 }),
      ];
      assertClose([drawn.p, drawn.lower, drawn.upper], [
        twinDrawn.p,
        twinDrawn.lower,
        twinDrawn.upper,
      ], 1e-6);
      const errors = { ar1: 0.6, along: "id" },
        bias = fit.bias("a", { errors }),
        twinBias = twin.bias("a", { errors });
      for (const name of ["LZ", "CR2", "LCOC", "HRK"]) {
        assertClose(1 + bias.bias[name], 1 + twinBias.bias[name], 1e-7, name);
      }
      assert.ok(bias.lower <= bias.bias.LZ && bias.bias.LZ <= bias.upper);
      // With independent errors the lower bound is −max λ(H_gg).
      const used = pick(records, fit.rows), { basis } = denseDesign(used, specification);
      const eigenvalues = groupsOf(used.map(({ g }) => g)).flatMap((rows) => {
        const part = new Matrix(basis.map((q) => pick(q, rows)));
        return new EigenvalueDecomposition(part.mmul(part.transpose())).realEigenvalues;
      });
      assertClose(fit.bias("a", { errors: "independent" }).lower, -Math.max(...eigenvalues), 1e-8);
    }
  });
});

describe("absorbed slopes in other models", () => {
  function assertSameFits(fit, twin, records) {
    assert.deepEqual(fit.rows, twin.rows);
    assertClose(Object.values(fit.coef), Object.values(twin.coef), 1e-7, "coef");
    for (const name of ["CR0", "CR2", "calibrated"]) {
      assertClose(fit.vcov(name).to2DArray(), twin.vcov(name).to2DArray(), 1e-6, name);
    }
    assertClose(fit.fitted(), twin.fitted(), 1e-7, "fitted");
    assertClose(fit.predict(pick(records, fit.rows)), twin.fitted(), 1e-7, "predict");
  }
  const layouts = [["g[year]", "t"], ["g[flat]", "s[c]"]];

  it("under instruments", () => {
    const { normal } = seeded(8);
    const records = slopedPanel(8, SMALL).map((row) => ({ ...row, z: normal() }))
      .map((row) => ({ ...row, d: row.z + normal() + row.c }));
    for (const effects of layouts) {
      const [fit, twin] = [modelOf, withColumns].map((model) =>
        model(records, { effects, weights: "w" }).iv("d ~ z").fit()
      );
      assertSameFits(fit, twin, records);
    }
  });

  it("for counts, where a slope can separate zeros", () => {
    const counts = slopedPanel(9, SMALL).map((row) => ({
      ...row,
      y: Math.max(0, Math.round(row.y)),
    }));
    // This unit has counts in its last year alone, which an ever steeper trend would fit.
    const late = counts.map((row) =>
      row.g === 0 ? { ...row, y: row.t === 5 ? 2 + row.s : 0 } : row
    );
    for (
      const [records, effects] of [...layouts.map((effects) => [counts, effects]), [
        late,
        layouts[0],
      ]]
    ) {
      const [fit, twin] = [modelOf, withColumns].map((model) =>
        model(records, { effects }, poisson).fit()
      );
      assertSameFits(fit, twin, records);
      if (records === late) assert.ok(fit.rows.every((i) => late[i].g > 0 || late[i].t === 5));
    }
  });
});

describe("absorbed slopes", () => {
  it("match fixest's state trends", async () => {
    const fit = lm(await dataset("guns.csv"), "log(violent) ~ prisoners | state[year] + year")
      .cluster("state").fit();
    assertClose(fit.coef.prisoners, -0.00055328913209464, 1e-8);
    assertClose(fit.vcov("CR0").get(0, 0), 5.8348602694888e-8, 1e-8);
    assertClose(fit.vcov("CR1").get(0, 0), 6.352664262803e-8, 1e-8);
    assert.equal(fit.glance().parameters, 22);
  });

  it("win over a regressor that they explain", () => {
    const fit = lm(slopedPanel(1, SMALL), "y ~ a + year | g[year]").cluster("g").fit();
    assert.deepEqual(Object.keys(fit.coef), ["a"]);
    assert.match(fit.notes.find(({ code }) => code === "collinear").message, /1 column.*"year"/);
  });

  it("make an effect redundant only if a finer one has its slopes too", () => {
    const records = slopedPanel(1, SMALL);
    const isRedundant = (effects) =>
      modelOf(records, { effects }).fit().notes.some(({ code }) => code === "redundant-effect");
    assert.ok(isRedundant(["unit[c]", "g"]) && isRedundant(["g[c]", "unit[year, c]"]));
    assert.ok(!isRedundant(["unit", "g[c]"]) && !isRedundant(["unit[year]", "g[c]"]));
  });

  it("find the trends that period effects share, in any order of the rows and from any origin", () => {
    const { normal, uniform } = seeded(3), periods = 150;
    // The heaviest period and the last to appear are neighbours, the worst pair to measure a trend by.
    const records = Array.from({ length: 12 * periods }, (_, i) => {
      const t = (i + 2) % periods;
      return {
        g: Math.floor(i / periods),
        t,
        year: 1900 + t,
        y: normal(),
        a: normal(),
        w: t ? uniform() : 2,
      };
    });
    const [near, far] = ["t", "year"].map((time) =>
      lm(records, `y ~ a | g[${time}, I(${time}^2), I(${time}^3)] + t`).weights("w").cluster("g")
        .fit()
    );
    for (const fit of [near, far]) {
      assert.equal(fit.glance().parameters, 1 + periods - 4);
      assertClose(sum(fit.leverage()), 1 + periods - 4, 1e-11);
    }
    assertClose(far.se("CR2").a, near.se("CR2").a, 1e-9);
  });

  it("say so where a slope is lost to rounding, or is in no level", () => {
    const records = Array.from({ length: 40 }, (_, i) => (
      { id: i % 4, t: i >> 2, day: 20200101 + (i >> 2), x: Math.sin(i * i), y: Math.cos(i * i) }
    ));
    const notes = (slopes, rows = records) =>
      lm(rows, `y ~ x | id[${slopes}]`).fit().notes.filter(({ code }) =>
        code === "collinear-slope"
      );
    assert.match(
      notes("day, I(day^2)")[0].message,
      /"I\(day\^2\)" for every level of "id".*subtract/,
    );
    const mixed = records.map((row) => row.id > 0 ? { ...row, day: row.t } : row);
    assert.match(notes("day, I(day^2)", mixed)[0].message, /for 1 level of "id"/);
    assert.match(notes("t, I(2 * t)")[0].message, /for every level/);
    assert.deepEqual(notes("t, I(t^2)"), []);
  });

  it("take any number of levels, nested or crossed", () => {
    const data = columns(4, { rows: 40_000, regressors: 2, year: 8 });
    data.firm = data.y.map((_, i) => Math.floor(i / 5));
    data.group = data.y.map((_, i) => i % 4000);
    const model = lm(data, "y ~ x1 | firm[x2] + year");
    const [nested, crossed] = ["firm", "group"].map((cluster) => model.cluster(cluster).fit());
    assert.equal(nested.glance().parameters, 8);
    assert.equal(crossed.glance().parameters, 8 + 16_000);
    for (const fit of [nested, crossed]) {
      assertClose(sum(fit.leverage()), fit.glance().parameters, 1e-10);
    }
    assertClose(crossed.coef.x1, nested.coef.x1, 1e-12);

    const both = lm(data, "y ~ x1 | firm[x2] + group").cluster("year");
    assert.throws(() => both.vcov("CR2").fit().se(), refusal("too-many-levels", /over 6,000/));
    assert.ok(both.vcov("CR1").fit().se().x1 > 0);
  });

  it("treat small effects as columns beside a large crossed one", () => {
    const { normal } = seeded(6);
    const records = Array.from({ length: 640 }, (_, i) => ({
      unit: i % 151,
      t: i % 3,
      few: i % 41,
      many: i % 7 % 3,
      y: normal(),
      a: normal(),
      b: normal(),
      c: normal(),
    }));
    for (const cluster of ["few", "many"]) {
      const specification = { effects: ["unit[c]", "t[c]"], clusters: [cluster] };
      const [fit, twin] = [modelOf, withColumns].map((model) =>
        model(records, specification).fit()
      );
      assertClose(fit.leverage(), twin.leverage(), 1e-9);
      assertClose(fit.vcov("CR2").to2DArray(), twin.vcov("CR2").to2DArray(), 1e-6);
    }
  });

  it("predict along a slope, but not where it is unknown", () => {
    const records = slopedPanel(1, SMALL),
      fit = modelOf(records, { effects: ["g[flat]", "t"] }).fit();
    const twin = modelOf(records, { effects: ["g", "t"] }).controls("factor(g):flat").fit();
    const [varies, constant] = [0, 1].map((g) => records.find((row) => row.g === g));
    const known = [{ ...varies, flat: 40, t: 2 }, { ...constant, t: 3 }];
    assertClose(fit.predict(known), twin.predict(known), 1e-9);
    const unknown = [{ ...constant, flat: 0.2 }, { ...varies, flat: NaN }, { ...varies, g: 77 }];
    assert.deepEqual(fit.predict(unknown), [NaN, NaN, NaN]);

    // The units' trends and the periods cannot be told apart, so neither can move alone.
    const trends = modelOf(records, { effects: ["g[year]", "t"] }).fit();
    const moved = trends.predict([{ ...varies, t: 1, year: 1991 }, {
      ...varies,
      t: 1,
      year: 1992,
    }]);
    assert.deepEqual(moved.map(Number.isNaN), [false, true]);
  });

  it("refuse a variable too large to square", () => {
    const model = lm(slopedPanel(1, SMALL), "y ~ a | g[I(c * 1e200)]");
    assert.throws(() => model.fit(), refusal("out-of-range", /too large/));
  });
});
