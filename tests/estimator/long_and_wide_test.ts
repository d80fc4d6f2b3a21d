/** The shortcuts that long and wide designs take on their way to a fit, against fits without them. */

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm } from "../../mod.ts";
import { assertClose, onCommonScale } from "../support/close.ts";
import { columns, seeded } from "../support/panels.ts";

function weighted(data) {
  const { uniform } = seeded(1);
  return { ...data, w: data.y.map(() => 0.2 + uniform()) };
}

const errors = (fit, estimator) => fit.tidy(estimator).map(({ se }) => se);
const estimates = (fit) => fit.tidy("CR1").map(({ estimate }) => estimate);

describe("a long sample", () => {
  for (const g of [30, 700]) {
    it(`has the same bits whether or not its rows come in order of ${g} clusters`, () => {
      const data = weighted(columns(1, { rows: 540_001, regressors: 3, g, t: 5 }));
      for (let row = 0; row < data.y.length; row += 997) data.x2[row] = NaN;
      const order = new Int32Array(data.y.length).map((_, row) => row)
        .sort((a, b) => data.g[a] - data.g[b] || a - b);
      const inOrder = ([name, values]) => [name, values.map((_, i) => values[order[i]])];
      const sorted = Object.fromEntries(Object.entries(data).map(inOrder));
      const table = (of) =>
        lm(of, "y ~ x1 * x2 + x3 | g + t").weights("w").cluster("g").vcov("CR1").fit().tidy();
      assert.deepEqual(table(data), table(sorted));
    });
  }
});

describe("many levels beside a few", () => {
  const data = weighted(columns(2, { rows: 4000, g: 300, t: 7, s: 4, h: 20 }));
  for (const [leading, cluster] of [["g", "g"], ["g", "h"], ["g[x2]", "g"]]) {
    it(`absorb as their dummies do, with ${leading} in clusters ${cluster}`, () => {
      for (const model of [lm(data), lm(data).weights("w")]) {
        const base = model.y("y").x("x1").absorb(leading).cluster(cluster);
        const fit = base.absorb("t", "s").fit();
        const dummies = base.controls("factor(t)", "factor(s)").fit();
        assertClose(fit.residuals(), onCommonScale(dummies.residuals()), 1e-10, "residuals");
        assertClose(fit.leverage(), dummies.leverage(), 1e-9, "leverage");
      }
    });
  }
});

describe("a wide design", () => {
  const wide = () => weighted(columns(3, { rows: 9000, regressors: 30, g: 60 }));
  const names = Object.keys(wide()).filter((name) => name.startsWith("x"));
  const modelOn = (data, ...more) => lm(data).y("y").x(...names, ...more).weights("w").cluster("g");

  it("gives the sandwich alike before and after it leaves clusters out", () => {
    const data = wide();
    data.twin = data.x1.map((x, i) => x - 2 * data.x2[i]);
    for (const effects of [[], ["g"]]) {
      const newFit = () => modelOn(data, "twin", "I(x3^2 + 50)").absorb(...effects).fit();
      const before = newFit(), after = newFit(), sandwich = errors(before, "CR1");
      assert.deepEqual(errors(after, "CR3"), errors(before, "CR3"));
      assertClose(sandwich, errors(after, "CR1"), 1e-12, "CR1");
    }
  });

  it("equals the narrow one on the residuals of its other columns", () => {
    const data = wide(), fit = modelOn(data).fit();
    const rest = (name) =>
      Float64Array.from(lm(data).y(name).x(...names.slice(1)).weights("w").fit().residuals());
    const narrow = lm({ ...data, y: rest("y"), x1: rest("x1") }, "y ~ x1").weights("w")
      .cluster("g").fit();
    assertClose([estimates(fit)[1]], [estimates(narrow)[1]], 1e-12, "estimate");
    assertClose([errors(fit, "CR0")[1]], [errors(narrow, "CR0")[1]], 1e-12, "CR0");
    assertClose(fit.residuals(), onCommonScale(narrow.residuals()), 1e-11, "residuals");
  });

  it("gives a term among hundreds of controls what it has when all are reported", () => {
    const data = columns(4, { rows: 900, regressors: 270, g: 90, t: 6 });
    const [first, ...others] = Object.keys(data).filter((name) => name.startsWith("x"));
    const model = lm(data).y("y").x(first).absorb("g", "t").cluster("g");
    const alone = model.controls(...others).fit(), among = model.x(...others).fit();
    for (const estimator of ["LCOC", "CR2", "calibrated"]) {
      const [one, other] = [alone, among].map((fit) => fit.tidy(estimator)[0]);
      for (const key of ["se", "df"]) {
        assertClose(one[key], other[key], 1e-9, `${estimator} ${key}`);
      }
    }
  });

  it("does not change when its data does", () => {
    const data = wide(), fit = modelOn(data).fit(), expected = modelOn(wide()).fit().tidy();
    data.x4[17] += 1;
    assert.deepEqual(fit.tidy(), expected);
  });
});
