import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { LeaveoutError, lm } from "../../mod.ts";
import { fc } from "../support/fast_check.ts";
import { assertRefused, data, fitOf } from "./support.ts";

describe("a bad formula", () => {
  it("fails before any fit, with a caret under the place", () => {
    assertRefused(() => lm(data, "y ~ x + * z"), "formula-syntax", /\n {2}y ~ x \+ \* z\n {10}\^$/);
    const long = `y ~ ${"x + ".repeat(500)}) + ${"z + ".repeat(500)}x`;
    assertRefused(() => lm(data, long), "formula-syntax", /\n {2}….{50}\).{49}…\n {53}\^$/);
  });

  const advice: Record<string, RegExp> = {
    "": /expected a column/,
    "y": /"~"/,
    "~ x": /outcome is missing/,
    "y ~": /ends here/,
    "y ~ | f": /y ~ 1 \| effect/,
    "y ~ (x + z": /expected "\)"/,
    "y ~ my var": /backticks/,
    "y ~ `x": /never closed/,
    "y ~ 'x'": /`x`/,
    "y ~ 2*x": /inside I\(\)/,
    "y ~ 1:x": /must be columns/,
    "y ~ I(3)": /constant/,
    "y ~ x^2": /I\(x\^2\)/,
    "y ~ x/z": /I\(a \/ b\)/,
    "y ~ x > 2": /I\(x >= 4\)/,
    "y ~ I(x = 2)": /Write ==/,
    "y ~ I(1 < x < 2)": /do not chain/,
    "y ~ .": /\.x\(\.\.\.names\)/,
    "y ~ poly(x, 2)": /x \+ I\(x\^2\)/,
    "y ~ as.factor(h)": /factor\(column\)/,
    "y ~ log(factor(h))": /whole term/,
    "y ~ log(x, 10)": /one argument/,
    "y ~ constructor(x)": /The functions are/,
    "y ~ i(h, 9)": /ref = level/,
    "y ~ i(f, ref = a)": /in quotes/,
    "y ~ (x - z):f": /I\(a - b\)/,
    "y ~ x + (1 | f)": /random effects/,
    "y ~ x | f:g": /a\^b/,
    "y ~ x | f[[h]]": /group\[x\].*factor\(group\):x/,
    "y ~ x | f[h + z]": /commas/,
    "y ~ x | f[factor(h)]": /a slope is a number/,
    "y ~ x | f[h]^g": /slopes come last/,
    "y ~ x | f | g": /\.cluster\(\)/,
    "y ~ x ~ z": /y ~ 1 \| x ~ z/,
    "y ~ x | z ~ h | f": /instruments come last/,
    "y ~ x | z ~ 1": /sum of terms/,
    "y ~ x + offset(z)": /\.offset\(/,
    "y ~ lag(x)": /l\(x, 1\).*\.panel/,
    "y ~ l(x, 0.5)": /whole number/,
    "l(y, 1:2) ~ x": /range of lags/,
    "y ~ I(l(x, 1:2) * l(z, 1:2))": /only one/,
    "y ~ sunab(h)": /sunab\(cohort, year\)/,
    "y ~ sunab(h, x):z": /cannot be interacted/,
    "y ~ log(sunab(h, x))": /stands alone/,
  };
  for (const [formula, message] of Object.entries(advice)) {
    it(`says what is wrong with "${formula}"`, () => {
      assertRefused(() => lm(data, formula), "formula-syntax", message);
    });
  }

  it("fails at the builder call that has it", () => {
    const model = lm(data);
    assertRefused(() => model.x("y ~ x"), "formula-syntax", /\.formula\(\)/);
    assertRefused(() => model.cluster("f + g"), "formula-syntax", /\.cluster\("a", "b"\)/);
    assertRefused(() => model.cluster("F"), "unknown-column", /cluster by "F".*"f"/);
    assertRefused(() => model.absorb("f^gg"), "unknown-column", /absorb "gg".*"g"/);
    assertRefused(() => model.controls("x - log(toString)"), "unknown-column", /"toString"/);
  });

  it("is taken for a slip when it is nearly a column's unusual name", () => {
    const model = lm({ ...data, "my var": data.x, "state-id": data.f });
    assertRefused(() => model.x("my vra"), "unknown-column", /mean "my var"/);
    assertRefused(() => model.cluster("state-idd"), "unknown-column", /mean "state-id"/);
    assertRefused(() => model.x("x^2"), "formula-syntax", /I\(x\^2\)/);
  });

  it("may not remove a term that the model lacks", () => {
    assertRefused(() => fitOf("y ~ x - z"), "absent-term", /"z".*I\(a - b\)/);
  });

  it("is refused past the limits", () => {
    const names = (count: number) => Array.from({ length: count }, (_, i) => `v${i}`);
    const cases = [
      ["x + ".repeat(50_000) + "x", /200,000/],
      ["(".repeat(10_000), /50 levels/],
      [`I(${"-".repeat(10_000)}x)`, /50 levels/],
      [`I(${"x^".repeat(10_000)}x)`, /50 levels/],
      ["l(x, 1:1e9)", /500 lags/],
      [names(40).join("*"), /10,000 terms/],
      [names(20_000).join(":"), /written out/],
    ] as const;
    for (const [text, message] of cases) {
      assertRefused(() => lm(data, `y ~ ${text}`), "too-large", message);
    }
  });

  it("is not one that is merely long", () => {
    assert.deepEqual(fitOf(`y ~ ${"x + ".repeat(20_000)}z - 1`).terms, ["x", "z"]);
    assert.equal(fitOf(`y ~ I(${"x + ".repeat(10_000)}z)`).terms.length, 2);
  });
});

describe("any text as a formula", () => {
  const pieces = [
    ...`y x z f g h nope 0 1 2.5 1e999 + - * : ^ / ( ) , | ~ == < & ! = . [ 'a' ' \` \`x\``.split(
      " ",
    ),
    ...[
      "log(",
      "I(",
      "factor(",
      "i(",
      "ref =",
      "c(",
      "TRUE",
      "Inf",
      "l(",
      "]",
      " ",
      "\\",
      "\n",
      "😀",
    ],
  ];
  const soup = fc.array(fc.constantFrom(...pieces), { maxLength: 8 }).map((list) => list.join(""));
  const { sum } = fc.letrec<{ sum: string }>((tie) => ({
    sum: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom("x", "z", "f", "g", "h", "1", "factor(h)", "i(f, ref = 'a')", "log(z)"),
      fc.tuple(fc.constantFrom("(", "(", "I("), tie("sum"), fc.constantFrom(..."++-*:"), tie("sum"))
        .map((parts) => `${parts.join("")})`),
    ),
  }));
  const formula = fc.oneof(
    fc.string({ unit: "binary" }),
    soup,
    soup.map((text) => `y ~ ${text}`),
    fc.tuple(sum, fc.oneof(soup, fc.constantFrom("", "| f", "| g^h")))
      .map((parts) => `y ~ ${parts.join("")}`),
  );

  it("gives a fit with distinct names, or a LeaveoutError", () => {
    const outcomes = new Set<string>();
    fc.assert(
      fc.property(formula, (text) => {
        try {
          const { terms, coef } = fitOf(text);
          assert.equal(new Set(terms).size, terms.length);
          assert.ok(terms.every((term) => Number.isFinite(coef[term])));
          outcomes.add("fit");
        } catch (error) {
          if (!(error instanceof LeaveoutError)) throw error;
          outcomes.add(error.code);
        }
      }),
      { seed: 1, numRuns: 4_000 },
    );
    assert.ok(outcomes.has("fit") && outcomes.has("formula-syntax"));
  });
});
