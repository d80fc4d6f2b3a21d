import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm } from "../../mod.ts";
import { assertClose, refusal } from "../support/close.ts";
import { columns, panel } from "../support/panels.ts";

const records = panel(1);

describe("the builder", () => {
  it("takes its calls in any order, and equals the formula", () => {
    const expected = lm(records, "y ~ a + b | g + t").cluster("g").fit().tidy();
    assert.deepEqual(
      lm(records).cluster("g").absorb("g").x("a").absorb("t").x("b").y("y").fit().tidy(),
      expected,
    );
    assert.deepEqual(
      lm(records).x("b").absorb("t").formula("y ~ a | g").cluster("g").fit().tidy(),
      expected,
    );
  });

  it("adds with x, controls, absorb and where, and replaces with the rest", () => {
    const model = lm(records, "c ~ w | s").formula("b ~ a").y("y").cluster("t", "s").cluster("g")
      .weights("b").weights("w")
      .vcov("CR0").vcov("CR2").level(0.5).level(0.9).controls("b").controls("c").where((row) =>
        row.id > 4
      ).where((row) => row.id < 80);
    const same = lm(records.slice(5, 80), "y ~ a + b + c").cluster("g").weights("w").level(0.9)
      .fit();
    const intervals = (rows) => rows.map(({ lower, upper }) => [lower, upper]);
    assertClose(intervals(model.fit().tidy()), intervals(same.tidy("CR2").slice(0, 2)), 1e-12);
  });

  it("never changes a model or its data, and fits once", () => {
    const data = columns(1, { rows: 50, g: 5 }),
      before = structuredClone(data),
      base = lm(data, "y ~ x1");
    base.x("x2").absorb("g").cluster("g").fit().tidy();
    assert.deepEqual(base.fit().terms, ["(Intercept)", "x1"]);
    assert.equal(base.fit(), base.fit());
    assert.deepEqual(data, before);
  });

  it("chooses LCOC, centered where the model keeps a constant", () => {
    const chosen = (formula) => lm(records, formula).cluster("g").fit().glance().estimator;
    assert.deepEqual(["y ~ a", "y ~ a | t", "y ~ a | g + t", "y ~ a - 1"].map(chosen), [
      "LCOC-centered",
      "LCOC-centered",
      "LCOC",
      "LCOC",
    ]);
  });

  it("names the cause of bad input", () => {
    const model = lm(records, "y ~ a");
    const cases = [
      [() => lm(records).cluster("G"), "unknown-column", /Did you mean "g"/],
      [() => lm(records, "unit ~ a").fit(), "text-outcome", /"unit"/],
      [() => model.weights("a").fit(), "negative-weight", /"a"/],
      [() => model.cluster("g").where((row) => row.g === 1).fit(), "one-cluster", /"g".*"1"/],
      [() => model.where(() => false).fit(), "no-rows", /where/],
      [() => model.absorb("id").fit(), "no-rows", /singletons/],
      [
        () => lm(records.slice(0, 3), "y ~ a + b + c").fit(),
        "no-degrees-of-freedom",
        /3 parameters.*3 rows/,
      ],
      [() => model.vcov("lcoc"), "unknown-estimator", /Did you mean "LCOC"/],
      [() => model.fit().se("constructor"), "unknown-estimator", /LCOC, /],
      [() => model.cluster("g").fit().se("HC1"), "needs-no-clusters", /"CR1"/],
      [() => model.level(95), "bad-argument", /0\.95.*95/],
      [() => model.where(true), "bad-argument", /text or a function/],
      [() => model.cluster("g", "g"), "bad-argument", /twice/],
      [() => model.cluster("g", "t", "s"), "bad-argument", /at most two/],
      [() => lm(records).y("y").fit(), "incomplete-model", /\.x\(/],
      [() => model.x("I(b * 1e200)").fit(), "out-of-range", /too large/],
      [() => model.x("I(b * 1e-200)").fit(), "out-of-range", /too small/],
    ];
    for (const [call, code, pattern] of cases) assert.throws(call, refusal(code, pattern));
  });
});
