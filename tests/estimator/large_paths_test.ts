/** Each path that only large designs take, against the plain computation on the same model. */

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm } from "../../mod.ts";
import { assertClose, refusal } from "../support/close.ts";
import { columns, seeded } from "../support/panels.ts";

function weighted(data) {
  const { uniform } = seeded(1);
  return { ...data, w: data.y.map(() => 0.2 + uniform()) };
}

/** Absorbing `effects` gives what their dummies give, which go through dense algebra alone. */
function assertEqualsDummies(
  base,
  effects,
  estimators = ["CR1", "CR2", "CR3", "LCOC", "LCOC-centered", "iid"],
) {
  const fit = base.absorb(...effects).fit(), used = new Set(fit.rows);
  const dummies = base.controls(...effects.map((name) => `factor(${name})`)).where((row) =>
    used.has(row.id)
  ).fit();
  assertClose(fit.residuals(), dummies.residuals(), 1e-10, "residuals");
  assertClose(fit.leverage(), dummies.leverage(), 1e-9, "leverage");
  for (const name of estimators) {
    const slopes = (of) => of.terms.flatMap((term, j) => term.startsWith("x") ? [j] : []);
    const matrix = (of) => of.vcov(name).selection(slopes(of), slopes(of)).to1DArray();
    const freedom = (of) => slopes(of).map((j) => of.tidy(name)[j].df);
    assertClose(freedom(fit), freedom(dummies), 1e-8, `${name} df`);
    assertClose(matrix(fit), matrix(dummies), 1e-8, name);
  }
}

function modelOn(seed, shape) {
  const data = weighted(columns(seed, shape));
  return lm({ ...data, id: data.y.map((_, i) => i) }, "y ~ x1 + x2").weights("w");
}

describe("large crossed effects", () => {
  it("with a nested effect: iteration, then a blocked inverse and sparse traces", () => {
    assertEqualsDummies(modelOn(1, { rows: 3000, g: 300, t: 290 }).cluster("g").absorb("g"), ["t"]);
  });

  it("alone, in small clusters and in none", () => {
    const model = modelOn(2, { rows: 1200, g: 150, t: 200 });
    assertEqualsDummies(model.cluster("g"), ["t"]);
    assertEqualsDummies(model, ["t"]);
  });

  it("alone, in clusters that touch many levels, some wholly", () => {
    assertEqualsDummies(modelOn(3, { rows: 1200, g: 3, t: 300 }).cluster("g"), ["t"]);
  });

  it("beside small ones, with no nested effect", () => {
    const model = modelOn(4, { rows: 1500, g: 60, t: 310, s: 5, r: 3 });
    assertEqualsDummies(model.cluster("g"), ["t", "s", "r"]);
    assertEqualsDummies(model, ["t", "s"]);
  });

  it("two of them, with no nested effect", () => {
    assertEqualsDummies(modelOn(5, { rows: 2000, g: 100, t: 210, s: 205 }).cluster("g"), [
      "t",
      "s",
    ]);
  });

  it("with a nested effect, in clusters that touch many levels", () => {
    assertEqualsDummies(modelOn(6, { rows: 7000, g: 3, t: 540 }).cluster("g").absorb("g"), ["t"], [
      "CR3",
      "LCOC",
    ]);
  });

  it("names the cluster that a coefficient needs, where the block is solved by iteration", () => {
    const model = modelOn(7, { rows: 2400, g: 4, t: 400 }).cluster("g").absorb("t").x(
      "I(x1 * (g == 2))",
    );
    const fit = model.fit();
    assert.deepEqual(Object.values(fit.se("CR3")).map(Number.isNaN), [false, false, true]);
    assert.match(
      fit.notes.find(({ code }) => code === "undefined-variance").message,
      /the cluster "2"/,
    );
  });
});

/** Each worker links two neighbouring firms, so the firms form one long chain. */
function chain(firms) {
  const data = columns(8, { rows: 4 * firms, regressors: 1 });
  const worker = data.y.map((_, i) => i >> 1);
  return { ...data, worker, firm: worker.map((id, i) => (id >> 1) + i % 2) };
}

describe("two effects too large to invert", () => {
  const data = columns(9, { rows: 60_000, worker: 9000, firm: 6500 });
  const model = lm(data, "y ~ x1 + x2 | worker + firm").cluster("worker");

  it("give residuals orthogonal to every level, and the CR0 of the demeaned data", () => {
    const fit = model.vcov("CR0").fit(), residuals = fit.residuals();
    for (const name of ["worker", "firm"]) {
      const sums = new Float64Array(9000);
      fit.rows.forEach((row, i) => sums[data[name][row]] += residuals[i]);
      assert.ok(sums.every((sum) => Math.abs(sum) < 1e-9), name);
    }
    const demeaned = (name) => lm(data, `${name} ~ 1 | worker + firm`).fit().residuals();
    const plain = {
      y: demeaned("y"),
      x1: demeaned("x1"),
      x2: demeaned("x2"),
      g: fit.rows.map((row) => data.worker[row]),
    };
    assertClose(
      fit.vcov().to1DArray(),
      lm(plain, "y ~ x1 + x2 - 1").cluster("g").fit().vcov("CR0").to1DArray(),
      1e-10,
    );
  });

  it("refuse what needs the inverse, say what works, and still show a table", async () => {
    const fit = model.fit(),
      tooMany = refusal("too-many-levels", /over 6,000.*LCOC, the calibrated/);
    for (const call of [() => fit.se("CR2"), () => fit.se("HRK"), () => fit.bias("x1")]) {
      assert.throws(call, tooMany);
    }
    await assert.rejects(fit.bootstrap("x1"), tooMany);
    assert.match(String(model.vcov("CR2").fit()), /calibrated[^]*CR2 needs an exact inverse/);
  });

  for (const firms of [600, 12_000]) {
    it(`are solved on a chain of ${firms} firms`, () => {
      const data = chain(firms), fit = lm(data, "y ~ x1 | worker + firm").fit();
      // Differencing within workers, then within the two who link the same firms, removes both effects.
      const twice = (values) =>
        Array.from(
          { length: firms },
          (_, j) => values[4 * j] - values[4 * j + 1] - values[4 * j + 2] + values[4 * j + 3],
        );
      const plain = lm({ y: twice(data.y), x1: twice(data.x1) }, "y ~ x1 - 1").fit();
      assertClose([fit.coef.x1, fit.se("iid").x1], [plain.coef.x1, plain.se("iid").x1], 1e-10);
    });
  }
});

describe("many rows", () => {
  it("in few clusters match refits without each cluster, and HRK is within reach", () => {
    const model = lm(columns(10, { rows: 100_000, g: 5, t: 6 }), "y ~ x1 + x2 | g + t").cluster(
        "g",
      ),
      fit = model.fit();
    const shifts = [0, 1, 2, 3, 4].map((g) =>
      fit.coef.x1 - model.where((row) => row.g !== g).fit().coef.x1
    );
    assertClose(fit.se("CR3").x1, Math.hypot(...shifts), 1e-8);
    assertClose(fit.se("HRK").x1, fit.se("CR2").x1, 0.02);
  });

  it("give each coefficient the same results whether it is reported alone or among many", () => {
    const data = columns(11, { rows: 1500, regressors: 140, g: 50 }),
      names = Object.keys(data).filter((name) => name[0] === "x");
    const base = lm(data).y("y").absorb("g").cluster("g");
    const alone = base.x("x1").controls(...names.slice(1)).fit().tidy()[0],
      among = base.x(...names).fit().tidy()[0];
    for (const field of ["estimate", "se", "df"]) {
      assertClose(among[field], alone[field], 1e-10, field);
    }
  });
});
