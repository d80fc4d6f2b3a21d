import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm } from "../../mod.ts";
import { assertClose } from "../support/close.ts";
import { dataset } from "../support/datasets.ts";
import { panel } from "../support/panels.ts";
import { modelOf, slowFit } from "../support/slow_fit.ts";

const dropped = (fit) =>
  fit.notes.filter(({ code }) => code === "collinear").map(({ message }) => message).join();

describe("ill-conditioned designs", () => {
  it("match NIST's certified values for Longley to eleven digits", async () => {
    const fit = lm(
      await dataset("longley.csv"),
      "I(1000 * Employed) ~ GNP.deflator + I(1000 * GNP) + I(10 * Unemployed) + I(10 * Armed.Forces) + I(1000 * Population) + Year",
    ).fit();
    const certified = [
      [-3482258.63459582, 890420.383607373],
      [15.0618722713733, 84.9149257747669],
      [-0.0358191792925910, 0.0334910077722432],
      [-2.02022980381683, 0.488399681651699],
      [-1.03322686717359, 0.214274163161675],
      [-0.0511041056535807, 0.226073200069370],
      [1829.15146461355, 455.478499142212],
    ];
    fit.tidy("iid").forEach(({ term, estimate, se }, j) =>
      assertClose([estimate, se], certified[j], 1e-11, term)
    );
  });

  it("keep a regressor in the billions beside one in millionths", () => {
    const records = panel(1), model = (rows) => lm(rows, "y ~ a + b").cluster("g").fit();
    const fit = model(records.map((row) => ({ ...row, a: 3e9 + 1e9 * row.a, b: 1e-6 * row.b }))),
      plain = model(records);
    assertClose(fit.coef.a * 1e9, plain.coef.a, 1e-12);
    assertClose(fit.se("CR3").b * 1e-6, plain.se("CR3").b, 1e-12);
  });

  for (const [degree, effects] of [[2, ""], [3, ""], [3, "| state"], [4, ""], [4, "| state"]]) {
    it(`keep a polynomial of degree ${degree} in the raw year ${effects}`, async () => {
      const guns = await dataset("guns.csv");
      const fitWith = (year) => {
        const powers = Array.from({ length: degree }, (_, j) => `I(${year}^${j + 1})`);
        return lm(guns, `log(violent) ~ law + ${powers.join(" + ")} ${effects}`).cluster("state")
          .weights("population").fit();
      };
      const raw = fitWith("year"), centered = fitWith("(year - 1988)");
      assert.equal(raw.terms.length, centered.terms.length);
      assertClose(raw.predict(guns), centered.fitted(), 1e-5);
      // The highest power's coefficient, like that of law, does not depend on the origin.
      for (const name of ["LCOC-centered", "CR2", "iid"]) {
        for (const j of [raw.terms.indexOf("law::yes"), raw.terms.length - 1]) {
          for (const field of ["estimate", "se", "df"]) {
            assertClose(
              raw.tidy(name)[j][field],
              centered.tidy(name)[j][field],
              1e-10,
              `${name} ${field} ${j}`,
            );
          }
        }
      }
    });
  }

  it("lose no digits to a large level in the outcome or a regressor", () => {
    const records = panel(2).map((row) => ({
      ...row,
      y: Math.round(1024 * row.y),
      a: Math.round(1024 * row.a),
    }));
    const raised = records.map((row) => ({ ...row, y: row.y + 2 ** 40, a: row.a + 2 ** 40 }));
    // Variances, since LCOC's is negative here and leaves no standard error to compare.
    const table = (rows) => {
      const fit = lm(rows, "y ~ a + b | g + t").cluster("g").fit();
      return [Object.values(fit.coef), fit.vcov().diag()];
    };
    assertClose(table(raised), table(records), 1e-11);
  });

  it("keep the degrees of freedom where one row has nearly all the leverage", () => {
    const records = panel(3, { rows: 60 }),
      specification = { x: ["a", "b"], effects: ["t"], cluster: "g" };
    records[0].a = 1e4;
    const fit = modelOf(records, specification).fit(), slow = slowFit(records, specification);
    for (const name of ["CR2", "LCOC"]) {
      fit.tidy(name).forEach(({ df }, j) => assertClose(df, slow.freedom(name)[j], 1e-6, name));
    }
    assertClose(fit.vcov("CR3").to2DArray(), slow.variance("CR3"), 1e-7);
  });
});

describe("collinear columns", () => {
  it("go by the order they were named in, and effects win", () => {
    const records = panel(4).map((row) => ({
      ...row,
      sum: 0.1 * row.a + 0.7 * row.b,
      level: Math.sqrt(row.g + 2),
    }));
    const fit = lm(records, "y ~ level + a + sum + b + c | g").cluster("g").fit();
    assert.deepEqual(fit.terms, ["a", "sum", "c"]);
    assert.match(dropped(fit), /2 columns.*"level" and "b"/);
    assertClose(fit.se().c, lm(records, "y ~ a + b + c | g").cluster("g").fit().se().c, 1e-10);
  });

  it("are found when only the rounding of large values tells them apart", () => {
    const records = panel(5).map((row) => ({
      ...row,
      start: 1.7e9 + 1e6 * row.a,
      end: 1.7e9 + 1e6 * row.a + row.b,
    }));
    assert.deepEqual(lm(records, "y ~ start + end + b").fit().terms, [
      "(Intercept)",
      "start",
      "end",
    ]);
  });

  it("are found among sums of two effects, constants and zeros", () => {
    const records = panel(6).map((row) => ({
      ...row,
      age: 0.3 * row.t - Math.exp(row.g),
      one: 0.1,
      none: 0,
    }));
    assert.deepEqual(lm(records, "y ~ age + one + none + a | g + t").weights("w").fit().terms, [
      "a",
    ]);
    assert.deepEqual(lm(records, "y ~ one + none + a").weights("w").fit().terms, [
      "(Intercept)",
      "a",
    ]);
  });

  it("may be all the columns", () => {
    const fit = lm(panel(7), "y ~ g | g + t").cluster("g").fit();
    assert.deepEqual([fit.terms, fit.tidy(), fit.se("HRK"), fit.se("CR2"), fit.se("iid")], [
      [],
      [],
      {},
      {},
      {},
    ]);
    assert.match(String(fit), /collinear/);
  });
});
