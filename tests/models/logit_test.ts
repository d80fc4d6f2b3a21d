import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { compare, lm, logit, poisson } from "../../mod.ts";
import { assertClose, EXPECT_NAN, refusal } from "../support/close.ts";
import { dataset } from "../support/datasets.ts";
import { panel, seeded } from "../support/panels.ts";

const awards = await dataset("awards.csv");
const codes = (fit) => fit.notes.map(({ code }) => code);
const records = panel(2, { rows: 400, clusters: 12 }).map((row) => ({ ...row, y: +(row.y > 2) }));

describe("logit", () => {
  it("matches fixest 0.12.2's feglm", () => {
    const fit = logit(awards, "Bagrut_status ~ treated + lagscore | pair").cluster("school_id")
      .fit();
    const { n, logLikelihood, deviance, pseudoR2, estimator } = fit.glance();
    assert.deepEqual([n, estimator, fit.notes], [3821, "calibrated", []]);
    assertClose([fit.coef.treated, fit.se("CR1").treated], [0.32033708460191, 0.254335036], 1e-7);
    assertClose(
      [logLikelihood, deviance, pseudoR2],
      [-1499.168258591249, 2998.336517182498, 0.2918718522647],
      1e-10,
    );
    assert.match(String(fit), /by logit/);
    assert.match(String(compare([fit])), /Logit/);
  });

  it("matches R's glm and sandwich with weights and an offset", () => {
    const fit = logit(awards.derive("w", (row) => 1 + row.school_id % 3), "Bagrut_status ~ treated")
      .offset("I(lagscore / 20)").weights("w").cluster("school_id").fit();
    const { logLikelihood, pseudoR2 } = fit.glance();
    assertClose(Object.values(fit.coef), [-4.46321311476, 0.2668310282026], 1e-10);
    assertClose(Object.values(fit.se("CR1")), [0.2041112976264, 0.2908753246333], 1e-8);
    assertClose([logLikelihood, pseudoR2], [-3243.476870694, 0.003097522728332], 1e-8);
  });

  it("has the variances of weighted least squares at its probabilities, which it predicts", () => {
    const fit = logit(records, "y ~ a + b | t").weights("w").cluster("g").fit();
    assertClose(fit.predict(records), fit.fitted(), 1e-10);
    const last = fit.fitted().map((mean, i) => {
      const row = records[i], variance = mean * (1 - mean);
      const y = Math.log(mean / (1 - mean)) + (row.y - mean) / variance;
      return { ...row, y, w: row.w * variance };
    });
    const linear = lm(last, "y ~ a + b | t").weights("w").cluster("g").fit();
    for (const name of ["CR1", "CR2", "CR3", "calibrated", "iid"]) {
      assertClose(Object.values(fit.se(name)), Object.values(linear.se(name)), 1e-8, name);
    }
    assert.throws(() => fit.se("LCOC"), refusal("needs-least-squares", /logit/));
  });

  it("treats the two outcomes alike, and a share as its rows", () => {
    const numbers = (fit) => [fit.coef.a, fit.se("CR0").a];
    const fitOf = (data, y = "y") => logit(data, `${y} ~ a | t`).weights("w").cluster("g").fit();
    const [estimate, se] = numbers(fitOf(records));
    assertClose(numbers(fitOf(records, "I(1 - y)")), [-estimate, se], 1e-9);
    const shares = records.map((row) => ({ ...row, y: (row.y + row.id % 2) / 2 }));
    const split = records.flatMap((row) => [row, { ...row, y: row.id % 2 }]);
    assertClose(numbers(fitOf(shares)), numbers(fitOf(split)), 1e-9);
  });

  it("drops the rows that a level or a regressor predicts, and names the term", () => {
    const data = records.map((row) => ({
      ...row,
      y: row.g < 2 ? row.g : row.id % 40 === 0 ? 1 : row.y,
      d: +(row.g >= 2 && row.id % 40 === 0),
    }));
    const fit = logit(data, "y ~ a + d | g").fit();
    const rest = logit(data, "y ~ a | g").where("g >= 2 & d == 0").fit();
    assert.deepEqual([fit.rows, fit.terms], [rest.rows, ["a"]]);
    assertClose([fit.coef.a, fit.se().a], [rest.coef.a, rest.se().a], 1e-8);
    assert.match(fit.notes[0].message, /separated rows, with an outcome of 0 or 1.*"d" has no/);
    assertClose(fit.predict([{ a: 0, d: 1, g: 5 }]), [EXPECT_NAN], 0);
    assert.throws(() => logit(data, "I(a > 0) ~ a + b").fit(), refusal("no-rows", /perfectly/));
  });

  // A logit is a Poisson model of the two counts y and 1 − y, with an effect for each pair.
  it("finds the separated rows that the equivalent Poisson model does", () => {
    const kinds = new Set();
    for (let seed = 0; seed < 80; seed++) {
      const { below } = seeded(seed), effects = ["e", "f"].slice(0, seed % 3);
      const rows = Array.from({ length: 20 + below(25) }, (_, id) => {
        const x = below(5), u = below(8) ? 0 : below(4) - seed % 2, [e, f] = [below(4), below(3)];
        const y = seed % 5 === 0 && !below(8) ? 0.5 : +(x + below(2 + seed % 7) > 2 + seed % 7 / 2);
        return { id, x, u: u + x, e, f, y };
      });
      const pairs = rows.flatMap((row) => [
        { ...row, one: 1 },
        { id: row.id, x: 0, u: 0, e: -1, f: -1, one: 0, y: 1 - row.y },
      ]);
      const attempt = (model) => {
        try {
          return model.vcov("CR0").fit();
        } catch (error) {
          assert.match(error.code, /^(no-rows|no-degrees-of-freedom|\w+-outcome)$/, error.stack);
        }
      };
      const own = attempt(logit(rows, "y ~ x + u").absorb(...effects));
      const counts = attempt(poisson(pairs, "y ~ x + u + one | id").absorb(...effects));
      const expected = counts?.rows.filter((row) => row % 2 === 0).map((row) => row / 2);
      assert.deepEqual(own?.rows, expected, `seed ${seed}`);
      if (own?.terms.includes("x")) assertClose(own.coef.x + 9, counts.coef.x + 9, 1e-7);
      kinds.add(own && codes(own).includes("separated"));
    }
    assert.equal(kinds.size, 3);
  });

  it("warns of few rows to a level, absorbed or as dummies", () => {
    const data = records.map((row) => ({ ...row, few: row.id % 50 }));
    for (const formula of ["y ~ a | few", "y ~ a + factor(few)"]) {
      assert.ok(codes(logit(data, formula).fit()).includes("incidental-parameters"), formula);
    }
    assert.deepEqual(codes(logit(data, "y ~ a | t").fit()), []);
  });

  it("refuses an outcome outside 0 to 1, one that never varies, and instruments", () => {
    const fitOf = (y) => () => logit({ y, x: [1, 2, 3, 5] }, "y ~ x").fit();
    assert.throws(fitOf([0, 1, 2, -1]), refusal("outcome-out-of-range", /is 2 .* 1 more row/));
    assert.throws(fitOf([1, 1, 1, 1]), refusal("constant-outcome"));
    assert.throws(() => logit(records, "y ~ 1 | a ~ c").fit(), refusal("needs-least-squares"));
  });
});
