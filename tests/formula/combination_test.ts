import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { parseCombination } from "../../lib/formula/parse/parse_hypothesis.ts";
import { assertClose, assertRefused } from "./support.ts";

const terms = ["a", "l(y, 1)", "log(a)"], values = [2, -0.5, 3];
const read = (text: string) => parseCombination(text, { terms, values, whyAbsent: () => "" });

describe("a combination of terms", () => {
  const cases: Record<string, [value: number, ...gradient: number[]]> = {
    "a / (1 - `l(y, 1)`)": [4 / 3, 2 / 3, 8 / 9, 0],
    "-l(y, 1)^2 * a": [-0.5, -0.25, 2, 0],
    "a^log(a)": [8, 12, 0, 8 * Math.LN2],
    "log(`a`) + a^-1": [Math.LN2 + 0.5, 0.25, 0, 0],
    "100 * (exp(a) - 1)": [100 * Math.expm1(2), 100 * Math.exp(2), 0, 0],
    "sqrt(abs(l(y, 1) * 8))": [2, 0, -2, 0],
  };
  for (const [text, expected] of Object.entries(cases)) {
    it(`differentiates ${text}`, () => {
      const { value, gradient, linear } = read(text);
      assertClose([value, ...gradient], expected);
      assert.equal(linear, false);
    });
  }

  it("knows when it is linear", () => assert.ok(read("(a + log(a)) / sqrt(2) - 2^3").linear));

  it("says what is wrong", () => {
    assertRefused(() => read("a + log(b)"), "unknown-term", /combine "log\(b\)"/);
    assertRefused(() => read("a = 1"), "bad-combination", /test\(\)/);
    assertRefused(() => read("log(l(y, 1))"), "bad-combination", /no finite value/);
    assertRefused(() => read("a - a"), "bad-combination", /does not vary/);
    assertRefused(() => read("a^".repeat(99) + "a"), "bad-combination", /50 levels/);
  });
});
