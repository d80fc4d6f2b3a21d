import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { caveatOf } from "../../lib/common/messages.ts";
import { lm, type Model } from "../../mod.ts";
import { assertClose, assertRefused, column, data, fitOf } from "./support.ts";

/** A column with some cells replaced. */
function patched(cells: readonly unknown[], changes: Record<number, unknown>): unknown[] {
  return cells.map((cell, row) => row in changes ? changes[row] : cell);
}

describe("the sample", () => {
  it("counts each lost row once, under its first cause", () => {
    const flawed = {
      ...data,
      y: patched(data.y, { 0: null, 1: null, 2: NaN }),
      f: patched(data.f, { 2: null }),
      x: patched(data.x, { 1: -1, 3: 0, 4: -1 }),
      z: patched(data.z, { 5: Infinity }),
      w: patched(column(() => 1), { 0: -1, 5: 0, 6: 0 }),
      unused: column(() => null),
    };
    const fit = lm(flawed, "y ~ log(x) + z | f").weights("w").where((row) => row.w >= 0).fit();
    assert.deepEqual([...fit.rows], column((row) => row).slice(7));
    assert.deepEqual(fit.notes.slice(0, 4).map(({ code, message }) => `${code}: ${message}`), [
      "filtered: Dropped 1 row excluded by where().",
      'missing: Dropped 2 rows with a missing value in "y" (2) or "f" (1).',
      'non-finite: Dropped 3 rows with an infinite or undefined value of "log(x)" (2) or "z" (1).',
      'zero-weight: Dropped 1 row with a weight of zero in "w".',
    ]);
  });

  it("loses a row whose gap is inside a condition, a factor, an effect or a cluster", () => {
    const model = lm({ ...data, h: patched(data.h, { 3: null }) }).y("y").x("x");
    const models = [model.absorb("h^g"), model.cluster("h")];
    models.push(...["factor(h)", "I(h > 9)", "I(h^0 * z)"].map((term) => model.x(term)));
    for (const each of models) assert.equal(each.fit().glance().n, data.y.length - 1);
    assert.equal(fitOf("y ~ I(log(z) > -1)").glance().n, data.z.filter((z) => z > 0).length);
  });

  it("says what took the rows when none is left", () => {
    const empty = lm({ ...data, x: column(() => NaN) }, "y ~ x").where((row) => row.g === "u");
    assertRefused(() => empty.fit(), "no-rows", /48 rows, less 24 rows excluded.*24 rows.*"x"/);
    assertRefused(() => fitOf("log(-x) ~ z"), "no-rows", /"log\(-x\)"/);
  });

  it("refuses a filter that returns a promise", () => {
    const later = (() => Promise.resolve(false)) as unknown as () => boolean;
    assertRefused(() => lm(data, "y ~ x").where(later).fit(), "bad-argument", /promise/);
  });

  it("refuses a text outcome, and the outcome as a regressor", () => {
    assertRefused(() => fitOf("f ~ x"), "text-outcome", /"f".*I\(column == 'level'\)/);
    assertRefused(() => fitOf("y ~ x + y"), "outcome-as-regressor", /"y"/);
  });

  it("refuses a weight that is negative or not a number", () => {
    const weighted = (w: unknown[]) => () => lm({ ...data, w }, "y ~ x").weights("w").fit();
    assertRefused(weighted(patched(data.x, { 4: -2 })), "negative-weight", /row 5.*-2/);
    assertRefused(weighted(data.f), "non-numeric-weight", /"w".*text/);
    assertRefused(weighted(column((row) => new Date(row))), "non-numeric-weight", /dates/);
  });

  it("names a stray word among numbers, unless it is filtered out or the column names groups", () => {
    const model = lm({ ...data, h: patched(data.h.map(String), { 6: "ten" }) }).y("y");
    for (const use of [model.x("h"), model.x("log(h)"), model.x("x").y("h")]) {
      assertRefused(() => use.fit(), "stray-text", /"h".*row 7 has "ten"/);
    }
    const filtered = model.x("h").where((row) => row.h !== "ten").fit();
    assertClose(filtered.fitted(), fitOf("y ~ h", { h: patched(data.h, { 6: null }) }).fitted());
    assert.equal(model.x("x").cluster("h").fit().glance().clusters, 3);
  });
});

describe("an infinite value", () => {
  const coded = (never: number) => ({
    ...data,
    k: column((row) => [-never, -1, 0, never][row % 4]),
  });
  const [infinite, finite] = [lm(coded(Infinity)).y("y"), lm(coded(1000)).y("y")];

  it("is a level of a factor, an effect or a cluster, and can be compared", () => {
    const uses: ((model: Model) => Model)[] = [
      (model) => model.x("i(k, ref = -1)"),
      (model) => model.x("factor(k - 1):x"),
      (model) => model.x("x").absorb("k^g"),
      (model) => model.x("x").cluster("k"),
      (model) => model.x("I(h >= k)"),
    ];
    for (const use of uses) {
      const [fit, same] = [use(infinite).fit(), use(finite).fit()];
      assertClose(Object.values(fit.se("CR1")), Object.values(same.se("CR1")));
      assertClose(fit.predict(coded(Infinity)), same.fitted());
    }
  });

  it("is written Inf, unless a column has that name", () => {
    assert.deepEqual(infinite.x("0 + i(k, ref = c(-1, -Inf))").fit().terms, ["k::0", "k::Inf"]);
    assert.equal(infinite.x("i(k, ref = Inf):x + i(k, ref = -Inf):x").fit().terms.length, 5);
    assert.equal(infinite.x("x").where("k > -Inf").fit().glance().n, 36);
    assertClose(fitOf("y ~ I(2 * Inf)", { Inf: data.x }).fitted(), fitOf("y ~ x").fitted());
  });

  it("is dropped as a number, even if the column also names groups", () => {
    const fit = infinite.x("k").cluster("k").fit();
    assert.equal(fit.glance().n, 24);
    assert.match(fit.notes[0].message, /24 rows with an infinite or undefined value of "k"/);
  });
});

describe("a condition as text", () => {
  const model = lm(data, "y ~ x");

  it("keeps the rows that the same function keeps, and adds to other conditions", () => {
    const { rows } = model.where(({ h, f, z }) => h >= 10 && f !== "a" && z < 0.5).fit();
    assert.deepEqual(model.where("h >= 10 & f != 'a' & z < 0.5").fit().rows, rows);
    assert.deepEqual(
      model.where((row) => row.z < 0.5).where("h >= 10").where("f != 'a'").fit().rows,
      rows,
    );
  });

  it("excludes and counts the rows where it is missing, in any order", () => {
    const gappy = lm({ ...data, z: patched(data.z, { 0: null, 47: null }) }, "y ~ x");
    for (const [first, second] of [["z < 9", "g == 'v'"], ["g == 'v'", "z < 9"]]) {
      assert.match(
        gappy.where(first).where(second).fit().notes[0].message,
        /25 rows.*1 of them.*missing/,
      );
    }
  });

  it("is not named in the wording for exports", () => {
    const [note] = model.where("h > 9").fit().notes;
    assert.equal(caveatOf(note), "Dropped 24 rows outside the chosen sample.");
  });

  it("can leave out a stray word", () => {
    const stray = lm({ ...data, z: patched(data.z.map(String), { 6: "ten" }) }, "y ~ z");
    assert.equal(stray.where("z != 'ten'").where("z < 9").fit().glance().n, 47);
  });

  it("is refused unless it is true or false", () => {
    assertRefused(() => model.where("h = 9"), "formula-syntax", /Write ==/);
    assertRefused(() => model.where("f == Ohio"), "unknown-column", /select rows by "Ohio"/);
    assertRefused(() => model.where("h - 1").fit(), "bad-argument", /9 in data row 1/);
    assertRefused(() => model.where("f").fit(), "text-in-arithmetic", /holds text/);
  });
});

describe("a design past the limits", () => {
  const wide = (levels: number) => {
    const y = Float64Array.from({ length: 200_000 }, (_, row) => Math.sin(row));
    return { y, x: y.map(Math.abs), id: y.map((_, row) => row % levels) };
  };

  it("is refused for its columns, suggesting absorb", () => {
    const attempt = () => lm(wide(200_000), "y ~ factor(id)").fit();
    assertRefused(attempt, "too-large", /200,000 columns.*\.absorb\("id"\)/);
  });

  it("is refused for its cells", () => {
    const attempt = () => lm(wide(5_000), "y ~ x:factor(id)").fit();
    assertRefused(attempt, "too-large", /500,000,000 cells.*"x:id" makes 5,000/);
  });
});
