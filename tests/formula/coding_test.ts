import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm, readData } from "../../mod.ts";
import { fc } from "../support/fast_check.ts";
import { assertClose, assertRefused, column, data, fitOf, termsOf } from "./support.ts";

describe("terms", () => {
  const cases: Record<string, string> = {
    "y ~ 1": "(Intercept)",
    "y ~ f": "(Intercept) f::b f::c",
    "y ~ f | g": "f::b f::c",
    "y ~ f - 1 | g": "f::b f::c",
    "y ~ f + g - 1": "f::a f::b f::c g::v",
    "y ~ 0 + x": "x",
    "y ~ x + -1": "x",
    "y ~ 0 + x + 1": "(Intercept) x",
    "y ~ x:z + z:x + x + x:x": "(Intercept) x x:z",
    "y ~ x*z*g - x:z:g - z:g": "(Intercept) x z g::v x:z x:g::v",
    "y ~ (x + z):factor(h)": "(Intercept) x:h::9 x:h::10 z:h::9 z:h::10",
    "y ~ f:x | f": "f::a:x f::b:x f::c:x",
    "y ~ f*g": "(Intercept) f::b f::c g::v f::b:g::v f::c:g::v",
    "y ~ g + f:g": "(Intercept) g::v f::b:g::u f::c:g::u f::b:g::v f::c:g::v",
    "y ~ x:f + x:g - 1": "x:f::a x:f::b x:f::c x:g::v",
    "y ~ x:z + x:g - 1": "x:z x:g::u x:g::v",
    "y ~ x + x:g - 1": "x x:g::v",
    "y ~ i(f, ref = 'b')": "(Intercept) f::a f::c",
    "y ~ i(f, ref = c('a', 'c')) - 1": "f::b",
    "y ~ i(h, x, ref = 10) | g": "h::9:x",
    "y ~ i(h - 10, ref = -1):x | g": "h - 10::0:x",
    "y ~ factor(x > 2) | g": "x > 2::true",
    "y ~ log(x) + log( x ) + I(z>0) | g": "log(x) I(z>0)",
  };
  for (const [formula, names] of Object.entries(cases)) {
    it(`${formula} gives ${names}`, () => assert.equal(termsOf(formula).join(" "), names));
  }

  it("span what a full set of dummies for each term spans", () => {
    const levels = { f: ["'a'", "'b'", "'c'"], g: ["'u'", "'v'"] };
    const inFull = (name: string) =>
      name === "f" || name === "g"
        ? `(${levels[name].map((level) => `I(${name} == ${level})`).join(" + ")})`
        : name;
    const term = fc.shuffledSubarray(["x", "z", "f", "g"], { minLength: 1, maxLength: 3 });
    const terms = fc.array(term, { minLength: 1, maxLength: 4 });
    fc.assert(
      fc.property(terms, fc.constantFrom("", " - 1", " | h"), (terms, tail) => {
        const fitted = (spell: (name: string) => string) =>
          fitOf(`y ~ ${terms.map((term) => term.map(spell).join(":")).join(" + ")}${tail}`)
            .fitted();
        assertClose(fitted((name) => name), fitted(inFull));
      }),
      { seed: 1, numRuns: 150 },
    );
  });

  it("are coded as one right-hand side across x and controls", () => {
    const split = lm(data).y("y").controls("x", "z").x("x:f", "z").fit();
    assert.deepEqual(split.terms, ["(Intercept)", "z", "x:f::b", "x:f::c"]);
    const whole = fitOf("y ~ x + z + x:f");
    assertClose(split.terms.map((t) => split.coef[t]), split.terms.map((t) => whole.coef[t]));
    assert.deepEqual(lm(data).y("y").x("-x:z", "-1").x("x*z").fit().terms, ["x", "z"]);
  });

  it("have unique names", () => {
    const terms = termsOf("y ~ log(x) + `log(x)` - 1", { "log(x)": data.z });
    assert.deepEqual(terms, ["log(x)", "log(x) (2)"]);
  });

  it("may be any column's name", () => {
    const odd = { y: data.y, "my var": data.x, "a-b": data.f, ["__proto__"]: data.z, 1: data.h };
    const fit = lm(odd).y("y").x("my var", "__proto__").cluster("a-b").fit();
    assert.deepEqual(fit.terms, ["(Intercept)", "my var", "__proto__"]);
    assert.deepEqual(lm(odd, "y ~ `my var` | `a-b`").fit().terms, ["my var"]);
    assert.deepEqual(termsOf("y ~ größe.2 - 1", { "größe.2": data.x }), ["größe.2"]);
  });

  it("keep their meaning in a formula when a column is named like one", () => {
    assert.deepEqual(termsOf("y ~ 1", { 1: data.x }), ["(Intercept)"]);
    assert.deepEqual(termsOf("y ~ x-1", { "x-1": data.z }), ["x"]);
  });
});

describe("levels", () => {
  it("come from the sample, after singletons are dropped", () => {
    const f = data.f.with(0, "A");
    assert.deepEqual(termsOf("y ~ f | g", { f, g: data.g.with(0, "alone") }), ["f::b", "f::c"]);
    assert.deepEqual(lm(data, "y ~ f | g").where((row) => row.f !== "a").fit().terms, ["f::c"]);
  });

  it("of numbers sort by value, however far apart", () => {
    const k = column((row) => [1e12, -0.5, 20, 3][row % 4]);
    const names = ["k::-0.5", "k::3", "k::20", "k::1000000000000"];
    assert.deepEqual(termsOf("y ~ factor(k) - 1", { k }), names);
  });

  it("of dates are ISO dates, and a boolean is one column", () => {
    const day = column((row) => new Date(Date.UTC(2020, row % 2, 1)));
    assert.deepEqual(termsOf("y ~ i(day, ref = '2020-02-01') | g", { day }), ["day::2020-01-01"]);
    assert.deepEqual(termsOf("y ~ on - 1", { on: data.z.map((z) => z > 0) }), ["on"]);
  });

  it("are named by value labels, which quoted text can refer to", async () => {
    const survey = await readData(new URL("../fixtures/survey_118.dta", import.meta.url));
    const model = lm(survey).y("log(answer)").x("0");
    const terms = ["answer::agree", "answer::disagree"];
    assert.deepEqual(model.x("i(answer, ref = 'unsure')").fit().terms, terms);
    assert.deepEqual(model.x("i(answer, ref = 2)").fit().terms, terms);
    assertClose(Object.values(model.x("I(answer == 'disagree')").fit().coef), [Math.log(10)]);
  });

  it("are named when there is only one", () => {
    const only = column(() => "same");
    const { notes } = fitOf("y ~ x + only", { only });
    assert.ok(notes.some(({ message }) => message.includes("only::same")));
    assertRefused(() => fitOf("y ~ i(only, ref = 'same')", { only }), "one-level", /"only"/);
  });

  it("must include the reference", () => {
    assertRefused(() => fitOf("y ~ i(h, ref = 1988)"), "unknown-level", /1988.*"9" and "10"/);
  });

  it("of a pair are its combinations", () => {
    const pair = column((row) => `${data.f[row]} ${data.h[row]} ${data.g[row]}`);
    assertClose(fitOf("y ~ x | f^h^g").fitted(), fitOf("y ~ x | pair", { pair }).fitted());
    assert.equal(lm(data, "y ~ x").cluster("f^h").fit().glance().clusters, 6);
  });

  it("are found again in new data, with NaN for an unseen or missing one", () => {
    const fit = fitOf("y ~ log(x)*f | g^h");
    assertClose(fit.predict(data), fit.fitted());
    const known = { x: data.x[1], f: "a", g: "v", h: 10 };
    const rows = [known, { ...known, f: "d" }, { ...known, h: 11 }, { ...known, x: null }];
    const [first, ...rest] = fit.predict(rows);
    assertClose([first], [fit.fitted()[1]]);
    assert.deepEqual(rest, [NaN, NaN, NaN]);
  });
});

describe("arithmetic", () => {
  const day = column((row) => new Date(Date.UTC(2020, 0, 1 + row)));
  const cases: Record<string, (x: number, z: number, row: number) => number | boolean> = {
    "-x^2 + 1": (x) => 1 - x * x,
    "x^-1": (x) => 1 / x,
    "2^x^0.5": (x) => 2 ** Math.sqrt(x),
    "x - z - 1e-1": (x, z) => x - z - 0.1,
    "z / x / .5 * 3": (x, z) => 6 * z / x,
    "sqrt(abs(z)) + exp(log(x))": (x, z) => Math.sqrt(Math.abs(z)) + x,
    "x + 1 > 3 | z < 0 & !h == 9": (x, z, row) => x > 2 || (z < 0 && data.h[row] !== 9),
    "(z <= 0) == TRUE": (_, z) => z <= 0,
    "(f == 'a') * (h >= 10)": (_x, _z, row) => data.f[row] === "a" && data.h[row] >= 10,
    '"b" <= f': (_x, _z, row) => data.f[row] !== "a",
    "day >= '2020-02-01'": (_x, _z, row) => row >= 31,
  };
  for (const [text, value] of Object.entries(cases)) {
    it(`computes ${text}`, () => {
      const byHand = column((row) => Number(value(data.x[row], data.z[row], row)));
      const fit = fitOf(`byHand ~ I(${text})`, { byHand, day });
      assertClose([fit.coef["(Intercept)"], fit.coef[`I(${text})`]], [0, 1]);
    });
  }

  it("refuses to mix text and numbers", () => {
    assertRefused(() => fitOf("y ~ log(f)"), "text-in-arithmetic", /"f".*text/);
    assertRefused(() => fitOf("y ~ I(f == 1)"), "text-in-arithmetic", /"f".*text/);
    assertRefused(() => fitOf("y ~ I(h == '9')"), "text-in-arithmetic", /no quotes/);
    const impossible = () => fitOf("y ~ I(day > '2020-02-30')", { day });
    assertRefused(impossible, "text-in-arithmetic", /write a date/);
  });

  it("notes text that matches nothing, and a date used as a number", () => {
    const { notes } = fitOf("y ~ I(f == 'a' | f == 'B') + day", { day });
    const message = (code: string) => notes.find((note) => note.code === code)?.message ?? "";
    assert.match(message("unmatched-text"), /"B".*Did you mean "b"/);
    assert.match(message("date-as-number"), /milliseconds/);
  });
});
