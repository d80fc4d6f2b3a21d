import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { compare, lm } from "../../mod.ts";
import { dataset } from "../support/datasets.ts";

const guns = (await dataset("guns.csv")).derive({
  treated: (row) => row.state === "Texas" && row.year > 1990,
  south: (row) => ["Texas", "Alabama", "Georgia"].includes(row.state),
});
const oneTreated = lm(guns, "log(violent) ~ treated + law | state + year").vcov("CR1");
const twoWay = lm(guns, "log(violent) ~ law + prisoners | state + year").cluster("state");
const words = (result) => String(result).replace(/\s+/g, " ");
const NEEDS_TEXAS = /"treated" cannot be estimated without the cluster "Texas"/;

describe("a doubtful number", () => {
  it("carries its warning into every result that shows it", async () => {
    const fit = oneTreated.cluster("state").fit();
    for (const result of [fit.tidy(), fit.test("treated"), await fit.bootstrap("treated")]) {
      assert.match(words(result), NEEDS_TEXAS);
    }
    for (const chart of [fit.coefPlot(), compare([fit]).coefPlot()]) {
      assert.match(JSON.stringify(chart.spec), /rests on one cluster/);
    }
    assert.doesNotMatch(words(fit.test("law::yes")), /Texas/);
    assert.match(words(twoWay.fit().tidy()), /LCOC is noisy for "prisoners"/);
  });

  it("is found under two-way clusters, in either order", () => {
    for (const ways of [["state", "year"], ["year", "state"]]) {
      assert.match(words(oneTreated.cluster(...ways).fit()), NEEDS_TEXAS);
      assert.deepEqual(twoWay.cluster(...ways).fit().notes, []);
    }
  });

  it("has the same notes before and after it is shown", () => {
    const fit = twoWay.level(0.9).fit(), before = fit.notes;
    String(fit);
    assert.deepEqual(fit.notes, before);
    assert.match(before[0].message, /noisy for "prisoners".*vcov\("calibrated"\)/);
  });

  it("is named when it stands in for a dropped column", () => {
    const note = (model) => model.fit().notes.find(({ code }) => code === "collinear").message;
    const base = lm(guns, "log(violent) ~ law + south + prisoners").vcov("HC1");
    assert.match(note(base.controls("factor(state)")), /cannot tell "south" from what was dropped/);
    assert.doesNotMatch(note(base.absorb("state", "year")), /cannot tell/);
    assert.doesNotMatch(note(base.controls("income", "I(2 * income)")), /cannot tell/);
  });

  it("is flagged in a joint test, and after too few draws", async () => {
    const joint = (name) => words(twoWay.vcov(name).fit().test("law::yes", "prisoners"));
    assert.match(joint("CR1"), /rejects too often/);
    assert.doesNotMatch(joint("CR2"), /rejects too often/);
    const pooled = lm(guns, "log(violent) ~ prisoners").cluster("year").fit();
    assert.match(
      words(await pooled.bootstrap("prisoners", { reps: 20 })),
      /<0\.050.*too few draws/,
    );
  });

  it("loses its note in a comparison only on request", () => {
    assert.match(words(compare([twoWay])), /noisy/);
    assert.doesNotMatch(words(compare([twoWay], { notes: false })), /noisy/);
  });
});

describe("a comparison", () => {
  it("counts the regressors that it leaves out as controls", () => {
    const base = lm(guns, "log(violent) ~ law").cluster("state");
    assert.match(
      words(compare([base, base.x("male"), base.controls("male")], { keep: ["law"] })),
      /Controls No Yes Yes/,
    );
  });

  it("puts the intercept first", () => {
    const text = words(compare([twoWay, lm(guns, "log(violent) ~ male")]));
    assert.ok(text.indexOf("(Intercept)") < text.indexOf("law::yes"));
  });
});
