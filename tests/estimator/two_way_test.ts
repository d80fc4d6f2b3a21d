import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm, poisson } from "../../mod.ts";
import { assertClose, covariances, refusal } from "../support/close.ts";
import { dataset } from "../support/datasets.ts";
import { panel, seeded } from "../support/panels.ts";
import { slowCalibrated } from "../support/slow_calibrated.ts";
import { dot, groupsOf, pick, slowFit } from "../support/slow_fit.ts";

describe("two-way clusters", () => {
  it("match fixest on Petersen's panel, with CR1 as the default", async () => {
    const fit = lm(await dataset("petersen.csv"), "y ~ x").cluster("firm", "year").fit();
    assertClose(Object.values(fit.se()), [0.0680669526578, 0.0552973906354], 1e-10);
    assert.deepEqual([fit.glance().estimator, fit.glance().clusters, fit.tidy()[1].df], [
      "CR1",
      10,
      9,
    ]);
  });

  it("are V₁ + V₂ − V₁₂ in either order, whatever is absorbed", () => {
    for (const effects of [[], ["g"], ["t"], ["g", "t"], ["unit", "t", "s"], ["s"]]) {
      const model = lm(panel(1, { rows: 200 }), "y ~ a + b").absorb(...effects).weights("w");
      const cr0 = (...clusters) => model.cluster(...clusters).fit().vcov("CR0");
      assertClose(
        cr0("g", "t").to1DArray(),
        cr0("g").add(cr0("t")).sub(cr0("g^t")).to1DArray(),
        1e-10,
      );
      const [one, other] = [model.cluster("g", "t").fit(), model.cluster("t", "g").fit()];
      assertClose(one.vcov().to1DArray(), other.vcov().to1DArray(), 1e-10);
      assertClose(one.leverage(), other.leverage(), 1e-10);
      assertClose(one.leverage().reduce((sum, h) => sum + h), one.glance().parameters, 1e-10);
    }
  });

  it("count effects nested in either way as one parameter", () => {
    const fit = lm(panel(2, { rows: 200 }), "y ~ a + b | g + t").cluster("g", "t").fit();
    assertClose(fit.vcov("CR1").get(0, 0) / fit.vcov("CR0").get(0, 0), 4 / 3 * 199 / 197, 1e-12);
  });

  it("are refused by all that needs one way", async () => {
    const model = lm(panel(3), "y ~ a").cluster("g", "t"),
      fit = model.fit(),
      oneWay = refusal("needs-one-way", /one-way clusters/);
    for (const name of ["LCOC", "LCOC-centered", "HRK", "CR2", "BM", "jackknife", "iid"]) {
      assert.throws(() => fit.se(name), oneWay);
    }
    for (
      const call of [() => model.vcov("CR2").fit(), () => fit.influence("a"), () => fit.bias("a")]
    ) assert.throws(call, oneWay);
    await assert.rejects(fit.bootstrap("a"), oneWay);
    await assert.rejects(fit.simulate("a"), oneWay);
  });
});

/**
 * Each term's test by the definition, from one dense fit for each way. For a model that is not least
 * squares, `records` hold its last linear step.
 */
function slowTwoWay(records, model, ways) {
  const fits = ways.map((cluster) => slowFit(records, { ...model, cluster }));
  const [{ n, p, nested, u, Z, coef }] = fits;
  const cells = groupsOf(records.map((row) => ways.map((way) => row[way]).join()));
  return Z.map((z, j) => {
    const [a, b] = fits.map((fit) => slowCalibrated(fit, z));
    const scores = cells.map((rows) => dot(pick(z, rows), pick(u, rows)));
    const se = Math.sqrt(a.se ** 2 + b.se ** 2 - dot(scores, scores) * n / (n - p - nested.length));
    const parts = (departure) => {
      const under = ({ tail, df }, se) => ({ p: tail(departure / se), df });
      const [both] = [under(a, se), under(b, se)].sort((x, y) => x.p - y.p);
      return [under(a, a.se), under(b, b.se), ...se > 0 ? [both] : []];
    };
    const test = (departure) => parts(departure).sort((x, y) => y.p - x.p)[0];
    const decider = parts(coef[j]).findIndex(({ p }) => p === test(coef[j]).p);
    return { estimate: coef[j], se: Math.max(a.se, b.se, se || 0), test, decider, isBoth: se > 0 };
  });
}

function assertFollows(fit, slow) {
  const rows = fit.tidy("calibrated");
  assert.equal(rows.length, slow.length);
  rows.forEach(({ estimate, se, p, df, lower, upper }, j) => {
    const own = slow[j].test(estimate);
    assertClose([estimate, se, p, df], [slow[j].estimate, slow[j].se, own.p, own.df], 1e-5);
    assertClose([lower, upper].map((end) => slow[j].test(estimate - end).p), [0.05, 0.05], 1e-5);
  });
}

describe("the calibrated test with two-way clusters", () => {
  const records = panel(4, { rows: 70, clusters: 7, periods: 5 }), ways = ["g", "t"];

  // From the dense definition, computed apart from this project.
  const REFERENCE = [
    ["petersen.csv", "y ~ x", "firm", "x", [
      1.0348334394617,
      0.053669128483723,
      1.8656166867388e-10,
      0.92923079975065,
      1.1404360791727,
    ]],
    ["guns.csv", "log(violent) ~ prisoners + log(income) | state + year", "state", "log(income)", [
      0.35171321917141,
      0.27507192065756,
      0.22355540378705,
      -0.23713825619793,
      0.94056469454075,
    ]],
    ["cigar.csv", "log(sales) ~ log(price) + log(ndi)", "state", "log(ndi)", [
      0.58624907368817,
      0.08319652866589,
      3.1015864554696e-8,
      0.41661798647302,
      0.75588016090331,
    ]],
  ];
  for (const [file, formula, unit, term, expected] of REFERENCE) {
    it(`matches the reference on ${file}, in either order`, async () => {
      const model = lm(await dataset(file), formula).vcov("calibrated");
      for (const clusters of [[unit, "year"], ["year", unit]]) {
        const { estimate, se, p, lower, upper } = model.cluster(...clusters).fit().tidy()
          .find((row) => row.term === term);
        assertClose([estimate, se, p, lower, upper], expected, 1e-6);
      }
    });
  }

  it("follows the definition with weights, and effects nested in either way or neither", () => {
    const seen = new Set();
    [[], ["g"], ["t"], ["g", "t"], ["unit", "s"], ["s"]].forEach((effects, seed) => {
      const data = panel(seed, { rows: 70, clusters: 7, periods: 5 });
      const slow = slowTwoWay(data, { x: ["a", "b", "c"], effects, weights: "w" }, ways);
      const model = lm(data, "y ~ a + b + c").absorb(...effects).weights("w");
      assertFollows(model.cluster("g", "t").fit(), slow);
      assertFollows(model.cluster("t", "g").fit(), slow);
      for (const { decider, isBoth } of slow) seen.add(decider).add(isBoth);
    });
    // Each of the three parts gave some p, and V was once not positive.
    assert.deepEqual(seen, new Set([0, 1, 2, true, false]));
  });

  it("follows it with instruments, on the fitted regressor", () => {
    const data = records.map((row) => ({ ...row, x: row.a + row.c + row.y / 4 }));
    const fit = lm(data, "y ~ b | t | x ~ a + c").weights("w").cluster(...ways).fit();
    const left = lm(data, "x ~ b + a + c | t").weights("w").fit().residuals();
    const step = data.map((row, i) => ({
      ...row,
      x: row.x - left[i],
      y: row.y - fit.coef.x * left[i],
    }));
    assertFollows(fit, slowTwoWay(step, { x: ["x", "b"], effects: ["t"], weights: "w" }, ways));
  });

  it("follows it for Poisson, on the last step", () => {
    const data = records.map((row) => ({ ...row, y: Math.ceil(3 * row.b) }));
    const fit = poisson(data, "y ~ a + c | g").cluster(...ways).fit();
    const step = fit.fitted().map((w, i) => ({
      ...data[i],
      w,
      y: Math.log(w) + data[i].y / w - 1,
    }));
    assertFollows(fit, slowTwoWay(step, { x: ["a", "c"], effects: ["g"], weights: "w" }, ways));
  });

  it("follows it with one treated cluster, which a note names, and with a way of two", () => {
    const data = records.map((row) => ({
      ...row,
      d: +(row.g === 1 && row.t > 1),
      half: row.t % 2,
    }));
    const fit = lm(data, "y ~ d + a | g + t").cluster(...ways).fit();
    assertFollows(fit, slowTwoWay(data, { x: ["d", "a"], effects: ways }, ways));
    assert.match(fit.notes.at(-1).message, /"d" cannot be estimated without the cluster "1"/);
    const halves = lm(data, "y ~ a + b").cluster("g", "half").fit();
    assertFollows(halves, slowTwoWay(data, { x: ["a", "b"] }, ["g", "half"]));
  });

  it("is the other way's own test where one way's is undefined", () => {
    const model = lm(records.map((row) => ({ ...row, half: row.t % 2 })), "y ~ half");
    const numbers = (...clusters) => {
      const { se, df, p, lower, upper } = model.cluster(...clusters).fit().tidy("calibrated")[1];
      return [se, df, p, lower, upper];
    };
    assert.ok(Number.isNaN(numbers("half")[0]));
    assertClose([numbers("g", "half"), numbers("half", "g")], [numbers("g"), numbers("g")], 1e-10);
  });

  it("has no answer, and says so, where both are undefined", () => {
    const data = records.map((row) => ({ ...row, i: row.g % 2, j: row.t % 2 }));
    const fit = lm(data, "y ~ i*j").cluster("i", "j").vcov("calibrated").fit();
    assert.ok(fit.tidy().every(({ se, p, df }) => [se, p, df].every(Number.isNaN)));
    assert.match(fit.notes.at(-1).message, /no calibrated test/);
    assert.throws(() => fit.test("i:j"), refusal("undefined-variance"));
  });

  it("has the correlations of V_a + V_b in its matrix", () => {
    const model = lm(records, "y ~ a + b + c | s").vcov("calibrated");
    const sum = model.cluster("g").fit().vcov().add(model.cluster("t").fit().vcov());
    const fit = model.cluster(...ways).fit();
    const ratios = Object.values(fit.se()).map((se, j) => se / Math.sqrt(sum.get(j, j)));
    const expected = sum.mulRowVector(ratios).mulColumnVector(ratios).to2DArray();
    assertClose(fit.vcov().to2DArray(), covariances(expected), 1e-10);
  });

  it("gives test and combine the df of the distribution behind p", () => {
    const fit = lm(records, "y ~ a + b + c").cluster(...ways).vcov("calibrated").fit();
    const moved = records.map((row) => ({ ...row, rest: row.b - row.a }));
    const [, slow] = slowTwoWay(moved, { x: ["a", "rest", "c"] }, ways), sum = fit.combine("a + b");
    assertClose([sum.p, sum.df], Object.values(slow.test(slow.estimate)), 1e-5);
    const freedoms = [0.1, 1, 2, 4, 8, 30].map((t) => {
      const { p, df } = fit.test(`a + b = ${slow.estimate - t * slow.se}`);
      assertClose([p, df], Object.values(slow.test(t * slow.se)), 1e-5);
      return df.toFixed(6);
    });
    assert.equal(new Set(freedoms).size, 2);
  });

  it("has the same df in either order where the parts' p-values tie", () => {
    const [one, other] = [["g", "t"], ["t", "g"]].map((clusters) => {
      const fit = lm(records, "y ~ a").cluster(...clusters).vcov("calibrated").fit();
      return [fit.coef.a, 1e200].map((value) => fit.test(`a = ${value}`).df);
    });
    assertClose(one, other, 1e-10);
  });

  it("tests several hypotheses by Bonferroni's bound", () => {
    const fit = lm(records, "y ~ a + b + c | t").cluster(...ways).vcov("calibrated").fit();
    const [least] = fit.tidy().toSorted((x, y) => x.p - y.p), joint = fit.test("a", "b", "c");
    assert.equal(joint.method, "Bonferroni");
    assertClose([joint.p, joint.statistic, joint.df], [3 * least.p, least.t, least.df], 1e-9);
  });

  it("keeps its size on placebo laws in three states, where CR1 does not", async () => {
    const guns = (await dataset("guns.csv")).toColumns(), states = [...new Set(guns.state)];
    const reps = Number(Deno.env.get("PLACEBO_REPS") ?? 100), { below } = seeded(3);
    const draws = Array.from({ length: reps }, () => {
      const starts = new Map();
      while (starts.size < 3) starts.set(states[below(states.length)], 1983 + below(12));
      const law = guns.state.map((state, i) => Number(guns.year[i] >= starts.get(state)));
      const fit = lm({ ...guns, law }, "log(violent) ~ law | state + year").cluster("state", "year")
        .fit();
      return ["CR1", "calibrated"].map((name) => !(fit.tidy(name)[0].p >= 0.05));
    });
    const [usual, calibrated] = [0, 1].map((j) => draws.filter((draw) => draw[j]).length / reps);
    console.log(`two-way sizes: CR1 ${usual}, calibrated ${calibrated}`);
    const most = 0.05 + 3 * Math.sqrt(0.05 * 0.95 / reps);
    assert.ok(calibrated < most && usual > most, `${calibrated}, ${usual}`);
  });
});
