/** Designs on which rounding can pass for a real direction, or hide one. */

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm } from "../../mod.ts";
import { assertClose } from "../support/close.ts";
import { seeded } from "../support/panels.ts";

/** Rows for clusters of these sizes, with the extra columns of `more(g, place, random)`. */
function clustersOf(seed, sizes, more) {
  const random = seeded(seed);
  return sizes.flatMap((size, g) =>
    Array.from(
      { length: size },
      (_, place) => ({ g, x: random.normal(), y: random.normal(), ...more(g, place, random) }),
    )
  );
}

const bothWays = (model) => [model.absorb("t").fit(), model.controls("factor(t)").fit()];
const codes = (fit) => fit.notes.map(({ code }) => code);

describe("a staggered panel", () => {
  it("has the same HRK and bias with periods absorbed as with their dummies", () => {
    for (const seed of [1, 2, 3]) {
      const rows = clustersOf(
        seed,
        Array(90).fill(3),
        (g, place, { uniform }) => ({ t: Math.floor(g / 3) + place, w: 0.5 + uniform() }),
      );
      const fits = bothWays(lm(rows, "y ~ x | g").cluster("g").weights("w"));
      const [absorbed, dummies] = fits.map((fit) => {
        const [{ se, df }] = fit.tidy("HRK"), { bias, lower, upper } = fit.bias("x");
        assertClose(1 + bias.CR2, 1, 1e-9, "CR2 under independent errors");
        return [se, df / 100, bias.LZ, bias.BM, lower, upper];
      });
      assertClose(absorbed, dummies, 1e-8);
    }
  });
});

describe("large clusters that touch many levels", () => {
  it("find the one that a coefficient needs", () => {
    const rows = clustersOf(
      1,
      Array(6).fill(400),
      (g, _, { below }) => ({ t: below(250), d: Number(g === 0 && below(2) === 0) }),
    );
    const [absorbed, dummies] = bothWays(lm(rows, "y ~ d + x").cluster("g"));
    const freedom = (fit) => fit.tidy("CR2").find(({ term }) => term === "d").df;
    assertClose(freedom(absorbed), freedom(dummies), 1e-8);
    assert.ok(Number.isNaN(absorbed.influence("d")[0].estimate));
  });

  it("are solved directly where iterating fails", () => {
    const rows = clustersOf(
      1,
      [1500, 500, 300, 40],
      (_g, _place, { below, uniform }) => ({ t: below(600), w: 1e5 ** uniform() }),
    );
    const model = lm(rows, "y ~ x | g + t").cluster("g").weights("w"), fit = model.fit();
    const shifts = [0, 1, 2, 3].map((left) =>
      fit.coef.x - model.where(({ g }) => g !== left).fit().coef.x
    );
    assertClose(fit.se("CR3").x, Math.hypot(...shifts), 1e-7);
  });
});

describe("two treated clusters", () => {
  it("have no HRK beside another regressor, however the rounding falls", () => {
    for (let seed = 0; seed < 30; seed++) {
      const rows = clustersOf(
        seed,
        Array(10 + seed).fill(6),
        (g, t) => ({ t, d: Number(g < 2 && t >= 3) }),
      );
      const fit = lm(rows, "y ~ d + x | g + t").cluster("g").vcov("HRK").fit();
      assert.ok(
        Number.isNaN(fit.vcov().get(0, 0)) && codes(fit).includes("undefined-variance"),
        `seed ${seed}`,
      );
    }
  });
});

describe("weights over twelve orders of magnitude", () => {
  it("get a note with two effects, and none with one", () => {
    const rows = clustersOf(
      1,
      Array(20).fill(8),
      (_, t, { uniform }) => ({ t, w: 1e12 ** uniform() }),
    );
    const model = lm(rows, "y ~ x | g").cluster("g").weights("w").vcov("CR1");
    assert.ok(codes(model.absorb("t").fit()).includes("extreme-weights"));
    assert.ok(!codes(model.fit()).includes("extreme-weights"));
  });
});
