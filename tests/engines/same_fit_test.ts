import assert from "node:assert/strict";
import { it } from "node:test";
import { withEngineRoute } from "../../lib/engines/fit/fit_model.ts";
import { fc } from "../support/fast_check.ts";
import { drawPanel } from "./panels.ts";
import { assertSameFit, describeEngines } from "./support.ts";

const TERMS = [
  "x",
  "z",
  "x:z",
  "I(2 * x - z)",
  "log(x + 1.5)",
  "kind",
  "kind:x",
  "factor(year)",
  "i(year, z, ref = 2001)",
  "policy",
  "I(state == 'S1')",
  "I((state == 'S2') * (year > 2001))",
  "I(x > 0 | z > 1)",
  "year",
];
const EFFECTS = ["state", "firm", "year", "state^year", "kind", "plant"];
const CLUSTERS = [[], ["state"], ["firm"], ["state^kind"], ["state", "year"], ["year", "firm"]];
const RUNS = Number(Deno.env.get("LEAVEOUT_RUNS") ?? 30);

const models = fc.record({
  panel: fc.nat(3),
  terms: fc.shuffledSubarray(TERMS, { minLength: 1, maxLength: 4 }),
  intercept: fc.boolean(),
  effects: fc.shuffledSubarray(EFFECTS, { maxLength: 3 }),
  clusters: fc.constantFrom(...CLUSTERS),
  weighted: fc.boolean(),
  where: fc.constantFrom("year > 0", "z > -1", "kind != 'b' & !(x > 1)"),
});

describeEngines("an engine beside memory", (scanOf) => {
  it("agrees on random models, with missing values, singletons and collinear columns", async () => {
    // From a row or two in a cell, where rows are streamed, to many, where they are summed.
    const panels = [[90, 30], [300, 40], [1500, 12], [4000, 8]].map(([rows, firms], seed) =>
      drawPanel({ rows, firms, seed })
    );
    const scans = await Promise.all(panels.map(scanOf));
    const property = fc.asyncProperty(models, async (drawn) => {
      const { panel, terms, intercept, effects, clusters, weighted, where } = drawn;
      await assertSameFit(panels[panel], scans[panel], (start) => {
        let model = start.y("y").x(terms.join(" + ") + (intercept ? "" : " - 1")).absorb(
          ...effects,
        );
        if (clusters.length > 0) model = model.cluster(...clusters);
        return (weighted ? model.weights("w") : model).where(where);
      });
    });
    await fc.assert(property, { seed: 14, numRuns: RUNS, endOnFailure: true });
  });

  it("agrees by every route, and chooses among them by the counts", async () => {
    const data = drawPanel({ rows: 900, firms: 300, years: 12, seed: 10 }),
      scan = await scanOf(data);
    const routes = (route, formula, ...clusters) =>
      withEngineRoute(
        route,
        () =>
          assertSameFit(data, scan, (model) =>
            model.formula(formula).weights("w").cluster(...clusters)),
      );
    for (const route of ["sums", "rows"]) {
      for (
        const [effects, ...clusters] of [
          ["", "firm"],
          ["| firm + year", "state"],
          ["| firm + state^year", "state"],
          ["| firm + year", "state", "year"],
        ]
      ) {
        const taken = await routes(route, `y ~ x + kind:z ${effects}`, ...clusters);
        assert.ok(taken.length > 0 && taken.every((each) => each.endsWith(route)), `${taken}`);
      }
    }
    const cubic = "y ~ year + I(year^2) + I(year^3)";
    assert.deepEqual(await routes(undefined, "y ~ x + z", "state"), ["sums"]);
    assert.deepEqual(await routes(undefined, "y ~ x + z", "firm^year"), ["rows"]);
    assert.deepEqual([...new Set(await routes(undefined, cubic, "state"))], [
      "sums",
      "refined sums",
    ]);
  });

  it("keeps the digits of ill-conditioned designs", async () => {
    const panel = drawPanel({ rows: 3000, firms: 10, years: 25, seed: 5, flawless: true });
    const data = {
      ...panel,
      large: panel.x.map((x) => 1e6 + 0.3 * x),
      twin: panel.x.map((x, i) => x + 1e-6 * panel.z[i]),
      apart: panel.x.map((x, i) => 1e7 * panel.firm[i] + x),
      close: panel.y.map((y, i) => 3 * panel.x[i] + 1e-6 * y),
      exact: panel.x.map((x, i) => 3 * x + panel.firm[i]),
    };
    const scan = await scanOf(data);
    for (
      const formula of [
        "y ~ year + I(year^2) + I(year^3)",
        "y ~ x + year + I(year^2) + I(year^3) | state",
        "y ~ large + z",
        "y ~ large + z - 1",
        "y ~ x + twin",
        "y ~ kind:x + kind:twin",
        "y ~ apart | firm",
        "close ~ x",
        "exact ~ x | firm",
        "I(0 * y) ~ x",
      ]
    ) {
      for (const clusters of ["state", "firm^year"]) {
        await assertSameFit(data, scan, (model) => model.formula(formula).cluster(clusters), 1e-6)
          .catch((cause) => assert.fail(`${formula} by ${clusters}: ${cause.stack}`));
      }
    }
  });

  it("gives no test from a variance that is only rounding", async () => {
    const i = Array.from({ length: 328 }, (_, i) => i),
      id = i.map((i) => i % 82),
      t = i.map((i) => Math.floor(i / 82) - 1);
    const data = {
      id,
      t,
      tr: id.map((id) => id % 2),
      y: i.map((i) => t[i] <= 0 ? 0 : (id[i] ** 2 + t[i]) % 5),
      g: id.map((id) => id % 3),
    };
    const scan = await scanOf(data);
    for (const clusters of [["id"], ["g"], ["id", "g"]]) {
      const fit = await assertSameFit(
        data,
        scan,
        (model) => model.formula("y ~ i(t, tr, ref = 0) | id + t").cluster(...clusters),
      );
      assert.ok(Number.isNaN(fit.tidy("CR1")[0].p));
    }
  });

  it("drops a long chain of singletons, through nested and crossed levels", async () => {
    const panel = drawPanel({ rows: 200, firms: 10, seed: 6, flawless: true });
    const links = Array.from({ length: 61 }, (_, i) => i);
    const data = {
      y: [...panel.y, ...links],
      x: [...panel.x, ...links.map(Math.sin)],
      firm: [...panel.firm, ...links.map((i) => i === 0 ? 0 : 100 + Math.ceil(i / 2))],
      year: [...panel.year, ...links.map((i) => Math.floor(i / 2))],
    };
    const fit = await assertSameFit(
      data,
      await scanOf(data),
      (model) => model.formula("y ~ x | firm + year").cluster("firm"),
    );
    assert.match(fit.notes[0].message, /61 singleton rows/);
  });

  it("counts an effect as nested once the singletons that crossed it are gone", async () => {
    const panel = drawPanel({ rows: 200, firms: 10, seed: 7, flawless: true });
    const data = { ...panel, state: panel.state.with(0, "elsewhere"), year: panel.year.with(0, 1) };
    await assertSameFit(
      data,
      await scanOf(data),
      (model) => model.formula("y ~ x | firm + year").cluster("state"),
    );
  });

  it("joins the levels and clusters that span batches", async () => {
    const data = drawPanel({ rows: 90_000, firms: 20_000, seed: 8 }), scan = await scanOf(data);
    for (const effects of ["firm + year", "firm + state^year"]) {
      await assertSameFit(
        data,
        scan,
        (model) => model.formula(`y ~ x + z | ${effects}`).cluster("state"),
      );
    }
    await assertSameFit(
      data,
      scan,
      (model) => model.formula("y ~ x | firm + year").cluster("firm", "year"),
    );
  });

  it("fits 500 columns and crossed levels", async () => {
    const data = drawPanel({ rows: 4000, firms: 12, years: 500, seed: 9, flawless: true });
    const fit = await assertSameFit(
      data,
      await scanOf(data),
      (model) => model.formula("y ~ x + z + kind | year").cluster("state"),
    );
    assert.ok(fit.glance().parameters > 500);
  });

  it("computes as memory does at the edges of arithmetic", async () => {
    const edges = [0, -0, 1, -1, 2.5, Infinity, -Infinity, NaN],
      { y } = drawPanel({ rows: 192, seed: 1, flawless: true });
    const data = {
      y,
      a: y.map((_, i) => edges[i % 8]),
      b: y.map((_, i) => edges[(i >> 3) % 8]),
      day: y.map((_, i) => i % 7 ? new Date(Date.UTC(2020, 0, 1 + i % 5)) : null),
    };
    const scan = await scanOf(data);
    const terms = [
      "log(a)",
      "sqrt(a)",
      "exp(a)",
      "I(a^b)",
      "I(a / b)",
      "I(a <= b)",
      "I(a != b)",
      "I(a | b)",
      "I(!a & b)",
      "factor(a)",
      "factor(day)",
      "I(day > '2020-01-02')",
      "I(a < Inf)",
      "I(-(-a) - -1)",
      "I(!(!a))",
      "I(log(a) < 0)",
    ];
    for (const term of terms) await assertSameFit(data, scan, (model) => model.y("y").x(term));
    for (const where of ["a > 0 | b > 0", "a", "a > 5 & a < 4"]) {
      await assertSameFit(data, scan, (model) => model.formula("y ~ b").where(where));
    }
  });
});
