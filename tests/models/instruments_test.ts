import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { withRoutes } from "../../lib/plan.ts";
import { compare, lm } from "../../mod.ts";
import { assertClose, refusal } from "../support/close.ts";
import { dataset } from "../support/datasets.ts";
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
const records = draw(1), cigar = await dataset("cigar.csv");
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

describe("instruments", () => {
  it("that are a factor's redundant dummies are dropped, with a note", () => {
    const data = records.map((row) => ({ ...row, court: row.g % 2, judge: row.g % 6 }));
    const fit = lm(data, "y ~ a | court | x ~ factor(judge)").cluster("t").fit();
    const named = lm(data, "y ~ a | court | x ~ i(judge, ref = c(0, 5))").cluster("t").fit();
    assertClose([fit.coef.x, fit.se().x], [named.coef.x, named.se().x], 1e-9);
    assert.match(fit.notes[0].message, /1 instrument, collinear .*"judge::5"/);
    assert.deepEqual(fit.firstStage().terms, named.firstStage().terms);
    assert.equal(fit.overidentification().df, 3);
    const dummies = lm(data, "y ~ a + factor(court) + I(2 * a) | x ~ factor(judge)").fit();
    assertClose(dummies.coef.x, fit.coef.x, 1e-9);
    assert.match(dummies.notes[0].message, /cannot tell "a" from/);
    assert.throws(
      () => lm(data, "y ~ a | judge | x ~ factor(court)").fit(),
      refusal("collinear-instrument", /"court::1"/),
    );
  });

  it("or regressors that are made from an instrumented term get a note", () => {
    const isNoted = (formula) =>
      codes(lm(records, formula).panel("t", "id").fit()).includes("taken-as-exogenous");
    for (
      const rest of ["x:b | x ~ z1", "I(x^2) | x ~ z1", "x | log(x) ~ z1", "a | x ~ z1 + z1:x"]
    ) {
      assert.ok(isNoted(`y ~ ${rest}`), rest);
    }
    for (const rest of ["b | x + x:b ~ z1 + z1:b", "l(x) | x ~ z1", "log(b) | I(x / b) ~ z1"]) {
      assert.ok(!isNoted(`y ~ ${rest}`), rest);
    }
  });
});

describe("the effective F", () => {
  const shown = (fit, term = "x") =>
    Number(new RegExp(`([\\d,.]+)\\s+for\\s+${term}[,.]`).exec(String(fit))[1].replace(",", ""));
  const near = (actual, expected) => assert.ok(Math.abs(actual - expected) < 0.0051, `${actual}`);
  /** π′Qπ ÷ tr(VQ), where Q holds the instruments' products after the controls and effects. */
  function definition(data, outcome, instruments, name) {
    const model = (y, ...xs) => lm(data).y(y).x(...xs, "a").absorb("t").cluster("g").fit();
    const zs = instruments.map((z) => model(z).residuals()), fit = model(outcome, ...instruments);
    let squares = 0, variance = 0;
    zs.forEach((first, j) =>
      zs.forEach((second, k) => {
        const product = first.reduce((sum, z, i) => sum + z * second[i], 0);
        squares += product * fit.coef[instruments[j]] * fit.coef[instruments[k]];
        variance += product * fit.vcov(name).get(j, k);
      })
    );
    return squares / variance;
  }

  it("follows its definition under the table's estimator, and is the usual F under iid", () => {
    const instruments = ["z1", "z2", "z3"];
    const model = lm(records, "y ~ a | t | x ~ z1 + z2 + z3").cluster("g");
    for (const name of ["CR1", "CR3", "iid"]) {
      near(shown(model.vcov(name).fit()), definition(records, "x", instruments, name));
    }
    const plain = model.vcov("iid").fit();
    near(shown(plain), plain.firstStage().test(...instruments).statistic);
  });

  it("of several terms is that of each, less its two-stage fit on the other", () => {
    const model = (formula) => lm(records, formula).absorb("t").cluster("g").vcov("CR1").fit();
    const { v } = model("x ~ a | v ~ z1 + z2 + z3").coef;
    near(
      shown(model("y ~ a | x + v ~ z1 + z2 + z3")),
      definition(records, `I(x - ${v} * v)`, ["z1", "z2", "z3"], "CR1") * 3 / 2,
    );
  });

  it("calls noise weak with nearly as many instruments as clusters, and not a strong product", () => {
    const { normal } = seeded(3), names = Array.from({ length: 11 }, (_, j) => `n${j}`);
    const data = draw(2, 1, { rows: 260, clusters: 13 })
      .map((row) => ({ ...row, ...Object.fromEntries(names.map((name) => [name, normal()])) }));
    const noisy = lm(data, `y ~ 1 | x ~ ${names.join(" + ")}`).cluster("g").fit();
    assert.ok(shown(noisy) < 3 && codes(noisy).includes("weak-instruments"));
    const halves = records.map((row) => ({ ...row, x: row.x - 50, half: row.id % 2 }));
    assert.deepEqual(codes(lm(halves, "y ~ a + half | x + x:half ~ z1 + z1:half").fit()), []);
  });

  it("has no clustered F for judges who each lie in one cluster, and so still warns", () => {
    const { normal } = seeded(4);
    const cases = Array.from({ length: 2000 }, (_, i) => {
      const x = normal(), age = normal();
      return { judge: i % 40, court: i % 10, age, x, y: x + age + normal() };
    });
    const model = lm(cases, "y ~ age | court | x ~ factor(judge)");
    for (const clusters of [["judge"], ["court"], ["judge", "court"]]) {
      const fit = model.cluster(...clusters).vcov("CR1").fit();
      assert.match(String(fit), /effective\s+F,\s+under\s+CR1:\s+–/);
      assert.ok(codes(fit).includes("weak-instruments"));
    }
    assert.ok(shown(model.cluster("judge").fit()) < 3);
  });
});

describe("overidentification", () => {
  const model = lm(cigar, "log(sales) ~ log(ndi) | state + year")
    .iv("log(price) ~ log(pimin) + log(pop16)");
  const numbers = ({ statistic, df, p }) => [statistic, df, p];

  it("is Hansen's J by its dense definition, and under iid fixest 0.12.2's Sargan", () => {
    const fit = model.cluster("state").fit();
    assertClose(numbers(fit.overidentification()), [0.0070070065479304, 1, 0.93328870427576], 1e-8);
    assert.match(String(fit), /Hansen's\s+J:\s+0.01\s+on\s+1\s+df,\s+p\s+=\s+0.933/);
    const sargan = model.vcov("iid").fit().overidentification();
    assertClose(numbers(sargan), [0.1314488739334, 1, 0.7169345016182], 1e-8);
  });

  it("rejects an instrument that belongs in the model, with the tail of χ²", () => {
    const data = records.map((row) => ({ ...row, y: row.y + 3 * row.c }));
    const { statistic, df, p } = lm(data, "y ~ a | x + v ~ z1 + z2 + z3 + c").fit()
      .overidentification();
    assert.ok(df === 2 && p < 1e-6);
    assertClose(p, Math.exp(-statistic / 2), 1e-7);
  });

  it("is refused with no spare instrument, or too few clusters", () => {
    const fitOf = (instruments) => lm(records, `y ~ a | x ~ ${instruments}`).cluster("s").fit();
    assert.throws(() => fitOf("z1").overidentification(), refusal("needs-spare-instruments"));
    const many = fitOf("z1 + z2 + z3 + c");
    assert.throws(() => many.overidentification(), refusal("not-positive-definite", /singular/));
    assert.doesNotMatch(String(many), /Hansen/);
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
        for (let b = -8; b < 12; b += 0.53) {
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

  it("is Bonferroni's where an instrument lives in one cluster, and says so", () => {
    const data = records.map((row) => ({ ...row, z2: row.g === 0 ? row.z2 : 0 }));
    const fit = lm(data, "y ~ a | t | x ~ z1 + z2").cluster("g").fit();
    const result = fit.andersonRubin(1.5), expected = literal(data, ["z1", "z2"], 1.5);
    assert.deepEqual([result.method, expected.method], ["Bonferroni", "Bonferroni"]);
    assertClose([result.statistic, result.p], [expected.statistic, expected.p], 1e-8);
    assert.equal(result.intervals.flat().filter(Number.isFinite).length, 2);
    for (const end of result.intervals[0]) {
      assertClose(literal(data, ["z1", "z2"], end).p, 0.05, 1e-6);
    }
    for (const shown of [result, fit]) assert.match(String(shown), /Bonferroni/);
  });

  it("is Bonferroni's with two ways or folds, and its set is what that accepts", () => {
    const cases = [[["g", "t"], {}], [["g"], { inverse: "none", mostExactFolds: 0 }]];
    for (const [clusters, routes] of cases) {
      for (const [seed, instruments] of [[0, "z1"], [1, "z1 + z2"], [2, "z1 + z2"], [3, "z3"]]) {
        withRoutes(routes, () => {
          const data = draw(seed, 1, { rows: 300, clusters: 20, periods: 12 });
          const fit = lm(data, `y ~ a | s | x ~ ${instruments}`).cluster(...clusters).fit();
          const { method, intervals } = fit.andersonRubin();
          assert.equal(method, instruments.length > 2 ? "Bonferroni" : "t");
          for (const end of intervals.flat().filter(Number.isFinite)) {
            assertClose(fit.andersonRubin(end).p, 0.05, 1e-5);
          }
          for (const b of [-50, 0, 1, 1.5, 2, 2.5, 3, 50]) {
            const isInside = intervals.some(([lower, upper]) => lower <= b && b <= upper);
            assert.equal(isInside, fit.andersonRubin(b).p >= 0.05);
          }
        });
      }
    }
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
