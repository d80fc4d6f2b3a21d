import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm, readData } from "../../mod.ts";
import { assertClose as assertRelative } from "../support/close.ts";
import { fc } from "../support/fast_check.ts";
import { assertClose, assertRefused, column, data } from "./support.ts";

/** Four units by twelve periods. */
const records = column((row) => ({
  id: "abcd"[row % 4],
  t: Math.floor(row / 4),
  y: data.y[row],
  x: data.x[row],
  z: data.z[row],
  f: data.f[(row * row) % 7],
}));
type Observation = typeof records[number];

const panelOf = (rows: object[], formula: string) => lm(rows, formula).panel("id", "t");
const retimed = (time: (t: number) => unknown) =>
  records.map((row) => ({ ...row, t: time(row.t) }));
const noteOf = ({ notes }: { notes: readonly { code: string; message: string }[] }, code: string) =>
  notes.find((note) => note.code === code)?.message;

describe("lags", () => {
  it("match fixest on cigarette demand", async () => {
    const cigar = await readData(new URL("../../notebooks/data/cigar.csv", import.meta.url));
    const fit = lm(cigar, "sales ~ l(sales, 1) + d(price, 1) + f(price, 1) | state + year")
      .panel("state", "year").cluster("state").fit();
    // From fixest 0.12.2: the estimate, and its CR0 and CR1 variances.
    const expected = {
      "l(sales, 1)": [0.9128617345253, 0.00023748259298663, 0.00024855377830804],
      "d(price, 1)": [-0.43224353954597, 0.0029243099595101, 0.0030606381724196],
      "f(price, 1)": [-0.01854595988582, 0.00089180687951786, 0.00093338196554789],
    };
    assert.equal(fit.glance().n, 1288);
    for (const [term, values] of Object.entries(expected)) {
      [fit.coef[term], fit.se("CR0")[term] ** 2, fit.se("CR1")[term] ** 2]
        .forEach((value, i) => assertRelative(value, values[i], 1e-9, term));
    }
    assert.match(noteOf(fit, "nickell-bias")!, /"l\(sales, 1\)".*"state".*about 28/);
    assert.match(noteOf(fit, "missing")!, /92 rows.*"l\(sales, 1\)" \(46\)/);
  });

  it("equal columns made by hand, in any order, with gaps, and before rows are dropped", () => {
    fc.assert(
      fc.property(fc.shuffledSubarray(records, { minLength: 45 }), (rows) => {
        const at = ({ id, t }: Observation, back: number): Partial<Observation> =>
          rows.find((row) => row.id === id && row.t === t - back) ?? {};
        const byHand = rows.map((row) => ({
          ...row,
          dy: row.y - at(row, 1).y!,
          a: Math.log(at(row, 2).x!),
          b: at(row, 1).z! - at(row, 2).z!,
          c: at(row, 1).f ?? null,
          w: at(row, -1).x ?? null,
          before: at(row, 1).z ?? null,
        }));
        const fit = panelOf(rows, "d(y) ~ log(l(x, 2)) + l(d(z)) + l(f)").weights("f(x)")
          .where("t != 4 & l(z) < 0.99").fit();
        const same = lm(byHand, "dy ~ a + b + c").weights("w").where("t != 4 & before < 0.99")
          .fit();
        assert.deepEqual(fit.rows, same.rows);
        assertClose(Object.values(fit.coef), Object.values(same.coef));
        assertClose(
          fit.predict(rows).map((value) => value || 0),
          same.predict(byHand).map((value) => value || 0),
        );
      }),
      { seed: 1, numRuns: 20 },
    );
  });

  it("are named as typed, a range one by one", () => {
    const cases = {
      "l(x) + l(x, 1) + f(x, -1)": ["l(x)"],
      "l(x, -1:1)": ["l(x, -1)", "l(x, 0)", "l(x, 1)"],
      "log(f(x, c(1, 3))):z": ["log(f(x, 1)):z", "log(f(x, 3)):z"],
      "d(x, lag = 2)": ["d(x, lag = 2)"],
    };
    for (const [text, terms] of Object.entries(cases)) {
      assert.deepEqual(panelOf(records, `y ~ 0 + ${text}`).fit().terms, terms);
    }
    assertRefused(() => panelOf(records, "y ~ l(y, 0:1)").fit(), "outcome-as-regressor", /"y"/);
  });

  it("reach rows that where() excludes, and pass over a stray word that none reaches", () => {
    const rows = records.map((row) => ({
      ...row,
      x: row.t === 0 && row.id === "a" ? "ten" : String(row.x),
    }));
    const fit = (rows: object[], from: number) =>
      panelOf(rows, "y ~ l(log(x))").where(`t >= ${from}`).fit();
    assertClose(fit(rows, 2).fitted(), fit(records, 2).fitted());
    assertRefused(() => fit(rows, 1), "stray-text", /"ten"/);
  });

  it("need a panel, with one row for each unit and time", () => {
    assertRefused(() => lm(records, "y ~ l(x)").fit(), "needs-panel", /"l\(x\)".*\.panel\(/);
    assertRefused(() => lm(records, "y ~ x").where("d(x) > 0").fit(), "needs-panel", /d\(x\)/);
    const twice = [...records, records[9]], named = /"id" is "b" and "t" is 2.*rows 10 and 49/;
    assertRefused(() => panelOf(twice, "y ~ x").fit(), "repeated-time", named);
    assertRefused(() => panelOf(records, "y ~ l(x)").fit().predict(twice), "repeated-time", named);
    assertRefused(
      () => panelOf(records, "y ~ l(x)").fit().predict([{ x: 1 }]),
      "unknown-column",
      /take lags by "id"/,
    );
    assertRefused(() => lm(records).panel("id", "T"), "unknown-column", /"T"/);
    assertRefused(() => lm(records).panel("id", "id"), "bad-argument", /unit and then the time/);
  });

  it("warn of Nickell's bias for the outcome's lag with unit effects, and only then", () => {
    const warns = (formula: string) =>
      noteOf(panelOf(records, formula).fit(), "nickell-bias") !== undefined;
    const dynamic = ["log(x) ~ log(l(x, 2)) | id", "d(y) ~ l(y) + id", "f(y) ~ y | id^I(t > 5)"];
    const others = ["y ~ l(y) | t", "y ~ l(x) | id", "y ~ f(y) | id", "I(y / x) ~ l(x) | id"];
    assert.deepEqual([...dynamic, ...others].filter(warns), dynamic);
  });
});

describe("a panel's time", () => {
  const plain = panelOf(records, "y ~ l(x)").fit();
  const steps: [(t: number) => unknown, RegExp][] = [
    [(t) => 1960 + 5 * t, /step of 5\./],
    [(t) => +(2000 + t / 12).toFixed(3), /step of 0\.083/],
    [(t) => new Date(Date.UTC(2019, 7 + t, 1)), /1 month/],
    [(t) => new Date(Date.UTC(2019, 3 * t, 0)), /3 months/],
    [(t) => new Date(Date.UTC(2019, t, 26 + t % 3)), /1 month/],
    [(t) => new Date(Date.UTC(1999 + t, 6, 1)), /1 year/],
    [(t) => new Date(Date.UTC(2020, 1, 25 + t)), /1 day/],
    [(t) => new Date(Date.UTC(2020, 2, 7 * t, t < 4 ? 5 : 4)), /7 days/],
    [(t) => new Date(Date.UTC(2020, 2, 1, t)), /3,600 seconds/],
    [(t) => `${2000 + t}-06-30`, /1 year/],
    [(t) => `2020m${t + 1}`, /1 month/],
    [(t) => `${2000 + Math.floor(t / 4)}Q${1 + t % 4}`, /3 months/],
    [(t) => t < 6 ? 201907 + t : 201995 + t, /1 month, reading it as yyyymm/],
    [(t) => 20001 + 10 * Math.floor(t / 4) + t % 4, /3 months, reading it as yyyyq/],
    [(t) => t < 6 ? 20191226 + t : 20200095 + t, /1 day, reading it as yyyymmdd/],
  ];
  for (const [time, step] of steps) {
    it(`may step as ${JSON.stringify([0, 1].map(time))} does, with a note`, () => {
      const fit = panelOf(retimed(time), "y ~ l(x)").fit();
      assertClose(fit.fitted(), plain.fitted());
      assert.match(noteOf(fit, "time-step")!, step);
      assertClose(fit.predict(retimed(time).slice(20)).slice(4), plain.fitted().slice(20));
    });
  }

  it("keeps the fit's step in new data", () => {
    assert.equal(noteOf(plain, "time-step"), undefined);
    assert.ok(plain.predict(records.filter(({ t }) => t % 2 === 0)).every(Number.isNaN));
  });

  it("has a note where no unit has a period", () => {
    const fit = panelOf(records.filter(({ t }) => t !== 5), "y ~ l(x)").fit();
    assert.equal(fit.glance().n, 36);
    assert.match(noteOf(fit, "time-gap")!, /between 4 and 6/);
  });

  it("is explained when its step leaves no row", () => {
    const model = panelOf(records.with(0, { ...records[0], t: -0.5 }), "y ~ l(x)");
    assertRefused(() => model.fit(), "no-rows", /"l\(x\)".*step of 0\.5/);
  });

  it("is refused when it is uneven, or text", () => {
    const fit = (time: (t: number) => unknown) => () => panelOf(retimed(time), "y ~ l(x)").fit();
    assertRefused(fit((t) => 5 * t + t % 2), "uneven-time", /0, 6, 10.*derive/);
    assertRefused(fit((t) => `wave ${t}`), "text-time", /"t".*derive/);
  });
});
