import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm, poisson } from "../../mod.ts";
import { assertClose } from "../support/close.ts";
import { pick, sum } from "../support/slow_fit.ts";
import { modelOf, partsOf, slopedPanel } from "./sloped_panels.ts";

const records = slopedPanel(7, { rows: 150, clusters: 12, periods: 5 });
const effectsOf = (effects, rows = records) => modelOf(rows, { effects }).fit().effects();
const said = (table, code) =>
  table.notes.filter((note) => note.code === code).map(({ message }) => message).join(" ");

describe("effects()", () => {
  it("and the coefficients add up to the fitted values", () => {
    const layouts = [
      ["g"],
      ["t", "unit"],
      ["g", "unit", "t", "s"],
      ["g[year]", "t"],
      ["t", "unit[flat, year]"],
      ["g[c, twin]", "t[c]", "s[twin]"],
      ["unit", "g[year]", "t"],
      ["g[c]", "unit[c]"],
    ];
    for (const effects of layouts) {
      const fit = modelOf(records, { effects, weights: "w" }).offset("c").fit(),
        tables = fit.effects();
      assert.deepEqual(Object.keys(tables), effects.map((effect) => partsOf(effect)[0]));
      const terms = effects.map(partsOf).map(([group, ...slopes]) => {
        const levels = new Map(tables[group].toRecords().map((level) => [level.level, level]));
        return (row) => {
          const level = levels.get(row[group]);
          return level.effect + sum(slopes.map((slope) => level[slope] * row[slope]));
        };
      });
      const rebuilt = pick(records, fit.rows).map((row) =>
        fit.coef.a * row.a + fit.coef.b * row.b + row.c + sum(terms.map((term) => term(row)))
      );
      assertClose(rebuilt, fit.fitted(), 1e-10, effects.join(" + "));
      assert.deepEqual(
        fit.effects()[partsOf(effects[0])[0]].toRecords(),
        Object.values(tables)[0].toRecords(),
      );
    }
  });

  it("are on the scale of the log for counts", () => {
    const counts = records.map((row) => ({ ...row, y: Math.ceil(Math.abs(row.y)) }));
    const fit = poisson(counts, "y ~ a | g[c] + t").fit(), { g, t } = fit.effects();
    const [units, periods] = [g.toRecords(), t.toRecords()];
    const predictor = counts.map((row) =>
      fit.coef.a * row.a + units[row.g].effect + units[row.g].c * row.c + periods[row.t].effect
    );
    assertClose(predictor.map(Math.exp), fit.fitted(), 1e-9);
  });

  it("are the coefficients of dummies, where the first effect carries the constant", () => {
    const { t, g } = effectsOf(["t", "g"]);
    const coef = Object.values(lm(records, "y ~ factor(t) + factor(g) + a + b - 1").fit().coef);
    assertClose([...t.column("effect"), ...g.column("effect").slice(1)], coef.slice(0, -2), 1e-10);
    assert.deepEqual(g.toRecords()[0], { level: 0, effect: 0 });
    assert.deepEqual(g.column("level").slice(-3), [9, 10, 11]);
    assert.match(said(g, "normalization"), /"g" is set to 0 for "0", and "t" carries the constant/);
    assert.equal(g.notes.length, 1);
    assert.match(g.toMarkdown(), /carries the constant/);
  });

  it("give each level's own line", () => {
    const { g } = effectsOf(["g[year]"]);
    const coef = Object.values(
      lm(records, "y ~ factor(g) + factor(g):year - 1").controls("a", "b").fit().coef,
    );
    assertClose(g.column("effect"), coef.slice(0, 12), 1e-8);
    assertClose(g.column("year"), coef.slice(12), 1e-8);
    assert.match(said(g, "normalization"), /where "year" is 0/);
  });

  it("have a reference in each connected set, and say so", () => {
    const apart = records.map((row) => ({ ...row, t: row.t + 10 * (row.g % 2) }));
    const { g, t } = effectsOf(["g", "t"], apart);
    assert.deepEqual(t.filter((row) => row.effect === 0).column("level"), [0, 10]);
    for (const table of [g, t]) {
      assert.match(said(table, "disconnected-effects"), /2 sets.*not identified/);
    }
  });

  it("leave a common trend to the periods", () => {
    const { g, t } = effectsOf(["g[year]", "t"]);
    assert.deepEqual([g.column("year")[0], t.column("effect")[0]], [0, 0]);
    assert.match(
      said(g, "normalization"),
      /slope of "g" in "year" is set to 0 for "0", and "t" carries/,
    );
    assert.equal(said(g, "unidentified-effects"), "");
    const reversed = effectsOf(["g[year]", "t"], records.toReversed());
    assertClose(reversed.t.column("effect"), t.column("effect"), 1e-10);
  });

  it("name what no reference settles", () => {
    const { g } = effectsOf(["g[flat]"]);
    assert.equal(g.column("flat")[1], 0);
    assert.match(said(g, "unidentified-effects"), /"flat" is not identified.*"1", "3"/);
    const aged = records.map((row) => ({ ...row, age: row.t - row.g }));
    assert.match(
      said(effectsOf(["g", "t", "age"], aged).age, "unidentified-effects"),
      /1 more way/,
    );
  });

  it("keep labels as they are", () => {
    const codes = ["007", "7", "x10", "x9"];
    const { s } = effectsOf(["s"], records.map((row) => ({ ...row, s: codes[row.id % 4] })));
    assert.deepEqual(s.column("level").toSorted(), codes);
  });

  it("are none without absorbed effects", () => {
    assert.deepEqual(lm(records, "y ~ a").fit().effects(), {});
  });
});
