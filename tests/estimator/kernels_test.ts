import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { compare, lm, logit, poisson, scanData } from "../../mod.ts";
import { assertClose, covariances, refusal } from "../support/close.ts";
import { dataset } from "../support/datasets.ts";
import { seeded } from "../support/panels.ts";
import { slowFit } from "../support/slow_fit.ts";

const cigar = await dataset("cigar.csv"), quakes = await dataset("quakes.csv");
const conley = (km) => ["Conley", { km, latitude: "lat", longitude: "long" }];
const codes = ({ notes }) => notes.map(({ code }) => code);
const DEGREE = Math.PI / 180;

/** Shuffled, with gaps, years two apart, and a year that no unit has. Each unit has one place. */
function gappedPanel(seed) {
  const { uniform, normal } = seeded(seed);
  return Array.from({ length: 6 * 18 }, (_, i) => {
    const unit = i % 6,
      period = Math.floor(i / 6),
      [a, b, c, e] = Array.from({ length: 4 }, normal);
    const place = { lat: 40 + unit % 3, long: unit }, y = a - b + Math.sin(period) + e;
    return {
      unit,
      period,
      year: 1980 + 2 * period,
      ...place,
      y,
      a,
      b,
      c,
      x: a + c + e,
      w: 1 + uniform(),
    };
  }).filter(({ period }) => period !== 7 && uniform() < 0.8).sort((p, q) => p.w - q.w);
}

function haversine(p, q) {
  const half = (degrees) => Math.sin(degrees * DEGREE / 2) ** 2;
  const across = Math.cos(p.lat * DEGREE) * Math.cos(q.lat * DEGREE) * half(p.long - q.long);
  return 2 * 6371 * Math.asin(Math.min(1, Math.sqrt(half(p.lat - q.lat) + across)));
}

/** The definition, over every pair of rows. */
function slowKernel(records, model, [name, { lags, km }]) {
  const { n, p, Z, u } = slowFit(records, model),
    T = new Set(records.map((row) => row.period)).size;
  const weight = (a, b) =>
    name === "Conley" ? Number(haversine(a, b) <= km) : (name === "DK" || a.unit === b.unit) *
      Math.max(0, 1 - Math.abs(a.period - b.period) / (lags + 1));
  const weights = records.map((a) => records.map((b) => weight(a, b)));
  const factor = (name === "Conley" ? 1 : T / (T - 1)) * (n - 1) / (n - p);
  const entry = (z, v) =>
    weights.reduce(
      (sum, row, i) => row.reduce((sum, w, j) => sum + w * z[i] * u[i] * v[j] * u[j], sum),
      0,
    );
  return covariances(Z.map((z) => Z.map((v) => factor * entry(z, v))));
}

describe("Newey-West, Driscoll-Kraay and Conley errors", () => {
  const records = gappedPanel(1), KERNELS = [["NW", { lags: 3 }], ["DK", { lags: 2 }], conley(150)];
  const under = (model, kernel) => model.panel("unit", "year").vcov(...kernel).fit();

  it("match fixest 0.12.2 on cigarettes, and the dense definition on earthquakes", () => {
    const demand = lm(cigar, "log(sales) ~ log(price) + log(ndi)").panel("state", "year");
    for (
      const [model, term, expected] of [
        [demand.absorb("state").vcov("DK", { lags: 3 }), "log(price)", [
          -0.69996257721902,
          0.040079704708041,
          6.2493575419166e-17,
        ]],
        [demand.vcov("NW", { lags: 2 }), "log(ndi)", [
          0.58624907368949,
          0.038344710218212,
          2.0513953736544e-15,
        ]],
        [lm(quakes, "depth ~ mag").vcov(...conley(100)), "mag", [
          -123.42092103951,
          19.197401979272,
          1.9870059027867e-10,
        ]],
      ]
    ) {
      const { estimate, se, p } = model.fit().tidy().find((row) => row.term === term);
      assertClose([estimate, se, p], expected, 1e-6);
      assert.deepEqual(model.fit().notes, []);
    }
  });

  for (const kernel of KERNELS) {
    const follows = (fit, step, model) =>
      assertClose(
        fit.vcov().to2DArray(),
        slowKernel(step, { weights: "w", ...model }, kernel),
        1e-6,
      );

    it(`${kernel[0]} follows the definition with gaps, weights and effects, in any order`, () => {
      for (const effects of [[], ["unit"], ["unit", "period"]]) {
        for (const data of [records, records.toReversed()]) {
          const model = lm(data, "y ~ a + b").absorb(...effects).weights("w");
          follows(under(model, kernel), records, { x: ["a", "b"], effects });
        }
      }
    });

    it(`${kernel[0]} follows it with instruments, in both stages and the effective F`, () => {
      const fit = under(lm(records, "y ~ b | unit | x ~ c").weights("w"), kernel);
      const first = fit.firstStage(), left = first.residuals(), effects = ["unit"];
      const step = records.map((row, i) => ({
        ...row,
        x: row.x - left[i],
        y: row.y - fit.coef.x * left[i],
      }));
      follows(fit, step, { x: ["x", "b"], effects });
      follows(first, records, { y: "x", x: ["c", "b"], effects });
      follows(fit.reducedForm(), records, { x: ["c", "b"], effects });
      const [, shown] = /effective F, under \w+ \(\d+ \w+\): ([\d.]+)/.exec(
        String(fit).replace(/\s+/g, " "),
      );
      assertClose(Number(shown), first.tidy()[0].t ** 2, 2e-3);
    });

    it(`${kernel[0]} follows it for Poisson and logit, on the last step`, () => {
      for (
        const [family, outcome, link, variance] of [
          [poisson, (y) => Math.ceil(Math.abs(y)), Math.log, (mean) => mean],
          [
            logit,
            (y) => Number(y > 0),
            (mean) => Math.log(mean / (1 - mean)),
            (mean) => mean * (1 - mean),
          ],
        ]
      ) {
        const data = records.map((row) => ({ ...row, y: outcome(row.y) }));
        const fit = under(family(data, "y ~ a + c | unit"), kernel);
        const step = fit.fitted().map((mean, i) => {
          const row = data[fit.rows[i]], w = variance(mean);
          return { ...row, w, y: link(mean) + (row.y - mean) / w };
        });
        follows(fit, step, { x: ["a", "c"], effects: ["unit"] });
      }
    });
  }

  it("count lags in the steps of the data as given, and periods in the rows used", () => {
    const even = records.filter(({ period }) => period % 2 === 0);
    const fit = under(lm(records, "y ~ a").where((row) => row.period % 2 === 0), KERNELS[1]);
    assertClose(fit.vcov().to2DArray(), slowKernel(even, { x: ["a"] }, KERNELS[1]), 1e-9);
    assert.equal(fit.tidy()[0].df, 8);
    assert.deepEqual(codes(fit), ["filtered", "time-step", "time-gap", "few-periods"]);
    const lagged = under(lm(records, "y ~ l(a)"), KERNELS[0]);
    lagged.se("DK");
    assert.equal(codes(lagged).filter((code) => code === "time-gap").length, 1);
  });

  it("take a single series, with lags in its formula, and no made-up unit", () => {
    const series = records.filter(({ unit }) => unit === 2),
      model = lm(series, "y ~ a").panel("year");
    for (const name of ["NW", "DK"]) {
      const expected = slowKernel(series, { x: ["a"] }, [name, { lags: 2 }]);
      assertClose(model.vcov(name, { lags: 2 }).fit().vcov().to2DArray(), expected, 1e-9);
    }
    const dynamic = lm(series, "y ~ l(y) + factor(period > 8)"), fit = dynamic.panel("year").fit();
    assert.deepEqual(fit.coef, dynamic.panel("unit", "year").fit().coef);
    assert.deepEqual(fit.predict(series), dynamic.panel("unit", "year").fit().predict(series));
    assert.ok(!codes(fit).includes("nickell-bias"));
    assert.throws(
      () => lm(records, "y ~ a").panel("year").fit(),
      refusal("repeated-time", /name the unit/),
    );
  });

  it("default to ⌊T^¼⌋ lags, or the model's, wherever they are named", () => {
    const model = lm(cigar, "log(sales) ~ log(price) + log(ndi) | state").panel("state", "year");
    const three = model.vcov("DK", { lags: 3 }), fit = three.fit();
    assert.deepEqual(model.fit().se("DK"), model.vcov("DK", { lags: 2 }).fit().se());
    assert.deepEqual(fit.se("NW"), model.vcov("NW", { lags: 3 }).fit().se());
    assert.deepEqual(three.vcov("DK").fit().se(), model.fit().se("DK"));
    for (const [last, lags] of [[77, "1 lag"], [78, "2 lags"]]) {
      assert.ok(String(model.where(`year <= ${last}`).vcov("NW").fit()).includes(`NW (${lags})`));
    }
    const chart = JSON.stringify(fit.coefPlot("DK", "HC1").spec);
    for (
      const shown of [fit, fit.tidy(), fit.glance(), fit.test("log(ndi)"), compare([three]), chart]
    ) {
      assert.match(String(shown), /DK \(3 lags\)/);
    }
    assert.match(
      String(compare([model], { se: ["NW", "DK"] })),
      /NW \(2 lags\).*\n.*DK \(2 lags\)/,
    );
    const V = fit.vcov(), sum = fit.combine("log(price) + log(ndi)");
    assertClose([sum.se ** 2, sum.df], [V.sum(), 29], 1e-9);
    const joint = fit.test("log(price)", "log(ndi)");
    assert.deepEqual([joint.method, joint.df], ["F", 29]);
    assert.match(String(joint), /With few periods/);
    assert.match(
      lm(quakes, "depth ~ mag").vcov(...conley(1500)).fit().toLatex(),
      /Conley \(1,500 km\)/,
    );
  });

  it("weight Hansen's J, which with no lags is that of independent rows", () => {
    const model = lm(records, "y ~ b | x ~ a + c"), J = (fit) => fit.overidentification().statistic;
    assertClose(J(under(model, ["NW", { lags: 0 }])), J(model.fit()), 1e-9);
    assertClose(J(under(model, ["DK", { lags: 0 }])), J(model.cluster("year").fit()), 1e-9);
    assertClose(J(under(model, conley(1))), J(model.cluster("unit").fit()), 1e-9);
  });

  it("find Conley's pairs across the date line, past 180 degrees, at the poles and worldwide", () => {
    const { uniform, normal } = seeded(2),
      around = (middle, half) => middle + half * (2 * uniform() - 1);
    for (
      const [place, distances] of [
        [() => [around(-20, 3), around(180, 3) - 360 * (uniform() < 0.5)], [50, 300]],
        [() => [around(50, 3), (around(0, 3) + 360 * (uniform() < 0.5) + 360) % 720 % 360], [
          50,
          300,
        ]],
        [() => [Math.min(90, around(88, 3)), around(0, 180)], [30, 200, 500]],
        [() => [Math.max(-90, around(-88, 3)), around(0, 360)], [30, 200, 500]],
        [() => [around(0, 90), around(0, 180)], [2000, 9000, 15000, 19500]],
        [() => [Math.round(around(0, 2)), [-360, -180, 0, 180, 360][Math.floor(5 * uniform())]], [
          1,
          120,
        ]],
      ]
    ) {
      const data = Array.from({ length: 120 }, place).map(([lat, long]) => ({
        lat,
        long,
        a: normal(),
        y: normal(),
      }));
      for (const kernel of distances.map(conley)) {
        const fit = lm(data, "y ~ a").vcov(...kernel).fit();
        assertClose(fit.vcov().to2DArray(), slowKernel(data, { x: ["a"] }, kernel), 1e-8);
      }
    }
  });

  it("keep a negative variance, and give no test from it or from rounding", () => {
    const line = Array.from({ length: 30 }, (_, i) => ({ lat: 0, long: i, y: i % 2 }));
    const fit = lm(line, "y ~ 1").vcov(...conley(6371 * DEGREE)).fit();
    assertClose(fit.vcov().get(0, 0), (30 - 2 * 29) / 4 / 900, 1e-12);
    assert.ok(Number.isNaN(fit.tidy()[0].p));
    assert.deepEqual(codes(fit), ["few-places", "negative-variance"]);
    assert.doesNotMatch(fit.notes[1].message, /calibrated/);
    assert.throws(
      () => fit.test("(Intercept)"),
      refusal("not-positive-definite", /another distance/),
    );
    const whole = lm(quakes, "depth ~ mag").vcov(...conley(30000)).fit();
    const yearly = under(lm(records, "y ~ factor(period)"), KERNELS[1]);
    for (const fit of [whole, yearly]) {
      assert.ok(
        Object.values(fit.se()).every(Number.isNaN) && codes(fit).includes("rounding-variance"),
      );
    }
  });

  it("are called too small for a coefficient that rests on one row", () => {
    const fit = under(
      lm(records.map((row, i) => ({ ...row, d: i === 5 })), "y ~ d + a"),
      KERNELS[0],
    );
    assert.match(fit.notes.at(-1).message, /position 5.* NW .*far too small/);
  });

  it("warn where the periods or the far-apart places are few", () => {
    const demand = lm(cigar, "log(sales) ~ log(price)").panel("state", "year");
    const warns = (model) => codes(model.fit()).some((code) => code.startsWith("few-"));
    assert.deepEqual(
      [
        demand.vcov("DK"),
        demand.vcov("NW", { lags: 29 }),
        demand.vcov("DK", { lags: 10 }),
        demand.where("year < 75").vcov("NW"),
        lm(quakes, "depth ~ mag").vcov(...conley(500)),
      ].map(warns),
      [false, false, true, true, true],
    );
    assert.match(String(compare([demand.where("year < 70")], { se: "DK" })), /only 7 periods/);
  });

  it("refuse bad options at once", () => {
    const model = lm(records, "y ~ a"), [, place] = conley(100);
    for (
      const kernel of [
        ...[-1, 1.5, "2", NaN, null].map((lags) => ["NW", { lags }]),
        ...[0, -1, "100", Infinity, undefined].map((km) => ["Conley", { ...place, km }]),
        ["DK", 3],
        ["DK", null],
        ["DK", { lag: 3 }],
        ["DK", place],
        ["Conley"],
        ["CR1", { lags: 2 }],
        ["Conley", { ...place, longitude: "lat" }],
        ["Conley", { ...place, lags: 1 }],
      ]
    ) assert.throws(() => model.vcov(...kernel), refusal("bad-argument"), JSON.stringify(kernel));
    assert.throws(
      () => model.vcov("Conley", { ...place, latitude: "lt" }),
      refusal("unknown-column"),
    );
  });

  it("refuse a row with no time or place, unless the fit leaves it out", () => {
    for (
      const [cells, kernel, code, pattern] of [
        [{ lat: null }, conley(150), "bad-coordinates", /latitude in "lat".* row 4/],
        [{ lat: 91 }, conley(150), "bad-coordinates", /-90 to 90.* row 4 has 91/],
        [{ long: -999 }, conley(150), "bad-coordinates", /longitude/],
        [{ year: null }, KERNELS[1], "missing-time", /time in "year".* row 4/],
        [{ unit: null }, KERNELS[0], "missing-time", /unit in "unit"/],
      ]
    ) {
      const model = lm(records.with(3, { ...records[3], ...cells }), "y ~ a");
      assert.throws(() => under(model, kernel), refusal(code, pattern));
      const rest = under(model.where((row) => row.w !== records[3].w), kernel);
      assertClose(
        rest.vcov().to2DArray(),
        slowKernel(records.toSpliced(3, 1), { x: ["a"] }, kernel),
        1e-9,
      );
    }
    const worded = lm(records.map((row) => ({ ...row, lat: "north" })), "y ~ a");
    assert.throws(() => under(worded, conley(1)), refusal("text-in-arithmetic", /degrees/));
  });

  it("are refused where they have no meaning, with what works", async () => {
    const model = lm(records, "y ~ a"), fit = model.fit(), own = under(model, KERNELS[1]);
    const independence = refusal("needs-independence", /\.cluster\(\)/);
    assert.throws(() => model.vcov("NW").fit(), refusal("needs-panel"));
    assert.throws(() => compare([fit], { se: "DK" }), refusal("needs-panel"));
    assert.throws(() => fit.se("Conley"), refusal("needs-coordinates", /\.vcov\("Conley"/));
    assert.throws(() => under(model.where("year == 1980"), ["DK"]), refusal("one-period"));
    assert.throws(() => own.bias("a"), independence);
    await assert.rejects(own.simulate("a"), independence);
    await assert.rejects(own.bootstrap("a"), independence);
    await assert.rejects(fit.simulate("a", { estimators: ["NW"] }), independence);
    const weak = under(lm(records, "y ~ 1 | b ~ c"), KERNELS[0]);
    assert.throws(() => weak.andersonRubin(), refusal("needs-independence", /reducedForm/));
    assert.ok(codes(weak).includes("weak-instruments") && !String(weak).includes("Rubin"));
    for (const kernel of KERNELS) {
      assert.throws(() => under(model.cluster("unit"), kernel), refusal("needs-no-clusters"));
      assert.throws(
        () => under(model.iv("x ~ c").jackknifeIv(), kernel),
        refusal("needs-least-squares"),
      );
    }
    const scan = lm(await scanData("notebooks/data/quakes.csv"), "depth ~ mag"),
      inEngine = await scan.collect();
    await assert.rejects(scan.vcov(...conley(100)).collect(), refusal("needs-rows", /readData/));
    await assert.rejects(scan.panel("stations").vcov("DK").collect(), refusal("needs-rows"));
    assert.throws(() => inEngine.se("NW"), refusal("needs-rows"));
  });
});

// A regressor and an error that are independent of one another, and dependent in the same way.
describe("the sizes of their 5% tests", () => {
  const REPS = Number(Deno.env.get("KERNEL_REPS") ?? 200), isFull = Deno.env.has("KERNEL_REPS");

  /** Half of each unit's AR(1) is common to all the units. */
  const inTime = (name, units, periods, rho) => ({ normal }) => {
    const series = (last = normal()) =>
      Array.from(
        { length: periods },
        () => last = rho * last + Math.sqrt(1 - rho * rho) * normal(),
      );
    const draw = (common = series()) =>
      Array.from({ length: units }, () => series().map((own, t) => own + common[t])).flat();
    const [x, y] = [draw(), draw()];
    const data = {
      x,
      y,
      unit: x.map((_, i) => Math.floor(i / periods)),
      t: x.map((_, i) => i % periods),
    };
    return lm(data, "y ~ x").panel("unit", "t").vcov(name).fit();
  };

  /** On a square of 20 by 20 places 11 km apart, each the sum of the 3 by 3 shocks around it. */
  const inSpace = (km) => ({ normal }) => {
    const places = Array.from({ length: 400 }, (_, i) => [i % 20, Math.floor(i / 20)]);
    const draw = (shocks = Array.from({ length: 22 * 22 }, normal)) =>
      places.map(([i, j]) =>
        [0, 1, 2, 22, 23, 24, 44, 45, 46].reduce((sum, k) => sum + shocks[22 * i + j + k], 0)
      );
    const [lat, long] = [0, 1].map((k) => places.map((place) => place[k] / 10));
    return lm({ x: draw(), y: draw(), lat, long }, "y ~ x").vcov(...conley(km)).fit();
  };

  const STUDIES = [
    ["NW, one series of 200", inTime("NW", 1, 200, 0.5), true],
    ["DK, 10 units for 50 periods", inTime("DK", 10, 50, 0.5), true],
    ["Conley, 25 km", inSpace(25), true],
    ["NW, one series of 200, ρ = 0.9", inTime("NW", 1, 200, 0.9)],
    ["NW, one series of 50", inTime("NW", 1, 50, 0.5)],
    ["NW, 10 units for 50 periods", inTime("NW", 10, 50, 0.5)],
    ...[200, 20, 10, 5].map((T) => [`DK, 10 units for ${T} periods`, inTime("DK", 10, T, 0.5)]),
    ["DK, 10 units for 50 periods, ρ = 0.9", inTime("DK", 10, 50, 0.9)],
    ...[50, 100].map((km) => [`Conley, ${km} km`, inSpace(km)]),
  ];
  STUDIES.forEach(([label, draw, isFavourable], seed) => {
    if (!isFavourable && !isFull) return;
    it(`are below HC1's or come with a warning: ${label}`, () => {
      const random = seeded(seed), rejections = [0, 0];
      let fit;
      for (let rep = 0; rep < REPS; rep++) {
        fit = draw(random);
        [undefined, "HC1"].forEach((name, j) => rejections[j] += !(fit.tidy(name)[1].p >= 0.05));
      }
      const [own, robust] = rejections.map((count) => count / REPS);
      console.log(
        `${label}: ${own}, and HC1 ${robust}. ${fit.notes.map(({ message }) => message)}`,
      );
      assert.ok(own < robust || codes(fit).some((code) => code.startsWith("few-")));
      if (isFavourable) assert.ok(own < 0.1 + 3 * Math.sqrt(0.09 / REPS));
    });
  });
});
