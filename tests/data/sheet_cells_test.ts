import assert from "node:assert/strict";
import { utils, write } from "npm:@e965/xlsx@0.20.3";
import { readData } from "../../mod.ts";
import { refusal } from "../support/close.ts";
import { codesOf, columnsOf, fixture, zipOf } from "./helpers.ts";

const links = (...targets) =>
  `<Relationships>${
    targets.map(([type, path]) => `<Relationship Id="${type}" Type="x/${type}" Target="${path}"/>`)
      .join("")
  }</Relationships>`;

/** A workbook with its parts at unusual paths, and a header of "a" and "b" over the rows' XML. */
function workbook(rows, formats = [], slash = "/") {
  const codes = formats.map((code, id) =>
    `<numFmt numFmtId="${164 + id}" formatCode="${code.replaceAll('"', "&quot;")}"/>`
  );
  const styles = formats.map((_, id) => `<xf numFmtId="${164 + id}"/>`);
  const cells = ['<c t="s"><v>0</v></c><c t="s"><v>1</v></c>', ...rows];
  const parts = {
    "_rels/.rels": links(["officeDocument", "/book.xml"]),
    "book.xml":
      '<x:workbook><x:sheets><x:sheet name="S" q:id="worksheet"/></x:sheets></x:workbook>',
    "_rels/book.xml.rels": links(["worksheet", `p${slash}One.xml`], ["sharedStrings", "s.xml"], [
      "styles",
      "/f.xml",
    ]),
    "s.xml": "<sst><si><t>a</t><rPh><t>ay</t></rPh></si><si><t>b</t></si></sst>",
    "f.xml": `<styleSheet>${codes.join("")}<cellXfs><xf numFmtId="0"/>${
      styles.join("")
    }</cellXfs></styleSheet>`,
    "p/one.xml": `<worksheet><sheetData><row>${
      cells.join("</row><row>")
    }</row></sheetData></worksheet>`,
  };
  const paths = Object.entries(parts).map(([path, xml]) => [path.replace("/", slash), xml]);
  return zipOf(Object.fromEntries(paths));
}

for (const name of ["features.xlsx", "features.xls"]) {
  Deno.test(`${name} gives its visible sheet, dates from 1904, merged cells and text codes`, async () => {
    const table = await readData(fixture(name));
    assert.deepEqual(table.column("firm"), ["Acme", "Acme"]);
    assert.deepEqual(table.column("day"), [new Date("2021-03-31"), new Date("2024-02-29T12:30Z")]);
    assert.deepEqual(table.toColumns().code, ["2.1", "2.10"]);
    assert.match(table.notes[0].message, /"Final".*"Draft" is hidden/);
    assert.ok(codesOf(table).includes("merged-cells"));
    assert.deepEqual((await readData(fixture(name), { sheet: 1 })).names, ["a", "b"]);
  });
}

Deno.test("a formula that was never calculated is missing, however its writer stores it", async () => {
  const zeros = await readData(fixture("features.xlsx"));
  assert.deepEqual(zeros.column("twice"), [NaN, NaN]);
  assert.ok(codesOf(zeros).includes("uncalculated-formulas"));
  const cells = [
    '<c t="str"><f>1</f></c>',
    "<c><f>1</f><v/></c>",
    "<c><f>0</f><v>0</v></c>",
    '<c t="str"><f>""</f><v></v></c>',
  ];
  const table = await readData(workbook(cells.map((cell) => `<c><v>1</v></c>${cell}`)));
  assert.deepEqual(table.column("b"), [NaN, NaN, 0, NaN]);
  assert.match(table.notes[0].message, /^2 formulas/);
});

Deno.test("a number is a date only under a format that shows one", async () => {
  const read = async (format, days = 43861) =>
    (await readData(workbook([`<c s="1"><v>${days}</v></c><c><v>1</v></c>`], [format]))).column(
      "a",
    )[0];
  for (
    const format of [
      "DDMMMYYYY",
      "[$-F800]dddd\\,\\ mmmm",
      'yyyy"年"m"月"',
      "d.m.yy;@",
      "yyyy-mm-dd hh:mm:ss.000",
    ]
  ) {
    assert.deepEqual(await read(format), new Date("2020-01-31"), format);
  }
  for (const format of ["General", '0 "days"', "[Red]0.00E+00", "[h]:mm", "#,##0\\ \\m", "@"]) {
    assert.equal(await read(format), 43861, format);
  }
  assert.deepEqual(await read("d/m/y", 1), new Date("1900-01-01"));
  assert.deepEqual(await read("d/m/y", 61), new Date("1900-03-01"));
});

Deno.test("cells may be ISO dates, rich text and escapes", async () => {
  const table = await readData(workbook([
    '<c t="d"><v>2020-01-31T00:00:00</v></c><c t="inlineStr"><is><r><t>R&amp;</t></r><r><t>D_x0021_</t></r></is></c>',
  ]));
  assert.deepEqual(columnsOf(table), { a: [new Date("2020-01-31")], b: ["R&D!"] });
});

Deno.test("a tall sheet is read", async () => {
  const rows = Array.from({ length: 150_000 }, (_, row) => `<c><v>${row}</v></c>`);
  assert.equal((await readData(workbook(rows))).column("a").at(-1), 149_999);
});

Deno.test("a workbook may have backslashes in its paths", async () => {
  const table = await readData(workbook(["<c><v>1</v></c><c><v>2</v></c>"], [], "\\"));
  assert.deepEqual(columnsOf(table), { a: [1], b: [2] });
});

for (const bookType of ["xlsx", "xls", "xlsb", "ods"]) {
  Deno.test(`.${bookType} may have empty rows and columns anywhere`, async () => {
    const sheet = utils.aoa_to_sheet([
      [],
      [null, "Rents"],
      [],
      [null, "year", null, "rent", "let", "since"],
      [null, 1990, null, 1.5, true, { t: "n", v: 43861, z: "yyyy-mm-dd" }],
      [],
      [null, 1991, null, 2.5, false, null, null, "ask again"],
    ]);
    const table = await readData(write(utils.book_new(sheet), { type: "array", bookType }));
    assert.deepEqual(columnsOf(table), {
      year: [1990, 1991],
      rent: [1.5, 2.5],
      let: [true, false],
      since: [new Date("2020-01-31"), null],
      column8: [null, "ask again"],
    });
    assert.match(table.notes[0].message, /^Took row 4 for the header/);
  });
}

Deno.test("a password is named only where there is one, and a library's failure is its own", async () => {
  const ods = (manifest) =>
    zipOf({ "META-INF/manifest.xml": manifest, "content.xml": "<office:document-content/>" });
  await assert.rejects(
    readData(ods("<manifest:encryption-data/>")),
    refusal("unsupported-format", /has a password/),
  );
  await assert.rejects(
    readData(ods("<manifest:manifest/>")),
    refusal("unsupported-format", /^The library that reads(?!.*password)/),
  );
});
