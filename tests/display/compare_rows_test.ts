import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { compare, lm } from "../../mod.ts";
import { panel, threeMethods } from "./paper_specimens.ts";
import { cellsOf } from "./read_tables.ts";

const base = lm(panel, "y ~ x").cluster("unit").vcov("CR2");
const rowsOf = (fits, options) => cellsOf(compare(fits, options).toHtml());
const cellsBy = (heading, fits, options) =>
  rowsOf(fits, options).find(([first]) => first === heading)?.slice(1);
/** The rows between the estimates and N. */
function designRows(fits, options = {}) {
  const rows = rowsOf(fits, { keep: ["x"], ...options });
  return rows.slice(4, rows.findIndex(([heading]) => heading === "N"));
}
const sum = (values) => values.reduce((a, b) => a + b);

describe("under each estimate", () => {
  const model = base.x("w").level(0.9), row = model.fit().tidy().at(-1);
  const figure = (value) => value.toFixed(3).replace("-", "−");
  const cases = {
    t: [`(${row.t.toFixed(2)})`, /t statistics in parentheses, from CR2 standard errors/],
    p: [`(${row.p.toFixed(3)})`, /p-values in parentheses/],
    interval: [`[${figure(row.lower)}, ${figure(row.upper)}]`, /90% intervals in brackets/],
  };
  for (const [beneath, [cell, legend]] of Object.entries(cases)) {
    it(`can stand ${beneath}`, () => {
      const options = { keep: ["w"], beneath, decimals: 3 };
      assert.equal(rowsOf([model], options)[3][1], cell);
      assert.match(compare([model], options).toString(), legend);
    });
  }

  it("a tiny p is bounded, and unlike levels are named", () => {
    assert.equal(rowsOf([base], { keep: ["x"], beneath: "p" })[3][1], "(<0.001)");
    assert.deepEqual(cellsBy("Level", [base, model], { beneath: "interval" }), ["95%", "90%"]);
  });
});

describe("the statistics", () => {
  it("are those asked for, in order", () => {
    const headings = rowsOf([base], { keep: [], statistics: ["adjustedR2", "outcomeMean"] });
    assert.deepEqual(headings.slice(2).map(([heading]) => heading), [
      "Controls",
      "N",
      "Clusters",
      "Adjusted R²",
      "Outcome mean",
    ]);
  });

  it("have the outcome's mean over the rows used, weighted as the fit is", () => {
    const used = panel.filter(({ unit }) => unit > 20);
    const mean = sum(used.map(({ y, unit }) => y * unit)) / sum(used.map(({ unit }) => unit));
    const model = base.absorb("unit").weights("unit").where(({ unit }) => unit > 20);
    const options = { statistics: ["outcomeMean"], decimals: 8 };
    assert.deepEqual(cellsBy("Outcome mean", [model], options), [mean.toFixed(8)]);
  });

  it("adjust R² for absorbed effects as for their dummies", () => {
    const models = [base.absorb("unit", "rel"), base.controls("factor(unit)", "factor(rel)")];
    const adjusted = 1 - (1 - models[0].fit().glance().r2) * 519 / (520 - 1 - 40 - 12);
    assert.deepEqual(
      cellsBy("Adjusted R²", models, { keep: [], statistics: ["adjustedR2"] }),
      Array(2).fill(adjusted.toFixed(3)),
    );
  });
});

describe("least squares beside instruments and Poisson", () => {
  const [ols, iv, counts] = threeMethods.map((model) => model.fit());

  it("names each method, and gives each its own statistics", () => {
    const strength = iv.firstStage().tidy("calibrated")[0].t ** 2;
    const r2 = [ols, iv].map((fit) => fit.glance().r2.toFixed(3));
    assert.deepEqual(cellsBy("Method", threeMethods), ["OLS", "2SLS", "Poisson"]);
    assert.deepEqual(cellsBy("R²", threeMethods), [...r2, ""]);
    assert.deepEqual(cellsBy("Pseudo R²", threeMethods), [
      "",
      "",
      counts.glance().pseudoR2.toFixed(3),
    ]);
    assert.deepEqual(cellsBy("First-stage effective F", threeMethods), [
      "",
      strength.toFixed(2),
      "",
    ]);
  });

  it("takes the first stage's F, and its warning, from the estimator that is shown", () => {
    for (const se of ["iid", "CR1"]) {
      const strength = iv.firstStage().tidy(se)[0].t ** 2;
      assert.deepEqual(cellsBy("First-stage effective F", [iv], { se }), [strength.toFixed(2)]);
      assert.equal(/cluster/i.test(compare([iv], { se })), se !== "iid");
    }
  });

  it("gives each the mean of the outcome itself", () => {
    const mean = (sum(panel.map(({ y }) => y)) / panel.length).toFixed(3);
    const options = { statistics: ["outcomeMean", "adjustedR2"] };
    assert.deepEqual(cellsBy("Outcome mean", threeMethods, options), [mean, mean, mean]);
    assert.equal(cellsBy("Adjusted R²", threeMethods, options)[2], "");
  });

  it("has a first stage for each instrumented term", () => {
    const two = lm(panel, "y ~ 1").iv("x + w ~ I(x + v) + I(w - v)");
    for (const term of ["x", "w"]) {
      assert.match(cellsBy(`First-stage conditional effective F: ${term}`, [two])[0], /^\d/);
    }
  });
});

describe("the user's own rows", () => {
  it("take text, numbers, truth values and blanks", () => {
    const rows = { Sample: ["All", null], Trend: [true, false], Test: [-0.123456, 1200] };
    assert.deepEqual(designRows([base, base], { rows }), [
      ["Sample", "All", ""],
      ["Trend", "Yes", "No"],
      ["Test", "−0.1235", "1,200"],
    ]);
  });

  it("replace a usual row, or with blanks remove it", () => {
    const models = [base.controls("w"), base.controls("v")];
    const rows = { Controls: ["Few", "Other"], Clusters: [null, null] };
    assert.deepEqual(designRows(models, { rows }), [["Controls", "Few", "Other"]]);
    assert.equal(cellsBy("Clusters", models, { rows }), undefined);
  });
});

describe("terms renamed alike", () => {
  const models = [base, lm(panel, "y ~ w").cluster("unit").vcov("CR2")];

  it("share a row, and a place in the plot", async () => {
    const estimates = [models[0].fit().coef.x, models[1].fit().coef.w].map((b) => b.toFixed(4));
    for (const [rename, heading] of [[{ x: "Price", w: "Price" }, "Price"], [{ w: "x" }, "x"]]) {
      assert.deepEqual(cellsBy(heading, models, { rename, decimals: 4 }), estimates);
      const svg = await compare(models, { rename }).coefPlot().toSvg();
      assert.equal(svg.split(`>${heading}</text>`).length, 2);
    }
  });

  it("cannot both be shown for one model", () => {
    const options = { rename: { x: "Price", w: "Price" } };
    assert.throws(() => compare({ Both: base.x("w") }, options), {
      code: "bad-argument",
      message: /In model "Both": "x" and "w" would share the row "Price"/,
    });
    assert.ok(cellsBy("Price", [base.x("w")], { ...options, keep: ["x"] }));
  });
});

describe("two spellings of a term", () => {
  const model = (terms) => lm(panel, `y ~ ${terms} | unit`).panel("unit", "rel").vcov("HC1");
  const models = [
    model("x:w + l(x) + I(v^2) + factor(treated):v + I(rel %in% 1:2):w"),
    model("w:x + f(x, -1) + I( v ^ 2 ) + v:factor(treated) + w:I(rel %in% c(1, 2))"),
  ];

  it("share a row, and a place in the plot", async () => {
    const rows = rowsOf(models).slice(2, 14);
    for (const [, first, second] of rows) assert.ok(first !== "" && first === second);
    assert.equal(rowsOf(models)[14][0], "unit effects");
    assert.doesNotMatch(await compare(models).coefPlot().toSvg(), /w:x<|f\(x, -1\)</);
  });

  it("answer to either in keep, drop and rename, and are one control", () => {
    const rows = rowsOf(models, {
      keep: ["w:x", "l(x,1)"],
      drop: ["l(x)"],
      rename: { "w:x": "Both" },
    });
    assert.deepEqual(rows[2], ["Both", rows[2][1], rows[2][1]]);
    assert.deepEqual(rows.slice(4, 6), [["unit effects", "Yes", "Yes"], [
      "Controls",
      "Yes",
      "Yes",
    ]]);
  });

  it("stay apart where one model has both", () => {
    const both = lm(panel.map((row) => ({ ...row, "I(x)": row.w })), "y ~ x + `I(x)`");
    assert.notDeepEqual(cellsBy("x", [both]), cellsBy("I(x)", [both]));
  });
});

describe("the rows of controls", () => {
  it("are one where the models have the same or none", () => {
    const models = [base, base.controls("w", "w:v"), base.controls("v:w").x("w")];
    assert.deepEqual(designRows(models), [["Controls", "No", "Yes", "Yes"]]);
  });

  it("count the terms that are left out, but not the other levels of one that is shown", () => {
    assert.deepEqual(designRows([base.x("w")]), [["Controls", "Yes"]]);
    assert.deepEqual(cellsBy("Controls", [base.x("w"), base.x("w")], { drop: ["w"] }), [
      "Yes",
      "Yes",
    ]);
    assert.equal(
      cellsBy("Controls", [base.x("region")], { drop: [/West/, "(Intercept)"] }),
      undefined,
    );
  });

  it("tell different sets apart, terms left out of the table among them", () => {
    assert.deepEqual(designRows([base.x("w"), base.controls("w", "v", "region"), base]), [
      ["w", "Yes", "Yes", "No"],
      ["v, region", "No", "Yes", "No"],
    ]);
  });

  it("take the user's names", () => {
    const models = [base.controls("w"), base.controls("w", "v", "region")];
    assert.deepEqual(
      designRows(models, { rename: { w: "Family", v: "Family", region: "Place" } }),
      [
        ["Family", "Some", "Yes"],
        ["Place", "No", "Yes"],
      ],
    );
  });

  it("take a name for a factor that another model reports", () => {
    const models = [base.x("region"), base.controls("region"), base.controls("w")];
    assert.deepEqual(cellsBy("Place", models, { rename: { region: "Place" } }), [
      "Yes",
      "Yes",
      "No",
    ]);
  });

  it("list a long set under the table", () => {
    const powers = [2, 3, 4, 5, 6].map((power) => `I(w^${power})`);
    const models = [base.controls("v"), base.controls(...powers)];
    assert.deepEqual(designRows(models).at(-1), ["Control set 1", "No", "Yes"]);
    assert.ok(compare(models).toString().includes(`Control set 1: ${powers.join(", ")}.`));
  });
});

describe("the rows of effects", () => {
  it("never deny an effect that a model has in another form", () => {
    const models = [
      base.absorb("rel"),
      base.absorb("region^rel"),
      base.absorb("rel^region"),
      base.controls("factor(rel)"),
      base,
    ];
    assert.deepEqual(designRows(models), [
      ["rel effects", "Yes", "Implied", "Implied", "Yes", "No"],
      ["region^rel effects", "No", "Yes", "Yes", "No", "No"],
    ]);
  });

  it("tell an effect with a slope from one without", () => {
    assert.deepEqual(designRows([base.absorb("unit"), base.absorb("unit[rel]")]), [
      ["unit effects", "Yes", "Yes"],
      ["unit[rel] effects", "No", "Yes"],
    ]);
  });

  it("say Yes to an effect that has more slopes, and Implied to one within a finer", () => {
    const models = ["unit[rel]", "unit + unit[w, rel]", "unit^treated[rel]"].map((effect) =>
      base.absorb(effect)
    );
    assert.deepEqual(designRows(models)[0], ["unit[rel] effects", "Yes", "Yes", "Implied"]);
  });

  it("are shared by two spellings of an effect", () => {
    const effects = ["unit^I(rel>0)[w, I(pmax(v, 0)^2)]", "I(rel > 0)^unit[I(pmax(v,0) ^ 2), w]"];
    assert.deepEqual(designRows(effects.map((effect) => base.absorb(effect))), [[
      `${effects[0]} effects`,
      "Yes",
      "Yes",
    ]]);
  });

  it("are shared by effects renamed alike", () => {
    const rename = { region: "Place", treated: "Place" };
    assert.deepEqual(designRows([base.absorb("region"), base.absorb("treated")], { rename }), [
      ["Place effects", "Yes", "Yes"],
    ]);
  });
});

describe("the notes on collinear columns", () => {
  const notes = (model, options) => compare([model], options).toMarkdown();

  it("leave out controls, however they were kept from the table", () => {
    assert.doesNotMatch(notes(base.absorb("unit").controls("region")), /Note/);
    assert.doesNotMatch(notes(base.absorb("unit").x("region"), { keep: ["x"] }), /Note/);
    assert.doesNotMatch(notes(base.controls("region", "I(unit < 10)")), /collinear/);
  });

  it("name a term that would have had a row", () => {
    assert.match(notes(base.absorb("unit").x("treated")), /Dropped as collinear: "treated"/);
  });

  it("warn where an estimate takes up a dropped control, under the table's name for it", () => {
    const text = notes(base.controls("I(2 * x)"), { rename: { x: "Price" } });
    assert.match(text, /cannot tell "Price" from a column dropped as collinear/);
  });
});

it("compare refuses bad rows, statistics and cells", () => {
  const refusals = [
    [{ beneath: "intervals" }, /Did you mean "interval"/],
    [{ drop: "x" }, /drop takes an array/],
    [{ labels: "yes" }, /labels takes true or false/],
    [{ statistics: "r2" }, /takes an array/],
    [{ statistics: ["aic"] }, /Choose from "outcomeMean"/],
    [{ rows: [["a", 1]] }, /object of arrays/],
    [{ rows: { Sample: ["All"] } }, /"Sample" needs an array of 2 cells.*has 1/],
    [{ rows: { Sample: "ab" } }, /"Sample" needs an array/],
    [{ rows: { Test: [{}, 1] } }, /"Test" holds an object/],
  ];
  for (const [options, message] of refusals) {
    assert.throws(() => compare([base, base], options), { code: "bad-argument", message });
  }
});
