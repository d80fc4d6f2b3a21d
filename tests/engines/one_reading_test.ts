/** `readData` and `scanData` give a CSV the same rows, values and notes, or the same error. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { describe, it } from "node:test";
import { gzipSync, zstdCompressSync } from "node:zlib";
import { StreamedColumn } from "../../lib/data/from_text.ts";
import { lm, readData, scanData } from "../../mod.ts";
import { assertClose, onScale } from "../support/close.ts";
import { fc } from "../support/fast_check.ts";
import { scratchFolder } from "./support.ts";

const RUNS = Number(Deno.env.get("LEAVEOUT_CSV_RUNS") ?? 40);
const oneOf = (...choices) => fc.constantFrom(...choices);
const rarely = (...choices) => oneOf(...choices.map(() => ""), "", ...choices);

const WINDOWS_1252 = new TextDecoder("windows-1252").decode(Uint8Array.from(Array(256).keys()));
const ENCODERS = {
  "utf-8": (text) => Buffer.from(text),
  "utf-8 with a mark": (text) => Buffer.from(`\ufeff${text}`),
  "utf-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "windows-1252": (text) => Uint8Array.from(text.normalize(), (c) => WINDOWS_1252.indexOf(c)),
};
const GROUPS = [
  ["Ely", "Côte d’Ivoire", 'The "Isle"', "Rye, Sussex", "two\nlines"],
  ["NA", "DE", "FR", "US", "GB"],
  ["007", "7", "010", "10", "0"],
  ["1.1", "1.10", "2.5", "3", "4"],
  ["é", "e\u0301", "É", "NULL", "b"],
  ["2020-01-31", "31jan2021", "Jan 31, 2022", "2023/1/31", "2024-01-31 10:00"],
  ["9007199254740993", "9007199254740992", "1", "2", "3"],
];

/** The ways in which people and programs save one table. */
const forms = fc.record({
  delimiter: oneOf(",", ",", ";", "\t", "|", "  "),
  decimal: oneOf(".", ".", ","),
  thousands: rarely("mark", "\u00a0", "'"),
  lineEnds: oneOf(["\n"], ["\r\n"], ["\r"], ["\r\n", "\n", "\n"]),
  encoding: oneOf(...Object.keys(ENCODERS)),
  pack: oneOf((bytes) => bytes, (bytes) => bytes, gzipSync, zstdCompressSync),
  quotesAll: fc.boolean(),
  escape: oneOf('""', '""', '\\"'),
  padding: rarely(" "),
  title: rarely("Table 1", '"Rents,\nby town"', "# made by a script"),
  unusedName: oneOf("z", "z\n(years)", "", "x"),
  blank: rarely("\n", "  \n"),
  footer: oneOf("", "", "", "Source: census", "Total"),
  marker: oneOf("", "NA", ".", "#N/A", "\\N", ": c", "-99"),
  groups: oneOf(...GROUPS),
  endsWithBreak: fc.boolean(),
});

function saved(form) {
  const { delimiter, decimal, marker, padding } = form;
  const separator = form.thousands === "mark" ? { ".": ",", ",": "." }[decimal] : form.thousands;
  const number = (value) =>
    String(value).replace(".", decimal).replace(/^(\d)(\d{3})/, `$1${separator}$2`);
  const cell = (text) =>
    form.quotesAll || /["\n]/.test(text) || text.includes(delimiter[0]) ||
      (delimiter === "  " && !text)
      ? `"${text.replaceAll('"', form.escape)}"`
      : text;
  const line = (cells) => `${cells.map(cell).join(delimiter + padding)}\n`;
  const rows = Array.from({ length: 30 }, (_, i) =>
    line([
      form.groups[i % 5],
      number((i * i) % 17 * 137.25),
      i % 11 === 4 ? marker : number(i % 7 - 2.5),
      i % 3 ? "TRUE" : "false",
      String(i),
    ]) + (i % 13 === 5 ? form.blank : ""));
  const footer = form.footer && line([form.footer, "", "", "", ""]);
  const text = (form.title && `${form.title}\n`) + line(["g", "y", "x", "d", form.unusedName]) +
    rows.join("") + footer;
  let count = 0;
  const ended = (form.endsWithBreak ? text : text.slice(0, -1))
    .replace(/\n/g, () => form.lineEnds[count++ % form.lineEnds.length]);
  return form.pack(ENCODERS[form.encoding](ended));
}

/** What a fit shows of the rows: with `g` as a factor, its terms name every level. */
async function outcomeOf(open, path, options, formula) {
  try {
    const data = await open(path, options), fit = await lm(data, formula).collect();
    // A scan's fit also has the notes on a long file that its preview could not show.
    const notes = fit.notes.map(({ code }) => code).filter((code) => code !== "encoding");
    return {
      names: data.names,
      n: fit.glance().n,
      terms: fit.terms,
      notes,
      coef: Object.values(fit.coef),
    };
  } catch (error) {
    if (error.name !== "LeaveoutError") throw error;
    return { error: error.code, coef: [] };
  }
}

async function assertOneReading(path, options = {}, formula = "y ~ x + d + factor(g)") {
  const { coef: expected, ...read } = await outcomeOf(readData, path, options, formula);
  const { coef, ...scanned } = await outcomeOf(scanData, path, options, formula);
  assert.deepEqual(scanned, read);
  assertClose(coef, onScale(expected, 1), 1e-9);
  return read;
}

describe("one reading of a CSV", () => {
  const pathOf = scratchFolder();
  const written = (
    content,
  ) => (Deno.writeFileSync(pathOf("a.csv"), Buffer.from(content)), pathOf("a.csv"));

  it("holds in the forms that people save", async () => {
    let fitted = 0;
    const property = fc.asyncProperty(forms, async (form) => {
      const options = {
        ...form.marker === "-99" && { missing: [-99] },
        ...form.footer === "Total" && form.endsWithBreak && { skipFooter: 1 },
      };
      const { n } = await assertOneReading(written(saved(form)), options);
      if (n !== undefined) fitted++;
    });
    await fc.assert(property, { seed: 1, numRuns: RUNS, endOnFailure: true });
    assert.ok(fitted > 0.7 * RUNS, `only ${fitted} were fitted`);
  });

  it("loses no row to a line break in a header or a title", async () => {
    const rows = "a,100,0\na,2,1\nb,3,2\nb,5,3\nc,4,4\nc,7,5\n";
    for (const top of ['g,y,"x\n(years)"\n', '"Rents\nby\ntown"\n\ng,y,x\n']) {
      for (const end of ["\n", "\r\n"]) {
        const scan = await scanData(written((top + rows).replaceAll("\n", end)));
        const fit = await lm(scan, "y ~ 1").cluster("g").collect();
        assertClose([fit.glance().n, fit.coef["(Intercept)"]], [6, 121 / 6], 1e-12);
      }
    }
  });

  it("holds where only the end of a long file shows how to read it", async () => {
    const rows = Array.from(
      { length: 12_000 },
      (_, i) => `g${i % 3};${i};${i * i % 13};${i % 4};${"-".repeat(40)}\n`,
    );
    const start = `g;y;x;k;padding\n${rows.join("")}`;
    const ends = [
      ["g1;2,5;1.000;1;\n", { n: 12_001 }],
      ["g1;2.500;1;1;\n", { error: "ambiguous-decimal" }],
      ["g1;twelve;1;1;\n", { error: "stray-text" }],
      ['g1;\\N;1;1;\nNULL;1;1;1;\nZ\xfcrich;1;2;01;\n"g\\"";1;3;2;\n', { n: 12_002 }],
      ["Total;1;1;1;\n", { error: "total-row" }],
    ];
    for (const [end, { n, error }] of ends) {
      const read = await assertOneReading(
        written(Buffer.from(start + end, "latin1")),
        {},
        "y ~ x + g + factor(k)",
      );
      assert.deepEqual([read.n, read.error], [n, error], end);
    }
    const noted = await scanData(written(`${start}\nCompiled by the town clerk;;;;\n`));
    const { notes } = await lm(noted, "y ~ x").collect();
    assert.deepEqual(notes.map(({ code }) => code), ["missing", "footnote-rows"]);
  });

  it("holds for a column with more distinct cells than a scan remembers", async () => {
    const kinds = [
      [
        "1",
        "2",
        "-3",
        "40",
        "2.5",
        "1e-3",
        "1,000",
        "Inf",
        "-0",
        "007",
        "01.5",
        "1e999",
        "9007199254740993",
      ],
      ["DE", "FR", "US", "Ely", "é", "e\u0301"],
      ["TRUE", "false", "True"],
      ["2020-01-31", "31jan2021", "2022-02-30"],
    ];
    const markers = ["", "NA", "na", ".a", ": c", "-99", "-99.0"];
    const cells = fc.subarray(kinds, { minLength: 1, maxLength: 2 })
      .chain((some) => fc.array(oneOf(...some.flat(), ...markers), { minLength: 1, maxLength: 8 }));
    const property = fc.asyncProperty(cells, oneOf(undefined, ["-99"]), async (cells, missing) => {
      const text = `x\ti\n${cells.map((cell) => `${cell}\t1\n`).join("")}`;
      const table = await readData(Buffer.from(text), { decimal: ".", skip: 0, missing });
      const { type } = table.describe("x");
      const rules = { name: "x", decimal: ".", inFile: true, missing: missing && new Set(missing) };
      const column = new StreamedColumn(rules, type, 1);
      const values = cells.map((cell) => column.read(cell)), judged = column.judge();
      const isMissing = (cell) => cell === "" || judged.codes[judged.levels.indexOf(cell)] < 0;
      assert.equal(judged.type, type);
      assert.deepEqual(
        type === "text" ? values.map((cell) => isMissing(cell) ? null : cell) : values,
        table.column("x").map((value) => type === "text" ? value : Number(value ?? NaN)),
      );
    });
    await fc.assert(property, { seed: 1, numRuns: 25 * RUNS });
  });
});
