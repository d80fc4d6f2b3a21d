import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Matrix } from "../../lib/numeric/ml_matrix.ts";
import { lm } from "../../mod.ts";
import { assertClose, refusal } from "../support/close.ts";
import { dataset } from "../support/datasets.ts";
import { columns, panel } from "../support/panels.ts";
import { pseudoPower } from "../support/slow_fit.ts";

const guns = await dataset("guns.csv");
const twoWay = lm(guns, "log(violent) ~ law + log(income) + prisoners + density | state + year")
  .cluster("state");
const numbers = ({ statistic, df, p }) => [statistic, df, p];

describe("test", () => {
  it("of one contrast equals the table's row for it, under every estimator", () => {
    const records = panel(1, { rows: 300, clusters: 30 });
    for (const name of ["LCOC", "HRK", "CR1", "CR2", "CR3", "iid"]) {
      const fit = (formula) => lm(records, `${formula} | g + t`).cluster("g").vcov(name).fit();
      const { t, df, p } = fit("y ~ a + I(c + 2 * a)").tidy()[0];
      assertClose(numbers(fit("y ~ a + c").test("a - 2*c = 0")), [t, df, p], 1e-9, name);
      const { estimate, se } = fit("y ~ a + c").tidy()[0];
      assertClose(fit("y ~ a + c").test("a = 5").statistic, (estimate - 5) / se, 1e-9, name);
    }
  });

  it("of several under CR2 is clubSandwich's HTZ", () => {
    const result = twoWay.vcov("CR2").fit().test("law::yes = 0", "log(income) = 0", "density = 0");
    assertClose(result.statistic, 0.4790205668, 1e-9);
    assertClose(result.df, 10.647645, 1e-7);
    assertClose(result.p, 0.7035937856, 1e-9);
    assert.equal(result.numeratorDf, 3);
  });

  it("by HTZ is the same for equivalent hypotheses, and for a large effect or its dummies", () => {
    for (
      const [shape, effects] of [[{ g: 40, t: 90 }, []], [{ g: 40, t: 90 }, ["g"]], [{
        g: 6,
        t: 90,
      }, []]]
    ) {
      const model = lm(columns(2, { rows: 1200, ...shape }), "y ~ x1 + x2").cluster("g").absorb(
        ...effects,
      ).vcov("CR2");
      const absorbed = model.absorb("t").fit().test("x1 = 1", "x2 = 0");
      assertClose(
        numbers(model.controls("factor(t)").fit().test("x1 + x2 = 1", "x1 - 3*x2 = 1")),
        numbers(absorbed),
        1e-9,
      );
    }
  });

  it("of several under calibrated is HTZ where that is sound, and otherwise Bonferroni's", () => {
    const terms = ["law::yes", "log(income)", "density"], fit = twoWay.vcov("calibrated").fit();
    const result = fit.test(...terms);
    assert.deepEqual([result.method, result.estimator], ["HTZ", "CR2"]);
    assertClose(result.p, 0.7035937856, 1e-9);

    const records = panel(4, { rows: 200, clusters: 20 });
    for (
      const model of [
        lm(records, "y ~ a + c + I(b * (g == 0))").cluster("g"),
        lm(records, "y ~ a + c + b").cluster("t"),
        lm(records, "y ~ a + c + I(b * c)").cluster("g", "s"),
      ]
    ) {
      const fit = model.vcov("calibrated").fit(), result = fit.test(...fit.terms.slice(1));
      const [least] = fit.tidy().slice(1).sort((a, b) => a.p - b.p);
      assert.deepEqual([result.method, result.estimator], ["Bonferroni", "calibrated"]);
      assertClose(numbers(result), [least.t, least.df, 3 * least.p], 1e-9);
      assert.match(String(result), /Bonferroni/);
    }
  });

  it("of several under the others is Wald's F on their least degrees of freedom", () => {
    for (const name of ["CR1", "LCOC", "HRK"]) {
      const fit = twoWay.vcov(name).fit(),
        rows = fit.tidy().slice(0, 2),
        estimates = Matrix.rowVector(rows.map(({ estimate }) => estimate));
      const wald = estimates.mmul(pseudoPower(fit.vcov().subMatrix(0, 1, 0, 1), -1)).dot(estimates);
      assertClose(
        numbers(fit.test("law::yes = 0", "log(income) = 0")).slice(0, 2),
        [wald / 2, Math.min(rows[0].df, rows[1].df)],
        1e-9,
        name,
      );
    }
  });

  it("works for a contrast that needs no cluster, though its terms do", () => {
    const model = lm(
      guns,
      "log(violent) ~ prisoners + I(prisoners + (state == 'Ohio') * year) | state",
    ).cluster("state").vcov("CR3");
    const fit = model.fit(), [first, second] = fit.terms;
    assert.throws(() => fit.test(`${first} = 0`), refusal("undefined-variance"));
    const { t } =
      model.formula("log(violent) ~ prisoners + I((state == 'Ohio') * year) | state").fit()
        .tidy()[0];
    assertClose(fit.test(`${first} + ${second} = 0`).statistic, t, 1e-8);
  });

  it("refuses a matrix that is not positive definite, and bad arguments", () => {
    const fit = twoWay.fit(),
      few = lm(panel(3, { clusters: 3 }), "y ~ a + b + c").cluster("g").vcov("CR1").fit();
    const indefinite = refusal("not-positive-definite", /not positive definite/);
    assert.throws(() => fit.test("density = 0"), indefinite);
    assert.throws(() => fit.test("law::yes = 0", "density = 0"), indefinite);
    assert.throws(() => fit.test("law::yes = 0", "2*law::yes = 1"), indefinite);
    assert.throws(() => few.test("a = 0", "b = 0", "c = 0"), indefinite);
    assert.throws(() => fit.test("prisoner = 0"), refusal("unknown-term", /"prisoners"/));
    assert.throws(() => fit.test(), refusal("bad-argument"));
  });
});
