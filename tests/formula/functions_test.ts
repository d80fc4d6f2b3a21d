import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm } from "../../mod.ts";
import { assertSameFit, describeEngines } from "../engines/support.ts";
import { assertClose, assertRefused, column, data } from "./support.ts";

const EDGES = [0, -0, 1, -1, 2.5, -1e-12, 1e200, Infinity, -Infinity, NaN, 3, -7];
const edges = {
  ...data,
  a: column((row) => EDGES[row % 12]),
  b: column((row) => [2, NaN, -1, 0][Math.floor(row / 12)]),
  kind: column((row) => ["p", "q", null, "r's", "p"][row % 5]),
  day: column((row) => row % 7 ? new Date(Date.UTC(2020, 0, 1 + row % 5)) : null),
  flag: column((row) => row % 5 > 1),
};

/** An expression's value in each row, or NaN where that row is lost. */
function valuesOf(expression) {
  const fit = lm(edges).y(expression).x("0 + x").fit(), values = column(() => NaN);
  const [fitted, residuals] = [fit.fitted(), fit.residuals()];
  fit.rows.forEach((row, i) =>
    values[row] = Math.round(1e9 * (fitted[i] + residuals[i])) / 1e9 + 0
  );
  return values;
}

describe("a function in a formula", () => {
  const { a, b, kind, day, flag, x, z } = edges;
  const cases = {
    "a %in% c(0, -7, 2.5, Inf)": (i) => [0, -7, 2.5, Infinity].includes(a[i]),
    "a %in% -1:1": (i) => [-1, 0, 1].includes(a[i]),
    "!a %in% c(1:3, -7)": (i) => ![1, 3, -7].includes(a[i]),
    "2 * -a %in% 7 + 1": (i) => a[i] === -7 ? 3 : 1,
    [`kind %in% c('p', "r's")`]: (i) => ["p", "r's"].includes(kind[i]),
    "day %in% c('2020-01-02')": (i) => day[i]?.getUTCDate() === 2,
    "flag %in% FALSE": (i) => !flag[i],
    "is.na(a)": (i) => Number.isNaN(a[i]),
    "is.na(kind) + is.na(day)": (i) => (kind[i] === null) + (day[i] === null),
    "is.na(sqrt(b))": (i) => !(b[i] >= 0),
    "is.na(b) | b > 0": (i) => !(b[i] <= 0),
    "!is.na(b) & b > 0": (i) => b[i] > 0,
    "is.na(kind) | b > 0": (i) => kind[i] === null || (Number.isNaN(b[i]) ? NaN : b[i] > 0),
    "flag | b > 0": (i) => Number.isNaN(b[i]) ? NaN : flag[i] || b[i] > 0,
    "pmin(b, x, 1.5)": (i) => Math.min(b[i], x[i], 1.5),
    "pmax(z, b)": (i) => Math.max(z[i], b[i]),
    "log1p(b)": (i) => b[i] > -1 ? Math.log(1 + b[i]) : NaN,
    "asinh(5 * z)": (i) => Math.log(5 * z[i] + Math.hypot(1, 5 * z[i])),
  };
  for (const [expression, value] of Object.entries(cases)) {
    it(`computes ${expression}`, () => {
      const expected = column((row) => Math.round(1e9 * value(row)) / 1e9 + 0);
      assert.deepEqual(valuesOf(expression), expected);
    });
  }

  it("notes listed text that no row has", () => {
    const { notes } = lm(edges, "y ~ x").where("kind %in% c('p', 'Q')").fit();
    assert.match(notes.find(({ code }) => code === "unmatched-text").message, /"Q".*mean "q"/);
  });

  it("has its derivative in combine()", () => {
    const fit = lm(data, "y ~ x").vcov("HC1").fit(), { x } = fit.coef, se = fit.se().x;
    const errors = ["log1p(x)", "asinh(x)"].map((text) => fit.combine(text).se);
    assertClose(errors, [se / (1 + x), se / Math.sqrt(1 + x * x)]);
  });

  const refusals = [
    ["a %in% c(1, 2)", "formula-syntax", /I\(x %in% c\(1, 2\)\)/],
    ["I(a %in% b)", "formula-syntax", /list of numbers/],
    ["I(a %in% c(1, 'p'))", "formula-syntax", /list of numbers/],
    ["I(a %in% 0.5:3)", "formula-syntax", /whole numbers/],
    ["I(kind %in% 1:2)", "text-in-arithmetic", /"kind": it holds text/],
    ["I(a %in% 'p')", "text-in-arithmetic", /it holds numbers/],
    ["pmax(a, 0, na.rm = TRUE)", "formula-syntax", /no options/],
    ["max(a, 0)", "formula-syntax", /pmax\(a, b\)/],
    ["i(a, window = 5)", "formula-syntax", /c\(-5, 5\)/],
    ["i(a, window = c(5, -5))", "formula-syntax", /first and last/],
    ["i(kind, window = c(0, 1))", "text-in-arithmetic", /periods that are numbers/],
    ["i(day, window = c(0, 1))", "text-in-arithmetic", /holds dates/],
  ];
  for (const [term, code, message] of refusals) {
    it(`refuses ${term}`, () => assertRefused(() => lm(edges).y("y").x(term).fit(), code, message));
  }
});

describe("a window in i()", () => {
  const rel = column((row) =>
    [-Infinity, -1000, -4, -3, -2, -1, 0, 1, 2, 3, 9, Infinity][row % 12]
  );

  it("pools finite periods with its ends, but for a named reference", () => {
    const pooled = rel.map((t) => Math.abs(t) < 10 ? Math.max(-3, Math.min(2, t)) : t);
    const fit = (rel, window) =>
      lm({ ...data, rel }, `y ~ i(rel, x, ${window} ref = c(-1, -1000))`).fit();
    const windowed = fit(rel, "window = c(-3, 2),");
    assert.deepEqual(windowed.coef, fit(pooled, "").coef);
    assert.deepEqual(
      windowed.predict({ ...data, rel }),
      fit(pooled, "").predict({ ...data, rel: pooled }),
    );
    assert.equal(
      windowed.terms.join(" ").replaceAll(/rel::|:x/g, ""),
      "(Intercept) -Inf -3 -2 0 1 2 Inf",
    );
  });
});

describeEngines("those functions in a scan", (scanOf) => {
  it("give what they give in memory", async () => {
    const scan = await scanOf(edges);
    const terms = [
      "asinh(a)",
      "asinh(z / 1e6)",
      "log1p(a)",
      "log1p(z / 1e12)",
      "pmin(a, b, x)",
      "pmax(z, b)",
      "is.na(a) + is.na(kind)",
      "I(a %in% c(0, -7, Inf))",
      `I(kind %in% c('p', "r's", 'none'))`,
      "I(day %in% '2020-01-02')",
      "I(is.na(kind) | b > 0 | !is.na(a) & a < 0)",
      "i(a, ref = c(0, -7), window = c(-1, 2))",
    ];
    for (const term of terms) await assertSameFit(edges, scan, (model) => model.y("y").x(term));
    await assertSameFit(edges, scan, (model) => model.formula("y ~ x").where("is.na(b) | b > 0"));
  });
});
