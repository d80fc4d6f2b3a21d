import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm } from "../../mod.ts";
import { assertClose, refusal } from "../support/close.ts";
import { panel } from "../support/panels.ts";
import { dot, modelOf, pick, slowFit, sum } from "../support/slow_fit.ts";

describe("influence", () => {
  it("gives each cluster's size, leverage, partial leverage and refitted estimate", () => {
    for (const shape of [{ rows: 80 }, { rows: 200, clusters: 4 }]) {
      const records = panel(1, shape),
        specification = { x: ["a", "b"], effects: ["g", "t"], cluster: "g", weights: "w" };
      const model = modelOf(records, specification),
        { H, Z: [, z] } = slowFit(records, specification);
      const found = model.fit().influence("b");
      assert.equal(found.length, new Set(records.map(({ g }) => g)).size);
      for (const { cluster, rows, leverage, partialLeverage, estimate } of found) {
        const own = records.filter(({ g }) => String(g) === cluster).map(({ id }) => id);
        const without = model.where(({ g }) => String(g) !== cluster).fit().coef.b;
        assert.equal(rows, own.length);
        assertClose([leverage, partialLeverage, estimate], [
          sum(pick(H.diag(), own)),
          dot(pick(z, own), pick(z, own)) / dot(z, z),
          without,
        ], 1e-10);
      }
    }
  });

  it("has no estimate without the one treated cluster", () => {
    const rows = lm(panel(2), "y ~ I(g == 3) + a").cluster("g").fit().influence("I(g == 3)");
    assert.deepEqual(
      rows.filter(({ estimate }) => Number.isNaN(estimate)).map(({ cluster }) => cluster),
      ["3"],
    );
  });

  it("says why a term is unknown", () => {
    const fit = lm(panel(3), "y ~ a + I(2 * a)").controls("b").fit();
    assert.throws(() => fit.influence("A"), refusal("unknown-term", /Did you mean "a"/));
    assert.throws(() => fit.influence("b"), refusal("unknown-term", /control/));
    assert.throws(() => fit.influence("I(2 * a)"), refusal("unknown-term", /collinear/));
  });
});
