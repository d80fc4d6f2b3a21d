import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Random } from "../../lib/numeric/random.ts";
import { lm } from "../../mod.ts";
import { refusal } from "../support/close.ts";
import { panel } from "../support/panels.ts";

const SIGNS = [-1, 1],
  WEBB = [1.5, 1, 0.5].flatMap((square) => [-Math.sqrt(square), Math.sqrt(square)]);

const everyDraw = (support, clusters) =>
  clusters === 0
    ? [[]]
    : everyDraw(support, clusters - 1).flatMap((rest) =>
      support.map((weight) => [...rest, weight])
    );

const modelOn = (records, effects) =>
  lm(records).absorb(...effects).controls("b").cluster("g").weights("w").vcov("CR1");

/** The p-value for c = value, by fitting the restricted model and refitting on each draw. */
function refittedP(records, effects, draws, value) {
  const shifted = records.map((row) => ({ ...row, y: row.y - value * row.c }));
  const restricted = modelOn(shifted, effects).y("y").x("a").fit(),
    [fitted, residuals] = [restricted.fitted(), restricted.residuals()];
  const order = restricted.influence("a").map(({ cluster }) => Number(cluster));
  const t = (rows) => Math.abs(modelOn(rows, effects).y("y").x("a", "c").fit().tidy().at(-1).t),
    observed = t(shifted);
  const redrawn = (weights) =>
    shifted.map((row, i) => ({
      ...row,
      y: fitted[i] + weights[order.indexOf(row.g)] * residuals[i],
    }));
  return draws.filter((weights) => t(redrawn(weights)) >= observed * (1 - 1e-10)).length /
    draws.length;
}

async function assertMatchesRefits(records, effects, draws, options) {
  const result = await modelOn(records, effects).y("y").x("a", "c").level(0.8).fit().bootstrap(
    "c",
    options,
  );
  assert.equal(result.reps, draws.length);
  assert.equal(result.p, refittedP(records, effects, draws, 0));
  for (const end of [result.lower, result.upper]) {
    const nudge = 1e-5 * (end - result.estimate);
    assert.ok(refittedP(records, effects, draws, end - nudge) > 0.2);
    assert.ok(refittedP(records, effects, draws, end + nudge) <= 0.2);
  }
  return result;
}

describe("the wild bootstrap", () => {
  for (const effects of [[], ["t"], ["g", "t"], ["t", "s"]]) {
    it(`equals refits on every sign pattern, absorbing [${effects}]`, async () => {
      const result = await assertMatchesRefits(
        panel(1, { rows: 60, clusters: 6 }),
        effects,
        everyDraw(SIGNS, 6),
        {},
      );
      assert.ok(result.enumerated);
    });
  }

  it("equals refits on every draw of Webb's weights", async () => {
    await assertMatchesRefits(panel(2, { rows: 40, clusters: 3 }), ["g", "t"], everyDraw(WEBB, 3), {
      weights: "webb",
    });
  });

  it("equals refits on the same random weights, with many clusters", async () => {
    const random = new Random(5),
      records = panel(3, { rows: 240 }).map((row) => ({ ...row, g: row.id % 60 }));
    const draws = Array.from(
      { length: 49 },
      () => Array.from({ length: 60 }, () => WEBB[Math.floor(6 * random.uniform())]),
    );
    const result = await assertMatchesRefits(records, ["g", "t"], draws, {
      reps: 49,
      seed: 5,
      weights: "webb",
    });
    assert.ok(!result.enumerated);
  });

  it("gives one result for one seed", async () => {
    const fit = lm(panel(4, { rows: 200, clusters: 20 }), "y ~ c").cluster("g").fit();
    const run = (seed) => fit.bootstrap("c", { reps: 2500, seed });
    assert.deepEqual(await run(1), await run(1));
    assert.notEqual((await run(1)).lower, (await run(2)).lower);
  });

  it("has an unbounded interval where too few clusters allow no rejection", async () => {
    const { lower, upper, p } = await lm(panel(5, { clusters: 4 }), "y ~ a").cluster("g").fit()
      .bootstrap("a");
    assert.deepEqual([lower, upper, p >= 2 / 16], [-Infinity, Infinity, true]);
  });

  it("refuses bad arguments", async () => {
    const fit = lm(panel(6), "y ~ a").cluster("g").fit();
    await assert.rejects(fit.bootstrap("z"), refusal("unknown-term"));
    for (
      const options of [{ reps: 0 }, { reps: 1.5 }, { seed: "x" }, { weights: "normal" }, {
        rep: 9,
      }, 99]
    ) {
      await assert.rejects(fit.bootstrap("a", options), refusal("bad-argument"));
    }
    await assert.rejects(
      lm(panel(6), "y ~ factor(g)").cluster("g").fit().bootstrap("g::1"),
      refusal("undefined-variance"),
    );
  });
});
