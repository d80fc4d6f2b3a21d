import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { inspect } from "node:util";
import { LeaveoutError, lm, Table } from "../../mod.ts";
import { fc } from "../support/fast_check.ts";
import { displayed } from "./displayed.ts";
import { cellsOf, numberIn } from "./read_tables.ts";
import { allSpecimens, guns, oneTreated, pooled, specimens, twoWay } from "./specimens.ts";

describe("a fit's table", () => {
  it("sets the paper's three standard errors beside each estimate", async () => {
    const fit = twoWay.fit();
    const [, header, ...rows] = cellsOf((await displayed(twoWay))["text/html"]);
    assert.deepEqual(header.slice(0, 5), ["Term", "Estimate", "LZ (CR0)", "LCOC", "BM (CR3)"]);
    assert.deepEqual(rows.map(([term]) => term), fit.terms);
    for (const [term, ...cells] of rows) {
      const exact = [fit.coef, fit.se("LZ"), fit.se("LCOC"), fit.se("BM")].map((row) => row[term]);
      exact.forEach((value, column) =>
        assert.ok(Math.abs(numberIn(cells[column]) - value) < 0.005 * exact[1], cells[column])
      );
    }
  });

  it("has the one standard error that is named, and names it once", () => {
    const fit = twoWay.vcov("BM").fit();
    for (const result of [fit, fit.tidy()]) {
      assert.deepEqual(cellsOf(result.toHtml())[1], [
        "Term",
        "Estimate",
        "BM (CR3)",
        "t",
        "df",
        "p",
        "Lower",
        "Upper",
      ]);
      assert.equal(String(result).split("CR3").length, 2);
    }
  });

  it("has Anderson-Rubin beside a named estimator only where the first stage is weak", () => {
    const [strong, weak] = ["robbery", "male"].map((z) => twoWay.iv(`murder ~ ${z}`));
    const models = [strong, strong.vcov("iid"), weak.vcov("CR1")];
    assert.deepEqual(models.map((model) => /^\s+Anderson-Rubin +[\d<]/m.test(inspect(model))), [
      true,
      false,
      true,
    ]);
  });

  it("gives the sample and the design, over a histogram", async () => {
    const { "text/html": html, "text/plain": text } = await displayed(twoWay.fit());
    assert.match(text, /1,173 rows in 51 clusters of state/);
    assert.match(text, /state \(51 levels, nested\), year \(23 levels, crossed\)/);
    assert.match(text, /25 parameters; mean leverage 0\.0213/);
    const svg = atob(/data:image\/svg\+xml;base64,([^"]+)/.exec(html)![1]);
    assert.match(svg, />mean 0\.0213</);
  });

  it("shows an undefined number as a dash, with its reason", () => {
    const text = inspect(oneTreated);
    assert.match(text, /^ohio +-0\.\d+ +0\.\d+ +– +–/m);
    assert.match(text, /"ohio" cannot be estimated without the cluster "Ohio"/);
  });

  it("keeps three digits of the standard error at any scale", () => {
    const property = fc.property(fc.integer({ min: -40, max: 40 }), (power) => {
      const x = [1, 2, 3, 5, 8, 9].map((value) => value * 10 ** power);
      const rows = lm({ y: [2, 1, 5, 4, 9, 7], x }, "y ~ x").fit().tidy("HC1");
      const [, estimate, se] = cellsOf(rows.toHtml()).at(-1)!;
      assert.ok(Math.abs(numberIn(se) / rows[1].se - 1) <= 0.005, se);
      assert.ok(Math.abs(numberIn(estimate) - rows[1].estimate) <= 0.005 * rows[1].se, estimate);
      assert.ok(estimate.length <= 14, estimate);
    });
    fc.assert(property, { seed: 1, numRuns: 80 });
  });

  it("spends no digits on the rounding error of a perfect fit", () => {
    const x = [0.1, 0.7, 1.3, 2.9, 3.1];
    const fit = lm({ x, y: x.map((value) => 1 + 3 * value) }, "y ~ x").fit();
    assert.match(cellsOf(fit.tidy("HC0").toHtml()).at(-1)![1], /^3\.0{4,7}$/);
  });

  it("lines up decimal points in text, whatever the width of the names", () => {
    const data = guns.derive("所得", (row) => row.income);
    const lines = lm(data, "violent ~ law + `所得` + density").fit().tidy("HC1").toString()
      .replace("所得", "wide").split("\n").filter((line) => /\d\.\d/.test(line));
    assert.equal(lines.length, 4);
    assert.equal(new Set(lines.map((line) => line.indexOf("."))).size, 1);
  });

  it("says so when no term is reported", () => {
    assert.match(inspect(lm(guns, "violent ~ 1 | state")), /^Regression of violent\nNo term is/);
  });

  it("shows a model's error in a terminal, and throws it to a notebook", async () => {
    const model = twoWay.where((row) => row.state === "Ohio");
    assert.match(Deno.inspect(model), /^LeaveoutError: No rows are left/);
    await assert.rejects(displayed(model), LeaveoutError);
  });
});

describe("every result", () => {
  it("reads the same in Deno, in Node and as a notebook's plain text", async () => {
    for (const [name, specimen] of await allSpecimens()) {
      const text = (await displayed(specimen))["text/plain"];
      assert.equal(Deno.inspect(specimen), text, name);
      assert.equal(inspect(specimen), text, name);
      assert.doesNotMatch(text, /NaN|\[object|Infinity|-0\.0+\b(?!\d)/, name);
    }
  });

  it("stays plain data", () => {
    const rows = pooled.fit().tidy("CR1");
    assert.deepEqual(rows, JSON.parse(JSON.stringify(rows)));
  });

  it("is shortened when shown, and whole when exported", async () => {
    for (
      const [long, shownRows] of [[specimens.long(), 30], [specimens.influence(), 10]] as const
    ) {
      assert.equal(cellsOf((await displayed(long))["text/html"]).length - 2, shownRows);
      assert.equal(cellsOf(long.toHtml()).length - 2, 51);
      assert.match(long.toLatex(), /Wyoming/);
      assert.match(long.toMarkdown(), /Wyoming/);
    }
  });
});

describe("other tables", () => {
  it("refuse more HTML than a string can hold", () => {
    const y = Float64Array.from({ length: 340_000 }, (_, row) => row % 7);
    const rows = lm({ y }, "y ~ 1").fit().influence("(Intercept)");
    assert.throws(() => rows.toHtml(), { code: "too-large", message: /toMarkdown/ });
  });

  it("lead influence with the cluster that the estimate cannot do without", async () => {
    const fit = oneTreated.fit();
    const rows = fit.influence("ohio");
    const shift = (name: string) =>
      Math.abs(rows.find(({ cluster }) => cluster === name)!.estimate - fit.coef.ohio);
    const [first, ...others] = cellsOf((await displayed(rows))["text/html"]).slice(2);
    assert.deepEqual([first[0], first[4]], ["Ohio", "–"]);
    const greatest = rows.map(({ cluster }) => shift(cluster)).filter(Number.isFinite)
      .sort((a, b) => b - a);
    assert.deepEqual(others.map(([name]) => shift(name)), greatest.slice(0, 9));
  });

  it("give bias and rejection rates in percent", async () => {
    const bias = specimens.bias();
    const [, [label, share]] = cellsOf(bias.toHtml());
    assert.equal(label, "LZ (CR0)");
    assert.ok(Math.abs(numberIn(share) - 100 * bias.bias.LZ) <= 0.05);

    const simulation = await specimens.simulation();
    const rates = cellsOf(simulation.toHtml()).slice(2).map((cells) => cells[6]);
    assert.deepEqual(rates, simulation.rows.map((row) => `${(100 * row.rejection).toFixed(1)}%`));
  });

  it("say what an unfinished model has, and what it needs", () => {
    const text = inspect(specimens.unfinished());
    assert.match(text, /^cluster +state$/m);
    assert.match(text, /violent \(number\)/);
    assert.match(text, /\.y\(/);
  });

  it("show data as it is, under its types", async () => {
    const table = new Table({
      year: [1990, NaN],
      share: [0.25, 1 / 3],
      day: [new Date("2020-02-29"), new Date("2020-03-01T09:30Z")],
      name: ["a", null],
    });
    assert.deepEqual(cellsOf((await displayed(table))["text/html"]), [
      ["year", "share", "day", "name"],
      ["number", "number", "date", "text"],
      ["1990", "0.25", "2020-02-29", "a"],
      ["–", "0.3333333", "2020-03-01 09:30:00", "–"],
    ]);
  });
});
