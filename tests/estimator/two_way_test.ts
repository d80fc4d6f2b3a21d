import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm } from "../../mod.ts";
import { assertClose, refusal } from "../support/close.ts";
import { dataset } from "../support/datasets.ts";
import { panel } from "../support/panels.ts";

describe("two-way clusters", () => {
  it("match fixest on Petersen's panel, with CR1 as the default", async () => {
    const fit = lm(await dataset("petersen.csv"), "y ~ x").cluster("firm", "year").fit();
    assertClose(Object.values(fit.se()), [0.0680669526578, 0.0552973906354], 1e-10);
    assert.deepEqual([fit.glance().estimator, fit.glance().clusters, fit.tidy()[1].df], [
      "CR1",
      10,
      9,
    ]);
  });

  it("are V₁ + V₂ − V₁₂ in either order, whatever is absorbed", () => {
    for (const effects of [[], ["g"], ["t"], ["g", "t"], ["unit", "t", "s"], ["s"]]) {
      const model = lm(panel(1, { rows: 200 }), "y ~ a + b").absorb(...effects).weights("w");
      const cr0 = (...clusters) => model.cluster(...clusters).fit().vcov("CR0");
      assertClose(
        cr0("g", "t").to1DArray(),
        cr0("g").add(cr0("t")).sub(cr0("g^t")).to1DArray(),
        1e-10,
      );
      const [one, other] = [model.cluster("g", "t").fit(), model.cluster("t", "g").fit()];
      assertClose(one.vcov().to1DArray(), other.vcov().to1DArray(), 1e-10);
      assertClose(one.leverage(), other.leverage(), 1e-10);
      assertClose(one.leverage().reduce((sum, h) => sum + h), one.glance().parameters, 1e-10);
    }
  });

  it("count effects nested in either way as one parameter", () => {
    const fit = lm(panel(2, { rows: 200 }), "y ~ a + b | g + t").cluster("g", "t").fit();
    assertClose(fit.vcov("CR1").get(0, 0) / fit.vcov("CR0").get(0, 0), 4 / 3 * 199 / 197, 1e-12);
  });

  it("are refused by all that needs one way", async () => {
    const model = lm(panel(3), "y ~ a").cluster("g", "t"),
      fit = model.fit(),
      oneWay = refusal("needs-one-way", /one-way clusters/);
    for (const name of ["LCOC", "LCOC-centered", "HRK", "CR2", "BM", "jackknife", "iid"]) {
      assert.throws(() => fit.se(name), oneWay);
    }
    for (
      const call of [() => model.vcov("CR2").fit(), () => fit.influence("a"), () => fit.bias("a")]
    ) assert.throws(call, oneWay);
    await assert.rejects(fit.bootstrap("a"), oneWay);
    await assert.rejects(fit.simulate("a"), oneWay);
  });
});
