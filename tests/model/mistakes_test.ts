import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { compare, lm } from "../../mod.ts";
import { dataset } from "../support/datasets.ts";

const guns = await dataset("guns.csv");
const model = lm(guns, "log(violent) ~ law + prisoners | state + year").cluster("state");

describe("habits from other packages", () => {
  it("are refused where an argument would be ignored", () => {
    const fit = model.fit();
    for (
      const call of [
        () => lm(guns, "violent ~ law", { cluster: "state" }),
        () => model.fit("CR1"),
        () => model.y("violent", "murder"),
        () => model.weights("population", "fweight"),
        () => fit.tidy("CR1", 0.9),
        () => fit.glance("CR1"),
        () => fit.residuals("pearson"),
        () => fit.toLatex({ stars: true }),
        () => compare([fit]).toLatex({ stars: true }),
      ]
    ) assert.throws(call, { code: "bad-argument" }, String(call));
  });

  it("are told what to write", () => {
    for (
      const [call, advice] of [
        [() => model.x("i.year"), /factor\(year\)/],
        [() => model.x("ib1988.year"), /i\(year, ref = 1988\)/],
        [() => model.x("L.income"), /l\(income, 1\)/],
        [() => model.absorb("state#year"), /a\^b/],
        [() => model.vcov("robust"), /HC1/],
        [() => model.vcov(), /model\.fit\(\)\.vcov\(\)/],
        [() => model.coef, /model\.fit\(\)\.coef,/],
        [() => model.notes, /Call \.fit\(\)/],
        [() => model.tidy("CR1"), /model\.fit\(\)\.tidy\(\)/],
        [() => lm("violent ~ law", guns), /data comes first/],
        [() => model.controls("income").fit().test("income"), /It is a control/],
        [() => model.where((row) => row.state === "Texas").fit(), /where\(\)/],
      ]
    ) assert.throws(call, advice);
  });
});
