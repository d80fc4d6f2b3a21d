import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { compare, lm } from "../../mod.ts";
import { eventStudy, panel, paperSpecimens, staggered } from "./paper_specimens.ts";
import { labelsOf, pointsWith } from "./read_charts.ts";

const TICKS = ".role-axis-label";
const flagged = (flag, chart) => pointsWith(flag, chart.spec).map(({ term }) => term);
const remarksOf = async (chart) => (await labelsOf(chart, ".role-title")).join(" ");
const levelsDrawn = (chart) =>
  pointsWith("term", chart.spec).sort((a, b) => a.slot - b.slot)
    .map(({ term }) => /::(.*):treated/.exec(term)[1]);

describe("an event study", () => {
  it("clips one huge interval with arrows, and gives its figures", async () => {
    const chart = paperSpecimens.hugeInterval(), points = pointsWith("from", chart.spec);
    assert.deepEqual(flagged("cutAbove", chart), ["rel::6:treated", "rel::6:treated"]);
    assert.deepEqual(flagged("cutBelow", chart), flagged("cutAbove", chart));
    const span = (own) => Math.max(...own.map((p) => p.to)) - Math.min(...own.map((p) => p.from));
    const whole = points.filter((point) => !point.cutAbove);
    assert.ok(whole.every(({ from, to, lower, upper }) => from === lower && to === upper));
    assert.ok(span(whole) > 0.7 * span(points));
    assert.match(await remarksOf(chart), /rel::6:treated \(CR1\), 15.6 \[−11.1, 42.3\]/);
  });

  it("clips nothing among like intervals, nor a term in other units", () => {
    const units = lm(panel, "y ~ I(x / 1000) + w + v + rel").vcov("HC1");
    for (const model of [eventStudy(), units]) {
      assert.deepEqual(flagged("from", model.fit().coefPlot()), []);
    }
  });

  it("marks a point with no interval apart from the rest", async () => {
    const chart = paperSpecimens.missingInterval();
    assert.deepEqual(flagged("unknown", chart), ["rel::-6:treated"]);
    assert.match(await chart.toSvg(), /stroke-dasharray="1,3"/);
  });

  const signed = (rel) => rel > 0 ? `+${rel}` : `${rel}`;
  const months = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
  const spellings = {
    "signed numbers": (rel) => `${signed(5 * rel)} days`,
    "offsets": (rel) => rel === 0 ? "t+0" : `t${signed(3 * rel)}`,
    "binned ends": (rel) => rel === -6 ? "<-5" : rel === 6 ? "5+" : `${rel}`,
    "leads and lags": (rel) => rel < 0 ? `lead${-2 * rel}` : `lag${2 * rel}`,
    "Stata's months": (rel) => `${2000 + Math.floor((rel + 6) / 12)}m${(rel + 6) % 12 + 1}`,
    "named months": (rel) => `${months[(rel + 6) % 12]} ${2000 + Math.floor((rel + 6) / 12)}`,
    "quarters first": (rel) => `Q${(rel + 6) % 4 + 1} ${2000 + Math.floor((rel + 6) / 4)}`,
  };
  for (const [name, spell] of Object.entries(spellings)) {
    it(`orders periods held as text: ${name}`, () => {
      const chart = eventStudy(({ rel }) => ({ rel: spell(rel) }), `"${spell(-1)}"`).fit()
        .coefPlot();
      assert.deepEqual(levelsDrawn(chart), [-6, -5, -4, -3, -2, 0, 1, 2, 3, 4, 5, 6].map(spell));
      assert.deepEqual(pointsWith("slot", chart.spec).at(-1), { slot: 5, estimate: 0 });
    });
  }

  it("puts infinite periods at its ends, and a code for the never treated nowhere", async () => {
    const ends = ({ rel }) => ({ rel: rel === -6 ? "-Inf" : rel === 6 ? "Inf" : `${rel}` });
    const ticks = await labelsOf(eventStudy(ends).fit().coefPlot(), TICKS);
    assert.equal(
      ticks.slice(0, 13).join(" "),
      "−∞ −5 −4 −3 −2 −1 0 1 2 3 4 5 ∞",
    );
    for (const code of ["-Inf", "never", "-1000"]) {
      const rows = panel.map((row) => ({ ...row, event: row.treated ? `${row.rel}` : code }));
      const chart = lm(rows, `y ~ i(event, ref = c(-1, "${code}")) | unit + rel`).fit().coefPlot();
      assert.deepEqual(pointsWith("slot", chart.spec).slice(12), [{ slot: 5, estimate: 0 }], code);
    }
  });

  it("is not made of a factor that is not time", async () => {
    const sizes = lm(panel.map((row) => ({ ...row, size: row.unit % 4 })), "y ~ i(size, ref = 1)");
    for (const chart of [paperSpecimens.unorderedLevels(), sizes.fit().coefPlot()]) {
      assert.match(await remarksOf(chart), /The hollow point is the reference level/);
      assert.doesNotMatch(JSON.stringify(chart.spec), /period|event/i);
    }
    assert.match(await remarksOf(eventStudy().fit().coefPlot()), /reference period/);
  });
});

describe("event studies from several models", () => {
  const panels = (...models) => compare(models).coefPlot().spec.vconcat?.length ?? 1;

  it("share a panel where their periods agree, each point in its period", () => {
    const { spec } = paperSpecimens.twoStudies(), points = pointsWith("term", spec);
    assert.equal(spec.vconcat, undefined);
    assert.equal(points.length, 24);
    for (const { term, slot } of points) assert.equal(slot, 6 + Number(/::(-?\d)/.exec(term)[1]));
  });

  it("do not where the references or most periods differ", () => {
    const calendar = lm(panel.map((row) => ({ ...row, year: 2000 + row.rel })))
      .formula("y ~ i(year, treated, ref = 1999) | unit + year").cluster("unit");
    assert.equal(panels(staggered, calendar), 2);
    assert.equal(panels(staggered, eventStudy(undefined, "-2")), 2);
    assert.equal(panels(staggered, eventStudy().where("abs(rel) < 3")), 2);
    assert.equal(panels(staggered, eventStudy().where("rel < 6")), 1);
  });

  it("keep one model's two studies apart", () => {
    const two = eventStudy().x("i(rel, x, ref = -1)");
    assert.equal(panels(two, two), 2);
    assert.equal(panels(staggered, two), 3);
  });
});

it("an axis with powers of ten reads 0 at zero", async () => {
  for (const scale of [1e-6, 1e9]) {
    const fit = eventStudy(({ y }) => ({ y: y * scale })).fit();
    for (const chart of [fit.coefPlot(), fit.influencePlot("rel::-3:treated")]) {
      const ticks = await labelsOf(chart, TICKS);
      assert.ok(ticks.includes("0") && ticks.some((tick) => tick.includes("e")), ticks.join());
      assert.deepEqual(ticks.filter((tick) => /^0e|e\+/.test(tick)), []);
    }
  }
});
