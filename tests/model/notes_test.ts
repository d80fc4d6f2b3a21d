import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { noteOf } from "../../lib/common/messages.ts";
import { compare, LeaveoutError, lm } from "../../mod.ts";
import { dataset } from "../support/datasets.ts";
import { columns, panel } from "../support/panels.ts";
import { dot, pick, slowFit, sum, times } from "../support/slow_fit.ts";

const guns = await dataset("guns.csv");
const noted = (fit, code) =>
  fit.notes.filter((note) => note.code === code).map(({ message }) => message).join("\n");

describe("notes", () => {
  it("count singletons, which are dropped again and again", () => {
    const chain = [[20, 0], [20, 30], [21, 30], [21, 31]].map(([g, t]) => ({
      ...panel(2)[g],
      g,
      t,
    }));
    const fit = lm([...chain, ...panel(1)], "y ~ a | g + t").fit();
    assert.match(noted(fit, "singletons"), /Dropped 4 singleton rows/);
    assert.deepEqual(fit.coef, lm(panel(1), "y ~ a | g + t").fit().coef);
    assert.equal(fit.rows[0], 4);
  });

  it("advise absorbing a factor with many dummies, on the screen alone", () => {
    const data = columns(1, { rows: 400, g: 60, t: 12 });
    const fit = lm(data, "y ~ x1 + factor(g) + factor(t)").vcov("CR1").fit();
    assert.match(noted(fit, "absorbable"), /^"g" takes 59 dummies\. Absorbing it[^\n]*$/);
    assert.doesNotMatch(fit.toLatex(), /Absorbing/);
    for (const formula of ["y ~ x1:factor(g)", "y ~ i(g, ref = 0)", "y ~ x1 + factor(g) | g"]) {
      assert.equal(noted(lm(data, formula).vcov("CR1").fit(), "absorbable"), "", formula);
    }
  });

  it("leave a negative variance as it is, with no standard error", () => {
    const fit = lm(guns, "log(violent) ~ law + log(income) + prisoners + density").cluster("state")
      .vcov("LCOC").fit();
    const { se, t, p, lower, upper, estimate } = fit.tidy()[1];
    assert.ok(
      fit.vcov().get(1, 1) < 0 && [se, t, p, lower, upper].every(Number.isNaN) && estimate < 0,
    );
    assert.match(noted(fit, "negative-variance"), /"law::yes".*vcov\("calibrated"\)/);
  });

  it("cover an estimator that was asked for by name", () => {
    const fit = lm(guns, "log(violent) ~ law + log(income) + prisoners + density").cluster("state")
      .vcov("CR2").fit();
    assert.deepEqual(fit.notes, []);
    assert.ok(Number.isNaN(fit.se("LCOC")["law::yes"]));
    assert.match(noted(fit, "negative-variance"), /The LCOC variance/);
  });

  it("give LCOC's noise by its definition", () => {
    const records = panel(3).map((row) => ({ ...row, y: row.y + 40 }));
    const { Z: [, z], y, u, M, clusters, adjusted, variance } = slowFit(records, {
      x: ["a"],
      cluster: "g",
    });
    const w = y.map(() => 0), fitted = y.map((value, i) => value - u[i]);
    adjusted(z, -1).forEach((v, g) =>
      clusters[g].forEach((row, i) =>
        w[row] = v[i] * dot(pick(z, clusters[g]), pick(fitted, clusters[g]))
      )
    );
    const r = times(M, w),
      noise = Math.sqrt(sum(clusters.map((rows) => dot(pick(r, rows), pick(u, rows)) ** 2))) /
        variance("CR3")[1][1];
    const fit = lm(records, "y ~ a - 1").controls("I(0 * a + 1)").cluster("g").fit();
    assert.match(
      noted(fit, "noisy-lcoc"),
      new RegExp(`"a".* ${Number(noise.toPrecision(2))} times`),
    );
  });

  it("are silent, and HRK is not shown, where LCOC is steady", async () => {
    const fit = lm(await dataset("petersen.csv"), "y ~ x").cluster("firm").fit();
    assert.deepEqual(fit.notes, []);
    assert.doesNotMatch(String(fit), /HRK/);
  });

  it("name the one treated cluster, under any estimator", () => {
    const model = lm(
      guns,
      "log(violent) ~ I((state == 'Florida') * (year >= 1988)) + prisoners | state + year",
    ).cluster("state");
    for (const name of ["LCOC", "CR1"]) {
      assert.match(
        noted(model.vcov(name).fit(), "undefined-variance"),
        /without the cluster "Florida".*far too small/,
      );
    }
    assert.deepEqual(model.fit().vcov("jackknife").to1DArray().map(Number.isNaN), [
      true,
      true,
      true,
      false,
    ]);
  });

  it("keep the whole message of a refusal", () => {
    const message = 'It fails for "U.S. firms". A second sentence says why.';
    const note = noteOf(new LeaveoutError("too-large", message));
    assert.deepEqual([note.message, note.caveat], [message, message]);
  });

  it("take a table's names for their terms, and for nothing else", () => {
    const rows = panel(3).map((row) => ({ ...row, place: row.g === 0 ? "a" : `p${row.g}` }));
    const dummy = 'I(place == "a")';
    const fit = lm(rows, `y ~ a + ${dummy}`).cluster("place").fit();
    const rename = { a: "Price", [fit.terms[2]]: "First" };
    const text = String(compare([fit], { rename })).replace(/\s+/g, " ");
    assert.match(text, /"First" cannot be estimated without the cluster "a"/);
  });

  it("say where HRK does not exist", () => {
    const fit = lm(panel(4, { clusters: 2 }), "y ~ a + b").cluster("g").vcov("HRK").fit();
    assert.ok(fit.tidy().every(({ se, df }) => Number.isNaN(se) && Number.isNaN(df)));
    assert.match(noted(fit, "undefined-variance"), /HRK is undefined.*does not exist/);
  });

  it("withhold HRK where it cannot be computed accurately", () => {
    const fit = lm(panel(5).map((row) => row.id ? row : { ...row, a: 1e5 }), "y ~ a").cluster("g")
      .fit();
    assert.ok(Number.isNaN(fit.se("HRK").a));
    assert.match(noted(fit, "undefined-variance"), /too near 1/);
  });

  it("tell of a perfect fit and of an effect that adds nothing", () => {
    assert.match(noted(lm(panel(6), "I(2 * a + 1) ~ a").fit(), "perfect-fit"), /exactly/);
    assert.match(noted(lm(panel(6), "y ~ a | g + unit").fit(), "redundant-effect"), /"g"/);
  });
});
