import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { compare, lm } from "../../mod.ts";
import { assertClose, refusal } from "../support/close.ts";
import { panel, seeded } from "../support/panels.ts";
import { slowCalibrated } from "../support/slow_calibrated.ts";
import { slowFit } from "../support/slow_fit.ts";

/** `x` and `v` are endogenous, and `strength` says how much the instruments move `x`. */
function draw(seed, strength = 1, shape = { rows: 200, clusters: 20 }) {
  const { normal } = seeded(1000 + seed), shared = Array.from({ length: shape.clusters }, normal);
  return panel(seed, shape).map((row) => {
    const [z1, z2, z3] = [normal() + shared[row.g], normal(), normal()], error = normal() * row.b;
    const x = 50 + strength * (z1 + z2 / 2) + row.a + error + normal() / 4,
      v = z3 - z2 + error + normal();
    return { ...row, z1, z2, z3, x, v, y: row.a + 2 * x - v * strength + Math.sin(row.t) + error };
  });
}
const records = draw(1);
const codes = (fit) => fit.notes.map(({ code }) => code);

describe("two-stage least squares", () => {
  for (const effects of [[], ["unit", "t"]]) {
    it(`is least squares on X̂ with the residuals y − Xβ̂, absorbing [${effects}]`, () => {
      const model = (formula, data = records) =>
        lm(data, formula).absorb(...effects).weights("w").cluster("g");
      const fit = model("y ~ a").iv("x + v ~ z1 + z2 + z3").fit(), { x, v } = fit.coef;
      const [xHat, vHat] = ["x", "v"].map((name) =>
        model(`${name} ~ a + z1 + z2 + z3`).fit().fitted()
      );
      // This outcome's residuals on X̂ are the structural ones.
      const rows = fit.rows.map((i) => records[i]).map((row, i) => ({
        ...row,
        x: xHat[i],
        v: vHat[i],
        y: row.y - x * (row.x - xHat[i]) - v * (row.v - vHat[i]),
      }));
      const slow = slowFit(rows, { x: ["x", "v", "a"], effects, cluster: "g", weights: "w" });
      assertClose(Object.values(fit.coef), slow.coef, 1e-9);
      assertClose(fit.residuals(), slow.residuals, 1e-8);
      assertClose(fit.predict(fit.rows.map((i) => records[i])), fit.fitted(), 1e-10);
      for (const name of ["iid", "CR0", "CR1", "CR2"]) {
        assertClose(fit.vcov(name).to2DArray(), slow.variance(name), 1e-8, name);
      }
      assert.equal(fit.glance().estimator, "calibrated");
      assertClose(fit.tidy().at(-1).p, slowCalibrated(slow, slow.Z.at(-1)).p, 1e-6);
    });
  }

  it("gives its stages as ordinary fits", () => {
    const data = records.map((row) => row.id === 5 ? { ...row, y: NaN } : row);
    const fit = lm(data, "y ~ a | g | x ~ z1").controls("b").cluster("g").fit();
    for (const [stage, outcome] of [[fit.firstStage(), "x"], [fit.reducedForm(), "y"]]) {
      const plain = lm(data, `${outcome} ~ z1 + a | g`).controls("b").cluster("g").where("id != 5")
        .fit();
      assert.deepEqual([stage.terms, stage.rows, stage.glance().estimator], [
        plain.terms,
        plain.rows,
        "LCOC",
      ]);
      for (const name of ["LCOC", "HRK"]) {
        assertClose(stage.vcov(name).to2DArray(), plain.vcov(name).to2DArray(), 1e-8);
      }
      const fresh = [{ a: 1, b: 2, z1: 3, g: 4 }];
      assertClose(stage.predict(fresh), plain.predict(fresh), 1e-10);
    }
    assertClose(fit.coef.x, fit.reducedForm().coef.z1 / fit.firstStage("x").coef.z1, 1e-12);
    const strength = (fit.firstStage().tidy("calibrated")[0].t ** 2).toFixed(2);
    assert.ok(
      String(fit).includes(`${strength} for x`) && String(compare([fit])).includes(strength),
    );
  });

  it("names the term that it cannot use", () => {
    const data = records.map((row) => ({ ...row, level: row.g % 3, twice: 2 * row.x }));
    for (
      const [formula, code, name] of [
        ["y ~ a | x + v ~ z1", "too-few-instruments", '"x" and "v"'],
        ["y ~ a | x + twice ~ z1 + z2", "too-few-instruments", '"twice"'],
        ["y ~ a | g | x ~ z1 + level", "collinear-instrument", '"level"'],
        ["y ~ a | x ~ I(2 * a)", "collinear-instrument", '"I\\(2 \\* a\\)"'],
        ["y ~ a | g | level ~ z1", "collinear-instrument", '"level"'],
        ["y ~ twice | x ~ z1", "collinear-instrument", '"x"'],
      ]
    ) assert.throws(() => lm(data, formula).fit(), refusal(code, new RegExp(name)), formula);
    assert.throws(() => lm(data, "y ~ a | x ~ z1").controls("x").fit(), /"x"/);
  });

  it("calls a term weak that is strong only until the other is allowed for", () => {
    const data = records.map((row) => ({ ...row, near: row.x + row.c }));
    assert.ok(
      codes(lm(data, "y ~ a | x + near ~ z1 + z2").cluster("g").fit()).includes("weak-instruments"),
    );
    assert.deepEqual(codes(lm(data, "y ~ a | x + v ~ z1 + z3").cluster("g").fit()), []);
  });
});

describe("the Anderson-Rubin test", () => {
  const literal = (data, instruments, b) =>
    lm(data, `I(y - ${b} * x) ~ a + ${instruments.join(" + ")} | t`).cluster("g").vcov("calibrated")
      .fit().test(...instruments);

  it("is the test of the instruments for y − bx, and its set is what that accepts", () => {
    const shapes = new Set();
    for (const instruments of [["z1"], ["z1", "z2"]]) {
      for (let seed = 0; seed < 12; seed++) {
        const data = draw(seed, [1, 0.15, 0.001][seed % 3]);
        const fit = lm(data, `y ~ a | t | x ~ ${instruments.join(" + ")}`).cluster("g").fit();
        const { statistic, p, intervals } = fit.andersonRubin(1.5),
          expected = literal(data, instruments, 1.5);
        assertClose([statistic, p], [expected.statistic, expected.p], 1e-8);
        const ends = intervals.flat().filter(Number.isFinite),
          unbounded = ends.length < 2 * intervals.length;
        for (const end of ends) assertClose(literal(data, instruments, end).p, 0.05, 1e-6);
        for (let b = -8; b < 12; b += 0.13) {
          assert.equal(
            intervals.some(([lower, upper]) => lower <= b && b <= upper),
            fit.andersonRubin(b).p >= 0.05,
          );
        }
        assert.equal(codes(fit).includes("unbounded-set"), unbounded);
        if (unbounded) assert.ok(codes(fit).includes("weak-instruments"));
        shapes.add(`${intervals.length} ${unbounded}`);
      }
    }
    for (const shape of ["1 false", "2 true", "1 true"]) assert.ok(shapes.has(shape), shape);
  });

  it("has an empty set where the instruments disagree", () => {
    const data = records.map((row) => ({ ...row, y: 2 * row.x + 9 * row.z2 }));
    const fit = lm(data, "y ~ a | x ~ z1 + z2").cluster("g").fit();
    assert.deepEqual([fit.andersonRubin().intervals, codes(fit)], [[], ["empty-set"]]);
  });

  it("has its size with a useless instrument and many controls, where the usual test has not", () => {
    const { normal } = seeded(5),
      reps = 300,
      g = Array.from({ length: 100 }, (_, i) => i % 20),
      fixed = { g, z: g.map(normal) };
    const controls = Array.from({ length: 20 }, (_, j) => `w${j}`);
    for (const name of controls) fixed[name] = g.map(normal);
    let robust = 0, usual = 0;
    for (let rep = 0; rep < reps; rep++) {
      const common = g.map(normal),
        y = g.map((cluster) => common[cluster] + normal()),
        x = y.map((error) => error + normal() / 10);
      const fit = lm({ ...fixed, x, y }).y("y").iv("x ~ z").controls(...controls).cluster("g")
        .fit();
      robust += fit.andersonRubin(0).p < 0.05;
      usual += fit.tidy("CR1")[1].p < 0.05;
    }
    assert.ok(
      Math.abs(robust / reps - 0.05) < 3 * Math.sqrt(0.05 * 0.95 / reps),
      `${robust / reps}`,
    );
    assert.ok(usual / reps > 0.4, `${usual / reps}`);
  });

  it("stands under the usual interval in the table", () => {
    const fit = lm(records, "y ~ a | x ~ z1").cluster("g").fit(),
      [[lower, upper]] = fit.andersonRubin().intervals;
    assert.match(
      String(fit),
      new RegExp(`\nx .*\n\\s+Anderson-Rubin .*${lower.toFixed(4)} +${upper.toFixed(4)}\n`),
    );
  });
});
