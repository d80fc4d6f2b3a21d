/** Few rows and many columns, where M itself is formed and determinants are interpolated. */

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { interpolated } from "../../lib/variance/determinant/interpolation.ts";
import { assertClose } from "../support/close.ts";
import { columns, seeded } from "../support/panels.ts";
import { slowCalibrated } from "../support/slow_calibrated.ts";
import { dot, modelOf, slowFit, sum } from "../support/slow_fit.ts";

function recordsOf(seed, shape) {
  const data = Object.entries(columns(seed, shape));
  return Array.from(
    { length: shape.rows },
    (_, i) => Object.fromEntries(data.map(([name, values]) => [name, values[i]])),
  );
}
const names = (count) => Array.from({ length: count }, (_, j) => `x${j + 1}`);

describe("few rows with many columns", () => {
  const designs = [
    { rows: 110, x: names(20), effects: [] },
    { rows: 110, x: names(55), effects: ["t"] },
    { rows: 80, x: names(55), effects: ["t"], cluster: "g" },
  ];
  designs.forEach(({ rows, ...design }, seed) => {
    const records = recordsOf(seed, { rows, regressors: design.x.length, g: 60, t: 6 });
    const label = `${design.x.length} columns, ${design.cluster ? "in clusters" : "unclustered"}`;

    it(`give the calibrated test by its definition: ${label}`, () => {
      const slow = slowFit(records, design), found = modelOf(records, design).fit();
      for (const [j, row] of [...found.tidy("calibrated").entries()].slice(-1)) {
        const { se, df, p, tail } = slowCalibrated(slow, slow.Z[j]);
        assertClose([row.se, row.df], [se, df], 1e-9);
        assertClose(row.p, p, 1e-6, "p");
        assertClose(tail((row.upper - row.estimate) / se), 0.05, 1e-6, "interval");
      }
    });

    it(`give a term the same degrees of freedom alone as among all: ${label}`, () => {
      const among = modelOf(records, design).fit();
      const alone = modelOf(records, { ...design, x: ["x1"] }).controls(...design.x.slice(1)).fit();
      for (const name of ["LCOC", "CR2"]) {
        const df = (fit) => fit.tidy(name).find(({ term }) => term === "x1").df;
        assertClose(df(among), df(alone), 1e-9, name);
      }
    });
  });
});

describe("an interpolated log determinant", () => {
  it("keeps its tolerance for any eigenvalues, whatever was asked before", () => {
    const { normal, below } = seeded(1);
    for (let round = 0; round < 200; round++) {
      const spread = below(30) / 10;
      const values = Array.from({ length: 3 + below(200) }, () => Math.exp(spread * normal()));
      const exact = (s) => sum(values.map((value) => Math.log1p(s * value)));
      const moments = { trace: sum(values), squareTrace: dot(values, values) };
      const fresh = () => interpolated(moments, (points) => points.map(exact)), used = fresh();
      for (const tolerance of [1e-6, 1e-2, 1e-6, 1e-4, 1e-6]) {
        const s = Math.exp(2 + 3 * normal()) / moments.trace, found = used(s, tolerance);
        assert.ok(Math.abs(found - exact(s)) <= tolerance);
        assert.equal(found, fresh()(s, tolerance));
      }
    }
  });
});
