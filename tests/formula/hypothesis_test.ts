import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { LeaveoutError, lm } from "../../mod.ts";
import { fc } from "../support/fast_check.ts";
import { assertClose, assertRefused, column, data } from "./support.ts";

describe("a hypothesis", () => {
  const place = column((row) => ["Iowa", "New", "New York", "New-Haven"][row % 4]);
  const formula = "y ~ x*z + log(x) + I(h >= 10) + place";
  const fit = lm({ ...data, place }, formula).vcov("iid").fit();

  /** The p-value falls as the stated value moves from the estimate, and is 1 only there. */
  function assertMeans(text: string, weights: Record<string, number>): void {
    const estimate = Object.entries(weights).reduce((sum, [t, w]) => sum + w * fit.coef[t], 0);
    assertClose([fit.test(`${text} = ${estimate}`).statistic], [0]);
    assert.ok(Math.abs(fit.test(`${text} = ${estimate + 1}`).statistic) > 1e-3);
  }

  const cases: Record<string, Record<string, number>> = {
    "x - 2*z": { x: 1, z: -2 },
    "(x + z)/2": { x: 0.5, z: 0.5 },
    "-x:z*3 - -x": { "x:z": -3, x: 1 },
    "((Intercept)+log(x))": { "(Intercept)": 1, "log(x)": 1 },
    "I(h >= 10) + `x`": { "I(h >= 10)": 1, x: 1 },
    "place::New York-place::New": { "place::New York": 1, "place::New": -1 },
    "1e-1 * place::New-Haven": { "place::New-Haven": 0.1 },
  };
  for (const [text, weights] of Object.entries(cases)) {
    it(`reads ${text}`, () => assertMeans(text, weights));
  }

  it("may have terms and numbers on either side, or no right side", () => {
    const p = (text: string) => fit.test(text).p;
    assertClose([p("x"), p("x == z"), p("1 + z = x")], [
      p("x = 0"),
      p("x - z = 0"),
      p("x - z = 1"),
    ]);
  });

  it("names an unknown term, and the nearest", () => {
    assertRefused(() => fit.test("2*log(X) = 0"), "unknown-term", /"log\(X\)".*"log\(x\)"/);
    assertRefused(() => fit.test("place::New Yrok"), "unknown-term", /mean "place::New York"/);
    assertRefused(() => fit.test("`xx` = 0"), "unknown-term", /"xx"/);
  });

  const faults: Record<string, RegExp> = {
    " ": /such as "a = 0"/,
    "x*z = 0": /not linear/,
    "1/x = 1": /not linear/,
    "x^2 = 1": /not linear/,
    "x = x": /nothing about/,
    "x/0 = 1": /zero/,
    "x > 0": /equalities/,
    "x = z = 0": /own argument/,
    "x =": /expected a term/,
    "(x + z": /"\)"/,
  };
  for (const [text, message] of Object.entries(faults)) {
    it(`refuses "${text}"`, () => assertRefused(() => fit.test(text), "bad-hypothesis", message));
  }

  it("gives a p-value or a LeaveoutError for any text", () => {
    const piece = fc.constantFrom(...fit.terms, ..."+-*/()=` 02e.");
    fc.assert(
      fc.property(fc.array(piece, { maxLength: 7 }), (pieces) => {
        try {
          const { p } = fit.test(pieces.join(""));
          return p >= 0 && p <= 1;
        } catch (error) {
          return error instanceof LeaveoutError;
        }
      }),
      { seed: 1, numRuns: 2_000 },
    );
  });
});
