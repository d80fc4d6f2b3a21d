import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm } from "../../mod.ts";
import { assertClose, refusal } from "../support/close.ts";
import { panel } from "../support/panels.ts";

const CLUSTERED = [
  "LCOC",
  "LCOC-centered",
  "calibrated",
  "HRK",
  "CR0",
  "CR1",
  "CR2",
  "CR3",
  "jackknife",
];
const hasNoTest = ({ se, t, p, lower, upper }) => [se, t, p, lower, upper].every(Number.isNaN);
const flatBefore = Array.from({ length: 328 }, (_, i) => {
  const id = i % 82, t = Math.floor(i / 82) - 1;
  return { id, t, tr: id % 2, y: t <= 0 ? 0 : (id * id + t) % 5 };
});

describe("a variance that is only rounding", () => {
  for (const outcome of ["y", "I(1e9 * y)", "I(y / 1e9)", "I(y + 1e6 + id / 10 + t / 3)"]) {
    it(`gives no test under any estimator: ${outcome}`, () => {
      const model = lm(flatBefore, `${outcome} ~ i(t, tr, ref = 0) | id + t`).cluster("id");
      for (const name of CLUSTERED) {
        const fit = model.vcov(name).fit(), [before, after] = fit.tidy();
        assert.ok(hasNoTest(before) && after.p > 0, name);
        assert.match(
          fit.notes.find(({ code }) => code === "rounding-variance").message,
          /"t::-1:tr" is only rounding/,
        );
        assert.throws(() => fit.test("t::-1:tr"), refusal("undefined-variance", /rounding/));
        assert.throws(() => fit.test("t"), refusal("undefined-variance", /rounding/));
      }
    });
  }

  it("gives none with two clusters, with two ways, or to the bootstrap", async () => {
    const two = lm(panel(1, { clusters: 2 }), "y ~ factor(g)").cluster("g").fit();
    for (const name of CLUSTERED) assert.ok(two.tidy(name).every(hasNoTest), name);
    await assert.rejects(two.bootstrap("g::1"), refusal("undefined-variance"));
    const model = lm(flatBefore, "y ~ i(t, tr, ref = 0) | id + t");
    assert.ok(hasNoTest(model.cluster("id", "tr").fit().tidy()[0]));
  });

  it("gives none in a perfect fit", () => {
    const fit = lm(panel(2), "I(0.1 + a / 3) ~ a + b").cluster("g").fit();
    for (const name of [...CLUSTERED, "iid"]) assert.ok(fit.tidy(name).every(hasNoTest), name);
    assert.deepEqual(fit.notes.map(({ code }) => code), ["perfect-fit"]);
  });

  it("is not mistaken for one that is merely small", () => {
    const faint = (size) =>
      flatBefore.map((row) => row.t < 0 ? { ...row, y: size * Math.sin(row.id ** 2) } : row);
    const p = (size) =>
      lm(faint(size), "y ~ i(t, tr, ref = 0) | id + t").cluster("id").fit().tidy("CR2")[0].p;
    assertClose(p(1e-7), p(1), 1e-6);
  });
});
