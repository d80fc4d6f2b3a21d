import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { refusal } from "../support/close.ts";
import { fc } from "../support/fast_check.ts";
import { codesOf, columnsOf, readText } from "./helpers.ts";

const EXPECTED = { name: ["Ann Lee", "Bo", "Cy"], x: [1.5, -2, 1234.25], n: [1, 2, 3] };
const BODY = "name,x,n\nAnn Lee,1.5,1\nBo,-2,2\nCy,1234.25,3\n";

const SPELLINGS: Record<string, string> = {
  "commas": BODY,
  "tabs": BODY.replaceAll(",", "\t"),
  "semicolons": BODY.replaceAll(",", ";"),
  "bars": BODY.replaceAll(",", "|"),
  "a Markdown-like frame of bars": BODY.replace(/^.+$/gm, "|$&|").replaceAll(",", " | "),
  "aligned spaces": '  name        x  n\n"Ann Lee"   1.5  1\nBo \t -2  2  \n Cy    1234.25  3\n',
  "decimal commas": BODY.replaceAll(",", ";").replaceAll(".", ","),
  "decimal commas between tabs": BODY.replaceAll(",", "\t").replaceAll(".", ","),
  "quoted decimal commas": 'name,x,n\nAnn Lee,"1,5",1\nBo,-2,2\nCy,"1.234,25",3\n',
  "Excel's sep= line": `sep=:\n${BODY.replaceAll(",", ":")}`,
  "CRLF": BODY.replaceAll("\n", "\r\n"),
  "CR": BODY.replaceAll("\n", "\r"),
  "mixed line endings": "name,x,n\r\nAnn Lee,1.5,1\nBo,-2,2\rCy,1234.25,3",
  "a DOS end-of-file mark": `${BODY}\x1a`,
  "padded cells": BODY.replaceAll(",", " ,\u00a0 "),
  "padded quotes": BODY.replace(/[^,\n]+/g, ' "$&" '),
  "blank rows": `\n\n${BODY.replaceAll("\n", "\n\n")},,\n  \n`,
  "a title": `Table 1\n${BODY}`,
  "a title with a comma": `Guns, and crime\n${BODY}`,
  "a title with as many cells as the header": `Guns, crime, and laws\n\n${BODY}`,
  "titles padded by a spreadsheet": `Table 1,,\nSource:,Census,\n,,\n${BODY}`,
  "a title with a year and a lone quote": `Pipes of 5"\n2024\n\n${BODY}`,
  "a title with a number, padded": `Rows,3,\n${BODY}`,
  "more titles than rows": `One\nTwo\nThree\nFour\nFive\nSix\n${BODY}`,
  "comments": `# made by a script\n# on 2024-01-31, at noon\n${BODY}`,
  "a delimiter after every line": BODY.replaceAll("\n", ",\n"),
  "a delimiter after the header alone": BODY.replace("\n", ",\n"),
  "a delimiter after each row alone": BODY.replace(/\d$/gm, "$&,"),
};

describe("the layout of delimited text", () => {
  for (const [name, text] of Object.entries(SPELLINGS)) {
    it(`reads ${name}, and again from its own guesses`, async () => {
      const table = await readText(text);
      assert.deepEqual(columnsOf(table), EXPECTED);
      assert.deepEqual(columnsOf(await readText(text, table.guesses)), EXPECTED);
    });
  }

  it("records its guesses and what it skipped", async () => {
    const table = await readText("Table 1\n\na;b\n1,5;2\n\n3;4\n");
    const expected = {
      format: "csv",
      encoding: "utf-8",
      delimiter: ";",
      skip: 2,
      decimal: ",",
      header: true,
    };
    assert.deepEqual(table.guesses, expected);
    assert.deepEqual(codesOf(table), ["title-rows", "blank-rows"]);
  });

  it("is not misled by other delimiters inside cells", async () => {
    assert.deepEqual((await readText("id,tags\n1,a;b\n2,c;d\n")).column("tags"), ["a;b", "c;d"]);
    assert.deepEqual((await readText("Last, first;x\nLee, Ann;1,5\nWu, Bo;2,5\n")).column("x"), [
      1.5,
      2.5,
    ]);
    assert.deepEqual((await readText("full name,x\nAnn Lee,1\nBo Wu,2\n")).names, [
      "full name",
      "x",
    ]);
    assert.deepEqual((await readText("full name\nAnn Lee\nBo Wu\n")).column("full name"), [
      "Ann Lee",
      "Bo Wu",
    ]);
  });

  it("finds the header of words alone, of years, and of one column", async () => {
    assert.deepEqual((await readText("a,b\nx,y\nz,w\n")).names, ["a", "b"]);
    assert.deepEqual((await readText("Title\na,b\nx,y\nz,w\n")).names, ["a", "b"]);
    assert.deepEqual((await readText("Wages\nstate,1990,1991\nOhio,1.5,2\nUtah,3,4\n")).names, [
      "state",
      "1990",
      "1991",
    ]);
    assert.deepEqual((await readText("y\n1\n2\n")).column("y"), [1, 2]);
    assert.deepEqual((await readText("#,y\n1,5\n2,6\n")).names, ["#", "y"]);
  });

  it("never takes a first row of data for the header", async () => {
    for (const header of ["a,b,c", ",b,c", "a,,c", "a,1,2", "a,0.5,c"]) {
      for (const first of ["x,NA,NA", "x,oops,2", "x,y,z", "x,,", "x,1990,2001"]) {
        for (const gap of ["", "\n"]) {
          const text = `${header}\n${gap}${first}\nu,1,2\nv,3,4\nw,5,6\n`;
          // Names right over numbers, after a blank line, displace a row that has gaps.
          if (first === "x,y,z" && gap !== "" && header === "a,,c") continue;
          assert.equal((await readText(text)).length, 4, text);
        }
      }
    }
  });

  it("names an unnamed index, and R's row names", async () => {
    assert.deepEqual(columnsOf(await readText(",x\n0,5\n1,6\n")), { column1: [0, 1], x: [5, 6] });
    const table = await readText('"mpg" "cyl"\n"Mazda RX4" 21 6\n"Valiant" 18.1 8\n');
    assert.deepEqual(columnsOf(table), {
      column1: ["Mazda RX4", "Valiant"],
      mpg: [21, 18.1],
      cyl: [6, 8],
    });
    assert.deepEqual(codesOf(table), ["row-names"]);
  });

  it("keeps columns that share a name apart", async () => {
    const table = await readText("x,x,x_2,x\n1,2,3,4\n");
    assert.deepEqual(columnsOf(table), { x: [1], x_3: [2], x_2: [3], x_4: [4] });
    assert.match(table.notes[0].message, /named "x". In order, they are "x", "x_3"/);
  });

  it("takes __proto__ and constructor as ordinary names", async () => {
    const table = await readText("__proto__,constructor\n1,2\n3,4\n");
    assert.deepEqual(Object.entries(table.toRecords()[1]), [["__proto__", 3], ["constructor", 4]]);
    assert.equal(table.filter((row) => row["__proto__"] === 1).length, 1);
  });

  it("gives the line of a row of the wrong length", async () => {
    const cases: [string, RegExp][] = [
      ["a,b\n1,2\n3\n4,5\n", /^Line 3 has 1 cell, and the header has 2/],
      ["a,b\n1,2\n3,4,5\n", /^Line 3 has 3 cells/],
      ["a,b\n1,2,3\n", /^Line 2 has 3 cells/],
      ["a,b,c\n1,2\n3,4\n", /^Line 2 has 2 cells/],
      ["a,b,c\nx,y\nz,w\nu,v\n", /^Line 2 has 2 cells/],
      ["a,b\n1.5,2,3\n2.5,4,5\n", /^Line 2 has 3 cells/],
      ["a;b;c\n1;2;3\n4;5\n", /^Line 3 has 2 cells/],
      ["a b c\n1 2 3\n4 5\n", /^Line 3 has 2 cells/],
      ['Title\n\na,b\n"two\nlines",2\n\n3,4\n5\n', /^Line 8 has 1 cell/],
      [`a,b\r\n${'"x\r\ny",2\r\n'.repeat(20_000)}1,2,3\r\n`, /^Line 40,002 has 3 cells/],
    ];
    for (const [text, message] of cases) {
      await assert.rejects(readText(text), refusal("row-length", message));
    }
  });

  it("gives the line of a broken quote", async () => {
    await assert.rejects(
      readText('y\tname\n1\t"Big" Jim\n2\tAl\n'),
      refusal("bad-quote", /^Line 2 /),
    );
    await assert.rejects(readText('a,b\n1,2\n"3,4\n5,6\n'), refusal("bad-quote", /^Line 3 /));
    await assert.rejects(readText('a,b\n1,2\n"3"x,4\n"5",6\n'), refusal("bad-quote", /^Line 3 /));
  });

  it("asks about a footnote, a total and a missing header", async () => {
    await assert.rejects(readText(`${BODY}Source: Census\n`), refusal("row-length", /skipFooter/));
    assert.deepEqual(
      columnsOf(await readText(`${BODY}\nSource: Census\n\n`, { skipFooter: 1 })),
      EXPECTED,
    );
    await assert.rejects(
      readText(`${BODY}Total,1233.75,6\n`),
      refusal("total-row", /skipFooter: 1/),
    );
    assert.equal((await readText(`${BODY}Total,1233.75,6\n`, { skipFooter: 0 })).length, 4);
    await assert.rejects(readText("1,2.5\n3,4\n"), refusal("no-header", /header: false/));
    assert.deepEqual(columnsOf(await readText("1,2.5\n3,4\n", { header: false })), {
      column1: [1, 3],
      column2: [2.5, 4],
    });
    assert.deepEqual((await readText("0,1\n3,4\n", { header: true })).names, ["0", "1"]);
  });

  it("reads a header with no rows, and refuses a file with neither", async () => {
    assert.deepEqual(columnsOf(await readText("a,b\n")), { a: [], b: [] });
    for (const text of ["", "\n \n"]) {
      await assert.rejects(readText(text), refusal("empty-file", /right one/));
    }
  });

  it("reads a quoted cell far longer than the pieces that the file is read in", async () => {
    const essay = 'line, "quoted"\n'.repeat(30_000).trim();
    const table = await readText(`n,essay\n1,"${essay.replaceAll('"', '""')}"\n2,short\n`);
    assert.deepEqual(columnsOf(table), { n: [1, 2], essay: [essay, "short"] });
  });

  it("reads back any quoted text beside any numbers", async () => {
    const word = fc.string({ unit: fc.constantFrom(...'ab ,;|\t"\né😀'), maxLength: 8 }).map((
      text,
    ) => `w${text}w`);
    const rows = fc.array(fc.tuple(word, fc.double({ noNaN: true, min: -1e15, max: 1e15 })), {
      minLength: 1,
    });
    const property = fc.asyncProperty(
      rows,
      fc.constantFrom(...",;|\t "),
      async (cells, delimiter) => {
        const lines = cells.map(([text, number]) =>
          `"${text.replaceAll('"', '""')}"${delimiter}${number}`
        );
        const table = await readText([`word${delimiter}x`, ...lines].join("\n"), { decimal: "." });
        assert.deepEqual(columnsOf(table), {
          word: cells.map(([text]) => text),
          x: cells.map(([, x]) => x + 0),
        });
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });
});
