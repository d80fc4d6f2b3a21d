import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { compare, lm } from "../../mod.ts";
import { adoption } from "../support/adoption.ts";
import { assertClose, refusal } from "../support/close.ts";
import { panel } from "../support/panels.ts";

const records = panel(3, { rows: 160, clusters: 16 });
const figures = (
  { estimate, se, t, df, p, lower, upper },
) => [estimate, se, t, df, p, lower, upper];

describe("combine", () => {
  it("is exact for a linear expression, as refitting in other terms shows", () => {
    for (const name of ["LCOC", "calibrated", "HRK", "CR1", "CR2"]) {
      const fit = (formula) => lm(records, formula).cluster("g").vcov(name).fit();
      const row = fit("y ~ a + b | g").combine("a + 2*b");
      assertClose(figures(row), figures(fit("y ~ a + I(b - 2*a) | g").tidy()[0]), 1e-8, name);
      assert.equal(row.term, "a + 2*b");
      assert.doesNotMatch(String(row), /delta/);
    }
  });

  it("uses the delta method otherwise", () => {
    const fit = lm(records, "y ~ a + b - 1").cluster("g").vcov("CR2").fit(), { a, b } = fit.coef;
    const [[aa, ab], [, bb]] = fit.vcov().to2DArray(), [da, db] = [1 / (1 - b), a / (1 - b) ** 2];
    const row = fit.combine("a / (1 - b)");
    assertClose([row.estimate, row.se ** 2], [
      a / (1 - b),
      da * da * aa + 2 * da * db * ab + db * db * bb,
    ], 1e-12);
    assert.match(row.toMarkdown(), /delta method/);
    assert.throws(() => fit.combine("a + z"), refusal("unknown-term"));
  });
});

describe("test", () => {
  it("takes a factor's name or a pattern for all its terms", () => {
    const fit = lm(records, "y ~ a + factor(t)").cluster("g").vcov("CR2").fit();
    const spelled = { ...fit.test("t::1", "t::2", "t::3") };
    for (const given of [["t"], ["factor(t)"], [/^t::/], [/t::[12]/g, /t::[23]/]]) {
      assert.deepEqual({ ...fit.test(...given) }, spelled);
    }
    assert.throws(() => fit.test(/^s/), refusal("unknown-term", /matches no reported term/));
  });
});

describe("sunab", () => {
  const states = adoption.filter(({ cohort }) => [1990, 1995, 1996, 9999].includes(cohort));

  it("is a mean of its cells, under every estimator", () => {
    const data = states.derive(
      "cell",
      ({ cohort, year }) =>
        cohort < 9999 && year !== cohort - 1 ? `${cohort}_${year - cohort}` : "-",
    );
    const records = data.toRecords().filter(({ cohort, year }) => year === cohort + 1);
    for (const name of ["LCOC", "calibrated", "CR2", "CR3"]) {
      const fit = (terms) =>
        lm(data, `log(violent) ~ ${terms} | state + year`).cluster("state").vcov(name).fit();
      const mean = fit("cell").combine(
        `(${records.map(({ cell }) => `\`cell::${cell}\``).join(" + ")}) / ${records.length}`,
      );
      assertClose(
        figures(fit("sunab(cohort, year)").combine("`year::1`")),
        figures(mean),
        1e-7,
        name,
      );
    }
  });

  it("counts no cell as a control, and draws an event study", () => {
    const model = (term) => lm(states, `log(violent) ~ ${term} | state + year`).cluster("state");
    assert.doesNotMatch(String(model("sunab(cohort, year, att = TRUE)").fit()), /control/);
    assert.match(
      JSON.stringify(model("sunab(cohort, year)").fit().coefPlot("CR1").spec),
      /year, relative to treatment/,
    );
  });
});

describe("an offset", () => {
  it("is a regressor whose coefficient is 1", () => {
    const fit = lm(records, "y ~ a | t").offset("log(b)").cluster("g").fit();
    const moved = lm(records, "I(y - log(b)) ~ a | t").cluster("g").fit();
    assert.deepEqual([...fit.tidy("CR2")], [...moved.tidy("CR2")]);
    assertClose(
      fit.fitted(),
      moved.fitted().map((value, i) => value + Math.log(records[i].b)),
      1e-12,
    );
    assert.match(String(compare([fit, moved])), /Offset +log\(b\)/);
    assertClose(fit.predict(records), fit.fitted(), 1e-12);
  });
});
