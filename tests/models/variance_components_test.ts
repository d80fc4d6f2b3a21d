import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { describe, it } from "node:test";
import { Matrix } from "../../lib/numeric/ml_matrix.ts";
import { Random } from "../../lib/numeric/random.ts";
import { withRoutes } from "../../lib/plan.ts";
import { lm, logit, poisson, readData, scanData } from "../../mod.ts";
import { careers } from "../../tools/bench/designs.ts";
import { assertClose, EXPECT_NAN, onScale, refusal } from "../support/close.ts";
import { dataset } from "../support/datasets.ts";
import { groupsOf, pseudoPower, sum, times } from "../support/slow_fit.ts";

const PARTS = ["first", "second", "covariance"];
const CLUSTERS = [undefined, "worker", "worker^firm"];
const plugIns = (result) => PARTS.map((part) => result[part].plugIn);
const estimates = (result) => PARTS.map((part) => result[part].estimate);
const codes = ({ notes }) => notes.map(({ code }) => code);
const distinct = (rows, key) => [...new Set(rows.map((row) => row[key]))];
const clustered = (model, cluster) => cluster ? model.cluster(cluster) : model;
const decompose = (data, cluster, formula = "y ~ 1 | worker + firm") =>
  clustered(lm(data, formula), cluster).varianceComponents("worker", "firm");

function network(seed, { workers = 14, firms = 4, years = 4, mobility = 0.6 } = {}) {
  const random = new Random(seed), draw = () => Math.floor(firms * random.uniform()), rows = [];
  for (let worker = 0; worker < workers; worker++) {
    const skill = random.normal();
    for (let year = 0, firm = draw(); year < years; year++) {
      if (random.uniform() < mobility) firm = draw();
      const x = random.normal(), y = 5 + skill + Math.sin(firm) + x + year + random.normal();
      rows.push({ id: rows.length, worker, firm, year, x, y, w: 0.5 + 2 * random.uniform() });
    }
  }
  return rows;
}

function covariance(x, y, w = x.map(() => 1)) {
  const mean = (values) => sum(values.map((value, i) => w[i] * value)) / sum(w);
  return mean(x.map((value, i) => value * y[i])) - mean(x) * mean(y);
}

/** The definition, with dense matrices, for `y ~ x | worker + firm + year` under weights. */
function denseComponents(rows, cluster) {
  const w = rows.map((row) => row.w), roots = w.map(Math.sqrt);
  const dummies = (key) => distinct(rows, key).map((level) => rows.map((r) => +(r[key] === level)));
  const columns = (list) => new Matrix(list).transpose();
  const fitter = (list) => {
    const weighted = new Matrix(list).mulRowVector(w);
    return pseudoPower(weighted.mmul(columns(list)), -1).mmul(weighted);
  };
  const [workers, firms] = ["worker", "firm"].map(dummies), both = [...workers, ...firms];
  const known = [rows.map(({ x }) => x), ...dummies("year")];
  const slopes = times(fitter([...known, ...both]), rows.map(({ y }) => y)).slice(0, known.length);
  const net = times(columns(known), slopes).map((part, i) => rows[i].y - part);
  const y = net.map((value) => value - sum(net.map((each, i) => w[i] * each)) / sum(w));

  const fit = fitter(both), hat = columns(both).mmul(fit);
  const M = Matrix.eye(rows.length).sub(hat).mulColumnVector(roots).divRowVector(roots);
  const effects = (values) => {
    const found = times(fit, values), alpha = found.splice(0, workers.length);
    return [times(columns(workers), alpha), times(columns(firms), found)];
  };
  const moments = (own, shift) =>
    [[0, 0], [1, 1], [0, 1]].map(([e, f]) => covariance(own[e], shift[f], w));
  const plugIn = moments(effects(y), effects(y)), estimate = [...plugIn];
  const u = times(M, y.map((value, i) => roots[i] * value));
  const keyOf = (row) => String((cluster ?? "id").split("^").map((key) => row[key]));
  for (const g of groupsOf(rows.map(keyOf))) {
    const alone = (values) => effects(rows.map((_, i) => values[g.indexOf(i)] ?? 0));
    const e = times(pseudoPower(M.selection(g, g), -1), g.map((i) => u[i])).map((value, k) =>
      value / roots[g[k]]
    );
    moments(alone(g.map((i) => y[i])), alone(e)).forEach((bias, k) => estimate[k] -= bias);
  }
  return { plugIn, estimate };
}

describe("variance components", () => {
  it("match their dense definition, with weights, a regressor and a third effect", async () => {
    const designs = [{}, { mobility: 1, firms: 6 }, { workers: 5, firms: 9, years: 10 }];
    for (const [seed, design] of designs.entries()) {
      for (const cluster of CLUSTERS) {
        const rows = network(seed, design);
        const model = clustered(lm(rows, "y ~ x | firm + year + worker").weights("w"), cluster);
        const result = await model.varianceComponents("worker", "firm");
        const used = result.rows.map((i) => rows[i]);
        const { plugIn, estimate } = denseComponents(used, cluster);
        const hasStayer = [...Map.groupBy(used, (row) => row.worker).values()]
          .some((own) => distinct(own, "firm").length === 1);
        const isUndefined = cluster === "worker" || (cluster !== undefined && hasStayer);
        const correlation = ([a, b, c]) => a > 0 && b > 0 ? c / Math.sqrt(a * b) : EXPECT_NAN;
        assertClose(
          [plugIns(result), result.correlation.plugIn],
          [plugIn, correlation(plugIn)],
          1e-8,
        );
        assertClose(
          [estimates(result), result.correlation.estimate],
          isUndefined
            ? [EXPECT_NAN, estimate.slice(1), EXPECT_NAN]
            : [estimate, correlation(estimate)],
          1e-8,
        );
        assert.equal(codes(result).includes("undefined-component"), isUndefined);
      }
    }
  });

  // The estimate is quadratic in y, so errors Σ_k ε_k·v_k add to its mean the sum of its values at
  // each v_k. These variances leave ȳ independent of the residuals, so centering adds nothing.
  it("are unbiased under uneven and clustered errors, where the plug-in is not", async () => {
    const rows = network(3), pairs = Map.groupBy(rows, (row) => `${row.worker} ${row.firm}`);
    const uneven = rows.map((one) => (row) =>
      row === one ? Math.sqrt(1 + row.worker + row.firm) : 0
    );
    const shocks = {
      "worker": distinct(rows, "worker").map((i) => (r) => r.worker === i ? i * (r.year - 1.5) : 0),
      "worker^firm": [...pairs.values()].map((own) => (r) => own.includes(r) / own.length ** 0.5),
    };
    for (const cluster of CLUSTERS) {
      const results = [];
      for (const v of [...uneven, ...shocks[cluster] ?? []]) {
        results.push(await decompose(rows.map((row) => ({ ...row, y: v(row) })), cluster));
      }
      for (const part of cluster ? PARTS.slice(1) : PARTS) {
        const bias = (key) => sum(results.map((result) => result[part][key]));
        assert.ok(Math.abs(bias("plugIn")) > 0.1);
        assertClose(bias("estimate"), onScale(0, 1), 1e-10, `${part} by ${cluster}`);
      }
    }
  });

  it("recover the firms' true variance in careers, exactly and by folds", async () => {
    const { columns, firmEffects } = careers({ workers: 10_000, firms: 1500 });
    for (const cluster of CLUSTERS) {
      const run = () => decompose(columns, cluster, "wage ~ tenure + union | worker + firm + year");
      const { rows, second } = await run(),
        byFolds = await withRoutes({ leavingOut: "folds" }, run);
      const truth = rows.map((row) => firmEffects[columns.firm[row]]);
      assertClose(second.estimate, covariance(truth, truth), 0.1);
      assert.ok(second.plugIn > 1.15 * covariance(truth, truth));
      assert.notEqual(byFolds.second.estimate, second.estimate);
      assertClose(byFolds.second.estimate, second.estimate, 0.01);
    }
  });

  // From the dense definition, worked out apart from this library.
  it("match reference values on lectures.csv", async () => {
    const model = lm(await dataset("lectures.csv"), "rating ~ service | student + lecturer");
    const result = await model.varianceComponents("student", "lecturer");
    assert.deepEqual([result.n, result.levels], [73416, [2967, 1128]]);
    assertClose(plugIns(result), [0.17390961636239, 0.32609489036085, -0.017038067624709], 1e-6);
    assertClose(estimates(result), [0.11627882453861, 0.3036354715832, -0.01554383420311], 1e-6);
    assertClose(
      estimates(await model.cluster("student").varianceComponents("student", "lecturer")),
      [EXPECT_NAN, 0.30339659696635, -0.015343821771905],
      1e-6,
    );
  });

  const veneto = `${process.env.LEAVEOUT_DATA}/veneto.csv`;
  it(
    "give LeaveOutTwoWay's sample and figures (needs veneto.csv in LEAVEOUT_DATA)",
    { skip: !existsSync(veneto) },
    async () => {
      const data = await readData(veneto);
      for (const cluster of CLUSTERS) {
        const result = await decompose(data, cluster, "wage ~ 1 | worker + firm");
        assert.deepEqual([result.n, result.levels], [56044, [28022, 1684]]);
        assert.match(result.toMarkdown(), /6,414 movers, or 3\.8 for each/);
        assertClose(plugIns(result), [0.10354, 0.019821, -0.0039091], 5e-5);
        const exact = [
          cluster ? EXPECT_NAN : 0.085231655081316,
          0.010288590567643,
          0.0046146643267353,
        ];
        assertClose(estimates(result), exact, 1e-6);
        // The vignette's are by 200 random projections.
        if (!cluster) assertClose(estimates(result), [0.085005, 0.010218, 0.0047795], 0.04);
      }
    },
  );
});

describe("variance components past 2,000 levels", () => {
  const rows = network(1, { workers: 2100, firms: 60, years: 3, mobility: 0.9 })
    .map((row) => ({ ...row, y: Math.round(row.y) }));
  const model = (data) => lm(data, "y ~ factor(year) | worker + firm");
  const numbers = (result) => [...PARTS, "correlation"].map((part) => result[part]);

  it("are within their simulation error of the exact ones, in the other order", async () => {
    const movers = [...Map.groupBy(rows, (row) => row.worker).values()]
      .filter((own) => distinct(own, "firm").length === 3).flat();
    const data = [
      ...movers,
      ...movers.map((row) => ({ ...row, worker: -1 - row.worker, y: row.x })),
    ];
    for (const cluster of [undefined, "worker^firm"]) {
      const both = clustered(model(data).weights("w"), cluster);
      const exact = await both.varianceComponents("worker", "firm");
      const drawn = await both.varianceComponents("firm", "worker");
      assert.deepEqual([exact.second.simulationError, codes(exact)], [undefined, []]);
      assert.deepEqual(codes(drawn), ["approximate-components"]);
      assert.match(String(drawn), /Simulation error/);
      numbers({ ...drawn, first: drawn.second, second: drawn.first }).forEach((part, k) => {
        const { plugIn, estimate } = numbers(exact)[k];
        assertClose(part.plugIn, plugIn, 1e-8);
        assert.ok(Math.abs(part.estimate - estimate) < 3 * part.simulationError);
        assert.ok(part.simulationError < 0.02);
      });
    }
  });

  it("follow the seed, and never the order of rows", async () => {
    const data = network(1, { workers: 4000, firms: 2200, years: 6, mobility: 0.6 })
      .map((row) => ({ ...row, year: row.year % 3, y: Math.round(row.x) }));
    const reversed = data.toReversed();
    for (const cluster of CLUSTERS) {
      const run = (rows, seed) =>
        clustered(model(rows), cluster).varianceComponents("worker", "firm", { seed });
      const result = await run(data), again = await run(reversed, 1);
      assert.ok(result.second.simulationError > 0);
      assert.deepEqual(numbers(again), numbers(result));
      assert.deepEqual(again.rows.map((i) => reversed[i].id).reverse(), result.rows);
      if (!cluster) assert.notEqual((await run(data, 2)).second.estimate, result.second.estimate);
    }
  });
});

describe("the sample of variance components", () => {
  /** The connected set with most rows, and among equals the one with the first worker. */
  function largestSet(rows) {
    const sets = distinct(rows, "worker").map((worker) => {
      let set = rows.filter((row) => row.worker === worker);
      for (let size = 0; size < set.length;) {
        size = set.length;
        set = rows.filter((r) => set.some((s) => s.worker === r.worker || s.firm === r.firm));
      }
      return set;
    });
    return sets.reduce((best, set) => set.length > best.length ? set : best, []);
  }

  function slowSample(rows) {
    const isAlone = (row) =>
      ["worker", "firm"].some((key) =>
        rows.filter((other) => other[key] === row[key]).length === 1
      );
    if (rows.some(isAlone)) return slowSample(rows.filter((row) => !isAlone(row)));
    const set = largestSet(rows), firms = distinct(set, "firm").length;
    const kept = set.filter(({ worker }) => {
      const rest = set.filter((row) => row.worker !== worker);
      return distinct(largestSet(rest), "firm").length === firms;
    });
    return kept.length === rows.length ? rows : slowSample(kept);
  }

  it("is what removing each worker in turn finds, and every lost row is counted", async () => {
    let found = 0;
    for (let seed = 0; seed < 12; seed++) {
      const rows = network(seed, { workers: 16, firms: 10, years: 3, mobility: 0.7 });
      const wanted = slowSample(rows);
      if (distinct(wanted, "firm").length < 2) {
        await assert.rejects(decompose(rows), refusal("no-movers"));
        continue;
      }
      const result = await decompose(rows);
      assert.deepEqual(result.rows, wanted.map(({ id }) => id));
      const losses = String(result.notes.find(({ code }) => code === "leave-out-sample")?.message);
      const counts = [...losses.matchAll(/(\d+) (singleton )?row/g)].map(([, count]) => +count);
      assert.equal(sum(counts), rows.length - result.n);
      if (losses.includes("would disconnect")) found++;
    }
    assert.ok(found >= 3);
  });
});

describe("what variance components say", () => {
  const rows = network(3), model = lm(rows, "y ~ x | worker + firm");

  it("is a table of estimates and shares, whose exports leave out advice", async () => {
    const result = await model.cluster("worker").varianceComponents("worker", "firm");
    const y = rows.map((row) => row.y), { plugIn, estimate } = result.second;
    const cells = [plugIn, estimate].flatMap((value) => [
      value.toFixed(4),
      `${(100 * value / covariance(y, y)).toFixed(1)}%`,
    ]);
    assert.match(String(result), new RegExp(`Variance of firm +${cells.join(" +")}`));
    assert.match(String(result), /keep\s+only\s+the\s+movers/);
    for (const text of [result.toHtml(), result.toLatex(), result.toMarkdown()]) {
      assert.ok(text.includes("is undefined") && !text.includes("keep only"));
    }
    assert.deepEqual(Object.keys(result), [
      "n",
      "levels",
      "rows",
      ...PARTS,
      "correlation",
      "notes",
    ]);
  });

  it("keeps a negative estimate, and notes it and what was dropped", async () => {
    const residuals = lm(rows, "y ~ 1 | worker + firm").fit().residuals();
    const noise = rows.map((row, i) => ({ ...row, y: residuals[i], odd: row.worker % 2 }));
    const result = await decompose(
      [...noise, { ...noise[0], y: NaN }],
      undefined,
      "y ~ odd | worker + firm",
    );
    assert.ok(result.second.estimate < 0 && Number.isNaN(result.correlation.estimate));
    assert.match(String(result), /Dropped 1 row[^]*"odd"[^]*"firm" is negative[^]*more\s+movers/);
  });

  it("needs no regressor, and knows pairs and an offset by their values", async () => {
    const named = rows.map((row) => ({
      ...row,
      job: `${row.firm}/${row.worker}`,
      net: row.y - row.x,
    }));
    const base = lm(named).absorb("worker", "firm");
    assertClose(
      estimates(await base.y("y").offset("x").cluster("job").varianceComponents("worker", "firm"))
        .slice(1),
      estimates(await decompose(named, "firm^worker", "net ~ 1 | worker + firm")).slice(1),
      1e-10,
    );
  });

  it("is a refusal that names what works, where there is no theory", async () => {
    const formula = "I(y > 6) ~ 1 | worker + firm";
    const scan = await scanData(new URL("../../notebooks/data/guns.csv", import.meta.url));
    const refused = [
      [poisson(rows, formula), "needs-least-squares", /Use lm/],
      [logit(rows, formula), "needs-least-squares", /Use lm/],
      [model.iv("w ~ year"), "needs-least-squares", /no instruments/],
      [lm(scan, "violent ~ 1 | state + year"), "needs-rows", /readData/],
      [lm(rows, "y ~ 1 | worker[year] + firm"), "needs-plain-effects", /no slopes on "worker"/],
      [model.absorb("firm^year"), "unidentified-effects", /cannot tell "firm" from "firm\^year"/],
      ...[["firm"], ["year"], ["id"], ["worker^year"], ["worker", "firm"]].map((
        clusters,
      ) => [
        model.cluster(...clusters),
        "needs-other-clusters",
        /"worker", by the pairs "worker\^firm"/,
      ]),
      [lm(rows, "y ~ x | worker"), "bad-argument", /two effects/],
      [lm(rows, "y ~ x | worker + year"), "bad-argument", /no effect "firm"/],
      [model.where("firm == 1"), "no-movers", /No two levels of "firm"/],
    ];
    for (const [each, code, pattern] of refused) {
      await assert.rejects(each.varianceComponents("worker", "firm"), refusal(code, pattern));
    }
    for (
      const given of [[], ["firm"], ["firm", "firm"], ["worker", "firm", { seed: 0.5 }], [
        "worker",
        "firm",
        { reps: 9 },
      ]]
    ) {
      await assert.rejects(model.varianceComponents(...given), refusal("bad-argument"));
    }
  });
});
