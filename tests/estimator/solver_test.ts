/** Absorbed effects on networks that are hard to solve. A fit must meet its own normal equations. */

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm, poisson } from "../../mod.ts";
import { careers } from "../../tools/bench/designs.ts";
import { assertClose } from "../support/close.ts";
import { seeded } from "../support/panels.ts";

const SPELL = 4, FIRMS = 6500;

/** Each gives the firm that a worker moves to, or stays at. */
const NETWORKS = {
  "a thin network": (firm, { uniform, below }) => uniform() < 0.2 ? below(FIRMS) : firm,
  "a chain": (firm, { uniform }) => Math.min(FIRMS - 1, firm + (uniform() < 0.7)),
  "a band": (firm, { below }) => Math.min(FIRMS - 1, firm + below(12)),
  "a lattice": (firm, { below }) => (firm + [0, 1, 80][below(3)]) % FIRMS,
  "many connected sets": (firm, { below }) => firm - firm % 130 + below(130),
};

function network(seed, move) {
  const random = seeded(seed), { normal, uniform, below } = random, records = [];
  for (let worker = 0; worker < 2 * FIRMS; worker++) {
    for (let year = 0, firm = worker % FIRMS; year < SPELL; year++, firm = move(firm, random)) {
      const x = normal() + Math.sin(firm), y = x + Math.cos(worker) + firm / 1000 + normal();
      const [job, w] = [(firm >> 4) * 2 + below(2), 10 ** (3 * uniform())];
      records.push({
        worker,
        firm,
        year,
        job,
        w,
        x,
        y,
        count: 1 + Math.floor(Math.exp(x / 2) * uniform() * 3),
      });
    }
  }
  return records;
}

/** The weighted residuals are orthogonal to x, to every level, and to each slope in every level. */
function assertSolved(records, fit, effects, weights, tolerance) {
  const residuals = fit.residuals(), rows = fit.rows.map((row) => records[row]);
  for (
    const [effect, variable] of [
      [undefined, "x"],
      ...effects.flatMap((name) => {
        const [effect, slope] = name.split(/[[\]]/);
        return slope ? [[effect], [effect, slope]] : [[effect]];
      }),
    ]
  ) {
    const sums = new Float64Array(2 * FIRMS), sizes = sums.slice();
    rows.forEach((row, i) => {
      const entry = (weights ? row.w : 1) * (variable ? row[variable] : 1);
      sums[row[effect] ?? 0] += entry * residuals[i];
      sizes[row[effect] ?? 0] += Math.abs(entry);
    });
    assert.ok(
      sums.every((sum, level) => Math.abs(sum) <= tolerance * sizes[level]),
      `${effect} ${variable}`,
    );
  }
}

describe("the solver for absorbed effects", () => {
  const MODELS = [
    { effects: ["worker", "firm"] },
    { effects: ["worker", "firm", "year"], weights: true },
    { effects: ["worker", "firm", "job", "year"] },
    { effects: ["worker[year]", "firm"] },
    { effects: ["worker", "firm[year]", "year"], weights: true },
    { effects: ["worker", "firm", "year"], isPoisson: true },
  ];
  Object.entries(NETWORKS).forEach(([name, move], seed) =>
    it(`finishes on ${name}`, () => {
      const records = network(seed, move);
      for (const { effects, weights, isPoisson } of MODELS) {
        let model = (isPoisson ? poisson(records, "count ~ x") : lm(records, "y ~ x")).absorb(
          ...effects,
        );
        if (weights) model = model.weights("w");
        const fit = model.cluster("worker").vcov("CR1").fit();
        assertSolved(records, fit, effects, weights, isPoisson ? 1e-7 : 1e-9);
      }
    })
  );

  it("finishes on long spells, whether they connect the firms well or along a chain", () => {
    const { normal, below } = seeded(9);
    for (const firmOf of [() => below(900), (worker) => (worker >> 1) + below(2)]) {
      const records = Array.from({ length: 36_000 }, (_, i) => (
        { worker: i % 1800, firm: firmOf(i % 1800), x: normal(), y: normal() }
      ));
      assertSolved(
        records,
        lm(records, "y ~ x | worker + firm").fit(),
        ["worker", "firm"],
        false,
        1e-9,
      );
    }
  });

  it("gives a third effect what its dummies give, and counts its levels exactly", () => {
    for (const seed of [1, 2]) {
      const { columns } = careers({ workers: 40_000, firms: 9000, towns: 90, seed });
      const [absorbed, dummies] = ["| worker + firm + year", "+ factor(year) | worker + firm"].map((
        rest,
      ) => lm(columns, `wage ~ tenure + union ${rest}`).cluster("worker").vcov("CR1").fit());
      const figures = (fit) => fit.tidy().slice(0, 2).map(({ estimate, se }) => [estimate, se]);
      assertClose(figures(absorbed), figures(dummies), 1e-9);
      assert.ok(!absorbed.notes.some(({ code }) => code === "approximate-rank"));
    }
  });

  it("says that its count is a bound where a third effect overlaps the others further", () => {
    const records = network(1, NETWORKS["a thin network"])
      .map((row) => ({ ...row, age: row.year + row.worker % 9 }));
    const fit = lm(records, "y ~ x | worker + firm + age + year").cluster("worker").vcov("CR1")
      .fit();
    assert.ok(fit.notes.some(({ code }) => code === "approximate-rank"));
  });
});
