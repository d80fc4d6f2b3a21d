import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { compare, lm, readData } from "../../mod.ts";
import { panel } from "./paper_specimens.ts";
import { labelsOf } from "./read_charts.ts";
import { cellsOf } from "./read_tables.ts";

/** These columns of the panel, read from a Stata file of format 114 that gives them labels. */
async function labelled(labels) {
  const names = Object.keys(labels), bytesOf = (numbers) => new Uint8Array(numbers.buffer);
  const padded = (texts, width) => texts.map((text) => text.padEnd(width, "\0")).join("");
  const file = new Blob([
    Uint8Array.of(114, 2, 1, 0, names.length, 0),
    bytesOf(Uint32Array.of(panel.length)),
    new Uint8Array(81 + 18),
    new Uint8Array(names.length).fill(255),
    padded(names, 33),
    new Uint16Array(names.length + 1),
    padded(names.map(() => "%10.0g"), 49),
    new Uint8Array(33 * names.length),
    padded(Object.values(labels), 81),
    new Uint8Array(5),
    Float64Array.from(panel.flatMap((row) => names.map((name) => row[name]))),
  ]);
  const path = await Deno.makeTempFile({ suffix: ".dta" });
  try {
    await Deno.writeFile(path, await file.bytes());
    return await readData(path);
  } finally {
    await Deno.remove(path);
  }
}

const LABELS = { y: "Sales", x: "Price", w: "", v: "<b>Tax</b>", treated: "Arm", unit: "Shop" };
const data = await labelled(LABELS);
const model = lm(data, "log(y) ~ x + w + I(x^2 + w) + factor(treated):v | unit").cluster("unit");
const headings = (table) => cellsOf(table.toHtml()).map(([heading]) => heading).filter(Boolean);

describe("labels in a comparison", () => {
  it("name each variable that has one, wherever it stands", async () => {
    const table = compare([model], { labels: true, statistics: [] });
    const terms = ["Price", "w", "I(Price^2 + w)", "Arm: 0 × <b>Tax</b>", "Arm: 1 × <b>Tax</b>"];
    assert.deepEqual(headings(table), [...terms, "Shop effects", "N", "Clusters"]);
    assert.match(String(table), /log\(Sales\).*clustered by Shop/s);
    const drawn = await labelsOf(table.coefPlot());
    assert.deepEqual(terms.filter((term) => !drawn.includes(term)), []);
  });

  it("are used only on request, and give way to new names", () => {
    assert.equal(headings(compare([model]))[0], "x");
    const options = { labels: true, keep: ["x"], rename: { x: "Cost" } };
    assert.equal(headings(compare([model], options))[0], "Cost");
  });

  it("never put two columns in one row", async () => {
    const alike = await labelled({ ...LABELS, v: "Price" });
    const table = compare([lm(alike, "y ~ 0 + x"), lm(alike, "y ~ 0 + v")], { labels: true });
    assert.deepEqual(headings(table).slice(0, 2), ["Price (x)", "Price (v)"]);
  });
});
