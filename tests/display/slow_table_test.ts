import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm } from "../../mod.ts";
import { panel } from "../support/panels.ts";

const modelUnder = (estimator) => lm(panel(1), "y ~ a + b").cluster("g").vcov(estimator);
const firstRows = (text) => text.split("\n").filter((line) => /^[ab] /.test(line));

describe("a table whose HRK is slow", () => {
  /** Runs `work` under a clock that gains a minute at each reading. */
  function withRacingClock(work) {
    let now = 0;
    performance.now = () => now += 60_000;
    try {
      return work();
    } finally {
      delete performance.now;
    }
  }

  it("is shown under CR2 with a note, and is exported whole", () => {
    const fit = modelUnder("HRK").fit(), prompt = modelUnder("HRK").fit();
    const shown = withRacingClock(() => Deno.inspect(fit));
    assert.match(shown, /HRK is slow to compute on this design, so this table has CR2/);
    assert.equal(firstRows(shown).length, 2);
    assert.deepEqual(firstRows(shown), firstRows(Deno.inspect(modelUnder("CR2").fit())));
    assert.doesNotMatch(Deno.inspect(prompt), /slow/);

    assert.equal(withRacingClock(() => fit.toLatex()), prompt.toLatex());
    assert.equal(withRacingClock(() => Deno.inspect(fit)), Deno.inspect(prompt));
  });
});
