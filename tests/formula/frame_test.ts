import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { datasetOf } from "../../lib/api/table.ts";
import { evaluateModel } from "../../lib/formula/design/evaluate_model.ts";
import type { DesignColumn } from "../../lib/formula/design/model_frame.ts";
import { splitFormula } from "../../lib/formula/parse/parse_formula.ts";
import { lm } from "../../mod.ts";
import { assertClose, assertRefused, column, data } from "./support.ts";

/** What the estimators are handed, which a fit does not show. */
function frameOf(source: Parameters<typeof datasetOf>[0], formula: string, more = {}) {
  const dataset = datasetOf(source), { regressors, ...parts } = splitFormula(formula, dataset);
  const plain = { family: "gaussian", controls: [], clusters: [] };
  const specification = { ...plain, ...parts, regressors: [regressors], ...more };
  const frame = evaluateModel({ specification, data: dataset, filters: [] });
  const notes = Object.fromEntries(frame.notes.map(({ code, message }) => [code, message]));
  return { ...frame, ...frame.design(frame.rows), notes };
}

const names = (items: readonly { name: string }[]) => items.map(({ name }) => name).join(" ");

function valuesOf({ write }: DesignColumn, length: number): number[] {
  const out = new Float64Array(length);
  write(Int32Array.from(out.keys()), out);
  return [...out];
}

describe("instruments", () => {
  it("put the instrumented columns first, and code each stage by marginality", () => {
    const frame = frameOf(data, "y ~ g | x + x:g ~ z + z:g + f", { controls: ["h"] });
    assert.equal(names(frame.columns), "(Intercept) x x:g::v g::v h");
    assert.equal(names(frame.columns.filter((each) => each.instrumented)), "x x:g::v");
    assert.equal(names(frame.instruments), "z f::b f::c z:g::v");
  });

  it("lose their missing rows, and are not needed in new data", () => {
    const frame = frameOf({ ...data, z: data.z.with(3, NaN) }, "y ~ 1 | g | x ~ z");
    assert.match(frame.notes.missing, /1 row.*"z"/);
    assert.deepEqual(valuesOf(frame.columnsIn(datasetOf({ x: [7] }))[0], 1), [7]);
  });

  it("are refused by name in a second role, or when too few", () => {
    const model = lm(data).y("y");
    const cases = [
      [model.iv("x ~ z").controls("x"), "instrumented-and-regressor", /"x" is both/],
      [model.iv("x ~ z + x"), "instruments-itself", /"x" is both/],
      [model.iv("x ~ y"), "outcome-as-instrument", /"y" is both/],
      [model.iv("y ~ z"), "outcome-as-regressor", /"y" is both/],
      [model.formula("y ~ z:h | x ~ h:z"), "instrument-and-regressor", /"h:z" is both/],
    ] as const;
    for (const [each, code, message] of cases) assertRefused(() => each.fit(), code, message);
    assertRefused(() => model.iv("x ~ zz"), "unknown-column", /instrument with "zz"/);
    assertRefused(() => model.iv("x"), "formula-syntax", /x ~ z1 \+ z2/);
    assertRefused(
      () => frameOf(data, "y ~ 1 | f ~ z"),
      "too-few-instruments",
      /"f::c" with only "z"/,
    );
  });
});

describe("an offset and absorbed slopes", () => {
  it("are numbers that each row needs, here and in new data", () => {
    const gappy = { ...data, x: data.x.with(0, 0), z: data.z.with(1, NaN) };
    const frame = frameOf(gappy, "y ~ 1 | f + f[z] + f^g[h] + f[h, z]", { offset: "log(x)" });
    assert.equal(frame.rows[0], 2);
    assert.deepEqual(frame.effects.map(({ name, slopes }) => [name, names(slopes)]), [
      ["f", "z h"],
      ["f^g", "h"],
    ]);
    const other = datasetOf({ x: [Math.E], z: [4] });
    assertClose([
      ...valuesOf(frame.offsetIn(other)!, 1),
      ...frame.effects[0].slopes[0].valuesIn(other),
    ], [1, 4]);
    assertRefused(() => frameOf(data, "y ~ x | g[f]"), "text-in-arithmetic", /slope in "f"/);
    assertRefused(() => lm(data).cluster("g[x]"), "formula-syntax", /only an absorbed effect/);
  });
});

describe("sunab", () => {
  /** Twelve units in the periods 1 to 4, with the cohorts in turn. */
  const staggered = (cohorts: (number | null)[], step = 1) => ({
    ...data,
    id: column((row) => row % 12),
    t: column((row) => step * (1 + Math.floor(row / 12))),
    c: column((row) => cohorts[row % cohorts.length]),
    w: column((row) => 1 + row % 2),
  });
  const formula = "y ~ sunab(c, t) | id + t";

  it("has a cell for each cohort and period but -1, weighted within its period", () => {
    const source = staggered([2, 3, Infinity, 9999]);
    const frame = frameOf(source, "y ~ x + sunab(c, t) + z | id + t", { weights: "w" });
    const parts = frame.aggregates.map(({ name, place, parts }) =>
      `${name} at ${place}: ${
        parts.map(({ column, weight }) => `${weight} ${frame.columns[column].name}`)
      }`
    );
    assert.deepEqual(parts, [
      "t::-2 at 1: 6 t::-2:c::3",
      "t::0 at 1: 3 t::0:c::2,6 t::0:c::3",
      "t::1 at 1: 3 t::1:c::2,6 t::1:c::3",
      "t::2 at 1: 3 t::2:c::2",
    ]);
    assert.deepEqual(frame.references, ["t::-1"]);
    const other = datasetOf({
      c: [3, 3, 50, 4, 3],
      t: [1, 2, 2, 2, 9],
      x: [0, 0, 0, 0, 0],
      z: [0, 0, 0, 0, 0],
    });
    assert.deepEqual(valuesOf(frame.columnsIn(other)[2], 5), [1, 0, 0, NaN, NaN]);
    const [att] = frameOf(source, "y ~ sunab(c, t, att = TRUE) | id + t").aggregates;
    assert.deepEqual([att.name, att.parts.map(({ column }) => column)], ["ATT", [1, 2, 3, 4, 5]]);
  });

  it("counts periods in the data's step", () => {
    const frame = frameOf(staggered([10, 13, Infinity], 5), formula);
    assert.equal(names(frame.aggregates), "t::-2 t::0 t::1 t::2");
    assert.match(frame.notes["time-step"], /step of 5/);
  });

  it("drops what the controls cannot identify, and says how never is coded", () => {
    const { notes } = frameOf(staggered([0, 1, null, 3, 3, 9999]), formula);
    assert.match(notes["always-treated"], /16 rows whose "c" is "0" or "1"/);
    assert.match(notes["cohort-coding"], /missing "c".*"c" of 0.*Infinity/);
    const without = (condition: string) =>
      frameOf(staggered([2, 3, 9999]), formula, { conditions: [`!(${condition})`] }).notes;
    assert.match(without("c == 3 & t == 2")["no-reference-period"], /12 rows whose "c" is "3"/);
    assert.match(without("c > 4 & t == 4")["no-control-period"], /8 rows.*"4"/);
  });

  it("needs a control group and a treated one", () => {
    assertRefused(
      () => frameOf(staggered([0, 2, 4]), formula),
      "no-control-group",
      /of 0.*before the last cohort, 4/,
    );
    assertRefused(() => frameOf(staggered([1, 9]), formula), "no-treated-cohort", /first period/);
  });
});
