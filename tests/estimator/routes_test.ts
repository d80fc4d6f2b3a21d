/** Every route of the plan, forced on small designs and held to one dense oracle. */

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { estimationOf } from "../../lib/api/fit.ts";
import { planFor, withRoutes } from "../../lib/plan.ts";
import { assertClose, covariances, onCommonScale, onScale } from "../support/close.ts";
import { fc } from "../support/fast_check.ts";
import { columns, panel } from "../support/panels.ts";
import { slowCalibrated } from "../support/slow_calibrated.ts";
import { modelOf, pick, slowFit } from "../support/slow_fit.ts";
import { lm } from "../../mod.ts";

const EFFECTS = [[], ["t"], ["g", "t"], ["t", "s"], ["unit", "t", "s"], ["unit", "shift", "t"]];
const designs = (changes = {}) =>
  fc.record({
    seed: fc.nat(),
    effects: fc.constantFrom(...EFFECTS),
    cluster: fc.constantFrom("g", "g", undefined),
    weights: fc.constantFrom("w", undefined),
    x: fc.constantFrom(["a", "b"], ["a", "lone"]),
    ...changes,
  });
const severalEffects = designs({ effects: fc.constantFrom(...EFFECTS.slice(2)) });
const byBlocks = { leavingOut: "blocks" };

/** Each route, what else it needs, and the designs that can take it. */
const ROUTES = [
  [{ absorbing: "inverse" }],
  [{ absorbing: "iteration" }, designs({ effects: fc.constantFrom(["g", "t"], ["t", "s"]) })],
  [{ absorbing: "elimination" }, severalEffects],
  [{ inverse: "stored" }],
  [{ inverse: "expanded" }, designs({ effects: fc.constantFrom(["t"], ["t", "s"]) })],
  [{ inverse: "none", leverage: "exact" }, severalEffects],
  [{ leavingOut: "leverage" }, designs({ cluster: fc.constant(undefined) })],
  [{ leavingOut: "blocks" }],
  [{ leavingOut: "folds" }, severalEffects],
  [{ blocks: "rows", ...byBlocks }],
  [{ blocks: "products", ...byBlocks }],
  [{ blocks: "iteration", ...byBlocks }],
  [{ vectors: "columns" }],
  [{ vectors: "products", ...byBlocks }],
  [{ traces: "whole", vectors: "columns" }],
  [{ traces: "whole", vectors: "products", ...byBlocks }],
  [{ traces: "loadings", vectors: "columns" }],
  [{ traces: "loadings", vectors: "products", ...byBlocks }],
  [{ traces: "running sums", vectors: "products", ...byBlocks }],
  [{ traces: "solves", vectors: "columns" }],
  [{ determinant: "eigenvalues" }],
  [{ determinant: "deflation" }],
  [{ determinant: "interpolation" }],
  [{ determinant: "leading eigenvalues" }, designs({ cluster: fc.constant("g") })],
];

function assertMatchesOracle(routes, { seed, ...design }) {
  const records = panel(seed, { rows: 56, clusters: 7 })
    .map((row) => ({ ...row, lone: row.g === 0 ? row.c : 0 }));
  const fit = modelOf(records, design).fit(), slow = slowFit(pick(records, fit.rows), design);
  const { plan } = estimationOf(fit).linearized;
  assert.deepEqual({ ...plan, ...routes }, plan);

  assert.equal(fit.glance().parameters, slow.p);
  assertClose(fit.residuals(), onCommonScale(slow.residuals), 1e-10, "residuals");
  assertClose(fit.leverage(), onScale(slow.H.diag(), 1), 1e-10, "leverage");
  // Refits have no estimate for a term that needs a cluster.
  const sound = [...slow.Z.keys()].filter((j) => slow.shifts().every((row) => !isNaN(row[j])));
  const among = (rows) => pick(rows, sound).map((row) => pick(row, sound));
  const exact = plan.leavingOut === "folds" ? [] : ["CR2"];
  for (const name of ["CR1", "CR3", "LCOC", "LCOC-centered", ...exact]) {
    assertClose(
      among(fit.vcov(name).to2DArray()),
      covariances(among(slow.variance(name))),
      1e-8,
      name,
    );
  }
  assert.deepEqual(fit.tidy("CR3").flatMap(({ se }, j) => se > 0 ? j : []), sound);
  for (const name of ["LCOC", ...exact]) {
    const freedom = fit.tidy(name).map(({ df }) => df);
    assertClose(pick(freedom, sound), pick(slow.freedom(name), sound), 1e-8, `${name} df`);
  }
  for (const j of sound) {
    const row = fit.tidy("calibrated")[j], { se, df, p } = slowCalibrated(slow, slow.Z[j]);
    assertClose([row.se, row.df], [se, df], 1e-8, "calibrated");
    assertClose(row.p, p, 1e-6, "calibrated p");
    const shifts = fit.influence(fit.terms[j]).map(({ estimate }) => slow.coef[j] - estimate);
    const ascending = (values) => values.toSorted((a, b) => a - b);
    assertClose(
      ascending(shifts),
      onCommonScale(ascending(slow.shifts().map((row) => row[j]))),
      1e-8,
    );
  }
  return pick(estimationOf(fit).reported.variances.noise("LCOC"), sound);
}

describe("a forced route", () => {
  ROUTES.forEach(([routes, arbitrary = designs()], seed) =>
    it(`matches the definitions: ${JSON.stringify(routes)}`, () => {
      const property = fc.property(arbitrary, (design) => {
        const noise = withRoutes(routes, () => assertMatchesOracle(routes, design));
        assertClose(noise, assertMatchesOracle({}, design), 1e-7, "noise");
      });
      fc.assert(property, { seed, numRuns: 4, endOnFailure: true });
    })
  );

  it("gives a term that needs a cluster its calibrated test", () => {
    const records = panel(2).map((row) => ({ ...row, lone: +(row.g === 2 && row.t > 1) }));
    const design = { x: ["lone", "a"], effects: ["g", "t", "s"], cluster: "g" };
    const slow = slowFit(records, design), { se, df, p } = slowCalibrated(slow, slow.Z[0]);
    for (const [routes] of ROUTES) {
      if (routes.inverse === "expanded" || routes.leavingOut === "leverage") continue;
      if (routes.absorbing === "iteration") continue;
      const [row] = withRoutes(routes, () => modelOf(records, design).fit().tidy("calibrated"));
      assertClose([row.se, row.df, row.p], [se, df, p], 1e-6, JSON.stringify(routes));
    }
  });
});

describe("shortcuts in place of traces", () => {
  const shapes = { "bounds": { t: 150 }, "bounds or probes": { t: 900 } };
  for (const [shortcuts, levels] of Object.entries(shapes)) {
    it(`give degrees of freedom to 1% and p to 0.1%: ${shortcuts}`, () => {
      const model = lm(columns(1, { rows: 24_000, g: 6000, ...levels }), "y ~ x1 + x2 | g + t")
        .cluster("g");
      for (const name of ["LCOC", "CR2", "calibrated"]) {
        const [rough, exact] = [shortcuts, "none"].map((traceShortcuts) =>
          withRoutes({ traceShortcuts }, () => {
            const fit = model.vcov(name).fit();
            return fit.test(`x2 = ${fit.coef.x2 + 3.8 * fit.se().x2}`);
          })
        );
        assertClose(rough.df, exact.df, 0.01, name);
        assertClose(rough.p, exact.p, 0.001, name);
        assert.notEqual(rough.df, exact.df, name);
      }
    });
  }

  it("give HTZ's degrees of freedom to 1%", () => {
    const model = lm(columns(2, { rows: 20_000, regressors: 3, t: 9 }), "y ~ x1 + x2 + x3 | t");
    const [rough, exact] = ["bounds", "none"].map((traceShortcuts) =>
      withRoutes({ traceShortcuts }, () => model.vcov("CR2").fit().test("x1", "x2", "x3").df)
    );
    assertClose(rough, exact, 0.01);
    assert.notEqual(rough, exact);
  });

  it("leave a term with under 1,000 degrees of freedom exact", () => {
    const model = lm(columns(1, { rows: 12_000, g: 3000, t: 90 }), "y ~ I(x1 * (g < 500)) | g + t")
      .cluster("g");
    const [rough, exact] = ["bounds or probes", "none"].map((traceShortcuts) =>
      withRoutes({ traceShortcuts }, () => model.vcov("LCOC").fit().tidy()[0].df)
    );
    assertClose(rough, exact, 1e-12);
  });

  it("are not planned for up to 2,000 clusters", () => {
    const planned = (clusters) => planFor({ rows: 1e6, clusters, columns: 200 }).traceShortcuts;
    assert.deepEqual([2000, 2001].map(planned), ["none", "bounds"]);
  });
});

describe("one design", () => {
  const data = columns(3, { rows: 30_000, regressors: 9, g: 3000, t: 400 });
  const names = Object.keys(data).filter((name) => name.startsWith("x"));
  const base = () => lm(data).y("y").absorb("g", "t").cluster("g");

  it("has the same bits in any order of calls", () => {
    const calls = [
      ...["CR1", "CR2", "LCOC", "calibrated"].map((name) => (fit) => [...fit.tidy(name)]),
      (fit) => fit.leverage(),
      (fit) => fit.influence("x2").slice(0, 50),
      (fit) => String(fit),
    ];
    const [forward, backward] = [calls, calls.toReversed()].map((ordered) => {
      const fit = base().x(...names.slice(0, 2)).controls(...names.slice(2)).fit();
      return ordered.map((call) => call(fit));
    });
    assert.deepEqual(forward, backward.toReversed());
  });

  it("gives a term one p, in tidy and in test, alone or among others", () => {
    for (const name of ["LCOC", "calibrated"]) {
      const among = base().x(...names.slice(0, 4)).controls(...names.slice(4)).vcov(name).fit();
      const alone = base().x("x3").controls(...names.filter((x) => x !== "x3")).vcov(name).fit();
      const { se, df, p } = among.tidy()[2], [row] = alone.tidy();
      assertClose([row.se, row.df, row.p, among.test("x3 = 0").p], [se, df, p, p], 1e-9, name);
    }
  });
});
