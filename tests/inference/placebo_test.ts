// Placebo laws give random states a false start date, and keep the real outcome, so each null is true.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm } from "../../mod.ts";
import { dataset } from "../support/datasets.ts";
import { seeded } from "../support/panels.ts";

const guns = (await dataset("guns.csv")).toColumns(), states = [...new Set(guns.state)];
const place = guns.state.map((state) => states.indexOf(state));
const REPS = Number(Deno.env.get("PLACEBO_REPS") ?? 100);
/** Three simulation errors above 5%. */
const MOST = 0.05 + 3 * Math.sqrt(0.05 * 0.95 / REPS);

/** Each row's years since its state's false law, or −Infinity in the untreated states. */
function placeboLaw({ below, uniform }, treated) {
  const order = states.map((_, s) => [uniform(), s]).sort(([a], [b]) => a - b).map(([, s]) => s);
  const starts = states.map((_, s) => order.indexOf(s) < treated ? 1983 + below(12) : Infinity);
  return Array.from(guns.year, (year, i) => year - starts[place[i]]);
}

const dummies = (since, periods) =>
  Object.fromEntries(periods.map((k, j) => [`z${j}`, since.map((own) => Number(own === k))]));

function share(label, holds) {
  const found = Array.from({ length: REPS }, holds).filter(Boolean).length / REPS;
  console.log(`${label}: ${found}`);
  return found;
}

describe("on placebo laws", () => {
  for (const treated of [1, 5, 10, 24]) {
    it(`a pre-trend test has an answer and its size, with ${treated} treated`, () => {
      const random = seeded(treated);
      const size = share(`pre-trend, ${treated}`, () => {
        const since = placeboLaw(random, treated), law = since.map((own) => Number(own >= 0));
        const data = { ...guns, law, ...dummies(since, [-5, -4, -3, -2]) };
        const { p, method } = lm(data, "log(violent) ~ z0 + z1 + z2 + z3 + law | state + year")
          .cluster("state").vcov("calibrated").fit().test(/^z/);
        assert.ok(p > 0 && (treated > 5 || method === "Bonferroni"));
        return p < 0.05;
      });
      assert.ok(size < MOST, `${size}`);
    });
  }

  for (const treated of [2, 24]) {
    it(`Anderson-Rubin has its size, and F its warning, with ${treated} treated`, () => {
      const random = seeded(100 + treated);
      let warned = 0;
      const size = share(`Anderson-Rubin, ${treated}`, () => {
        const data = { ...guns, ...dummies(placeboLaw(random, treated), [0, 1, 2]) };
        const fit = lm(data, "log(violent) ~ 1 | state + year | log(prisoners) ~ z0 + z1 + z2")
          .cluster("state").fit();
        warned += fit.notes.some(({ code }) => code === "weak-instruments");
        return fit.andersonRubin(0).p < 0.05;
      });
      console.log(`called weak, ${treated}: ${warned / REPS}`);
      assert.ok(size < MOST, `${size}`);
      // An F that rests on two clusters has too long a tail for any fixed threshold.
      if (treated > 2) assert.ok(warned / REPS > 1 - MOST, `${warned}`);
    });
  }
});
