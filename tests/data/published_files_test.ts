/** Files as statistical offices, databases, R and pandas write them. */

import assert from "node:assert/strict";
import { lm, Table } from "../../mod.ts";
import { refusal } from "../support/close.ts";
import { codesOf, columnsOf, readText } from "./helpers.ts";

const BODY = "town,y,x\nEly,1,2\nRye,2,5\n";
const readCells = (cells) =>
  readText(`x\ty\n${cells.map((cell, y) => `${cell}\t${y * y}\n`).join("")}`);

Deno.test("a total is found above any footnotes, and the advice leaves all of them out", async () => {
  const footers = [
    "Source: census,,",
    "Source: census",
    "\nNotes,rounded,\n* 2020\n\n",
    "Figures are rounded,,",
  ];
  for (const footer of footers) {
    const text = `${BODY}Total,3,7\n${footer}\n`;
    const error = await readText(text).catch((error) => error);
    assert.equal(error.code, "total-row", footer);
    const [without, kept] = Array.from(
      error.message.matchAll(/skipFooter: (\d)/g),
      ([, count]) => +count,
    );
    assert.deepEqual((await readText(text, { skipFooter: without })).column("y"), [1, 2]);
    const whole = await readText(text, { skipFooter: kept });
    assert.deepEqual([whole.length, codesOf(whole)], [3, ["total-row"]]);
  }
  assert.equal((await readText(`${BODY}Total,3,7\nShell,4,\n`)).length, 4);
  assert.deepEqual(codesOf(await readText(`${BODY}Last updated: May,,\n`)), ["footnote-rows"]);
  assert.deepEqual(codesOf(await readText(`${BODY}Deal,,\n`)), []);
});

Deno.test("a row of words after a blank line does not displace a full header", async () => {
  const rows = "\nRye,Whig,3,1\nDeal,Tory,4,2\nBath,Whig,5,3\n";
  for (const first of ["Ely,Green,secret,NA", "Ely,Whig,secret,refused", "Ely,Green,none,none"]) {
    const table = await readText(`town,party,votes,seats\n\n${first}${rows}`);
    assert.deepEqual([table.names[0], table.length], ["town", 4], first);
  }
  assert.deepEqual((await readText("town,votes\n\nEly,secret\nRye,1\nDeal,2\n")).names, [
    "town",
    "votes",
  ]);
  assert.deepEqual((await readText("Site,Ely\nUnit,mm\n\nmonth,rain\nMay,1\nJune,2\n")).names, [
    "month",
    "rain",
  ]);
});

Deno.test("numbers with flags are not taken for categories", async () => {
  for (const flag of [" p", "e", " bep", " (r)", " [u]", "†", " E"]) {
    for (const bare of [[], ["4"]]) {
      const cells = [...bare, ...["1.5", "2.5", "3.5", "1.5", "2.5"].map((cell) => cell + flag)];
      const table = await readCells(cells);
      for (const data of [table, table.derive("x", (row) => row.x)]) {
        assert.throws(() => lm(data, "y ~ x").fit(), refusal("stray-text", /parseFloat/), flag);
      }
      assert.equal(lm(table.derive("x", (row) => parseFloat(row.x)), "y ~ x").fit().terms[1], "x");
    }
  }
  for (const names of [["1st", "2nd"], ["5 mg", "0.5 mg"], ["1a", "1b"]]) {
    assert.equal(lm(await readCells([...names, ...names]), "y ~ x").fit().terms.length, 2);
  }
});

Deno.test("statistical offices' and databases' markers are missing", async () => {
  const table = await readCells(["..", ":", ": c", "...", "\\N", "1.5"]);
  assert.deepEqual(table.column("x"), [NaN, NaN, NaN, NaN, NaN, 1.5]);
});

Deno.test("times may have any common zone or clock", async () => {
  const times = [
    "10:00:00+00",
    "12:00:00.000000+02",
    "04:30-0530",
    "10:00 GMT",
    "10:00:00 AM",
    "11:00 PM +13",
  ];
  const table = await readCells([
    ...times.map((time) => `2024-01-31 ${time}`),
    "31JAN2024:10:00:00",
  ]);
  assert.deepEqual(table.column("x"), Array(7).fill(new Date("2024-01-31T10:00Z")));
});

Deno.test("a letter is one letter in either encoding, and near twins get a note", async () => {
  const cells = ["Cádiz".normalize("NFD"), "Cádiz", "León".normalize("NFD")];
  for (const table of [await readCells(cells), new Table({ x: cells })]) {
    assert.deepEqual([table.column("x"), table.notes], [["Cádiz", "Cádiz", "León"], []]);
  }
  assert.deepEqual((await readText("año,y\n1,2\n".normalize("NFD"))).names, ["año", "y"]);
  for (const pair of [["Ely", "ELY"], ["Acme Inc", "Acme Inc."], ["St Ives", "St\u00a0Ives"]]) {
    const table = await readCells([...pair, ...pair]);
    for (const data of [table, table.derive("x", (row) => row.x)]) {
      assert.ok(codesOf(lm(data, "y ~ 1 | x").fit()).includes("similar-levels"));
    }
  }
});

Deno.test("a quote may be escaped by a backslash, however late it comes", async () => {
  for (const delimiter of [" ", "\t", ","]) {
    for (const count of [1, 300]) {
      const cells = [...Array(count).fill("nail"), '2" screw', 'say "hi"', '3"'];
      const lines = cells.map((cell, y) => `"${cell.replaceAll('"', '\\"')}"${delimiter}${y}\n`);
      assert.deepEqual(
        (await readText(`"s"${delimiter}"y"\n${lines.join("")}`)).column("s"),
        cells,
      );
    }
  }
  assert.deepEqual((await readText('s,y\n"C:\\",1\n"D:\\",2\n')).column("s"), ["C:\\", "D:\\"]);
});

Deno.test("pandas' JSON keeps its index, and says when its orientation is a guess", async () => {
  const towns = { index: ["Ely", "Rye", "Deal"], y: [1, 2, 3] };
  const cases = [
    ['{"2001":{"0":1,"1":2},"2002":{"0":3,"1":4}}', { 2001: [1, 2], 2002: [3, 4] }, false],
    ['{"0":{"2001":1,"2002":3},"1":{"2001":2,"2002":4}}', { 2001: [1, 2], 2002: [3, 4] }, false],
    ['{"Ely":{"y":1},"Rye":{"y":2},"Deal":{"y":3}}', towns, true],
    ['{"y":{"Ely":1,"Rye":2,"Deal":3}}', towns, true],
    ['{"columns":["y"],"index":["Ely","Rye","Deal"],"data":[[1],[2],[3]]}', towns, false],
    ['{"Ely":{"y":1,"s":"a"}}', { index: ["Ely"], y: [1], s: ["a"] }, false],
    ['{"y":{"7":1},"x":{"7":2}}', { index: [7], y: [1], x: [2] }, true],
    ['{"y":{"(1, 2)":1},"x":{"(1, 2)":2}}', { index: ["(1, 2)"], y: [1], x: [2] }, true],
  ];
  for (const [text, expected, isGuess] of cases) {
    const table = await readText(text);
    assert.deepEqual([columnsOf(table), codesOf(table)], [
      expected,
      isGuess ? ["json-orientation"] : [],
    ], text);
  }
});

Deno.test("a note in the margin does not make its row the header", async () => {
  for (
    const first of ["Ely,2001,unknown,ask again", "Ely,2001,unknown,ask", "Deal,n/k,unknown,ask"]
  ) {
    for (const margin of first.startsWith("Ely") ? ["", "checked"] : [""]) {
      const rows = ["Ely,2002,610", "Rye,2001,540", "Rye,2002,555"].map((row) =>
        `${row},${margin}\n`
      );
      const table = await readText(`town,year,rent,\n${first}\n${rows.join("")}`);
      assert.deepEqual([table.names, table.length], [["town", "year", "rent", "column4"], 4]);
    }
  }
});

Deno.test("the note on titles gives the header's line, and the skip that finds it", async () => {
  const tops = {
    "Table 2,,\n,,\n,,\n,Yield,Yield\n": 4,
    '"Yields,\nby year"\n\n': 3,
    "sep=,\nYields\n": 2,
    "# made,by,script\n": 1,
  };
  for (const [top, skip] of Object.entries(tops)) {
    const { names, guesses, notes } = await readText(`${top}year,wheat,rye\n2000,1,2\n2001,2,3\n`);
    assert.deepEqual([names, guesses.skip], [["year", "wheat", "rye"], skip]);
    assert.match(
      notes[0].message,
      new RegExp(`line ${skip + 1} for the header.* the ${skip} line`),
    );
  }
});

Deno.test("a source line gets a note, however it begins", async () => {
  const footers = [
    "Office for Towns and Parishes 2023,,",
    ",,\nEurostat,,",
    "\nTown clerk, May,",
    "https://example.org/towns,,",
  ];
  for (const footer of footers) {
    const table = await readText(`${BODY}${footer}\n`);
    assert.match(table.notes.find(({ code }) => code === "footnote-rows").message, /skipFooter: 1/);
  }
});

Deno.test("a code that becomes a number among fractions gets a note", async () => {
  for (const code of ["007", "01.5", "9007199254740993"]) {
    const cells = [code, "2.5", "2"];
    for (const table of [await readCells(cells), new Table({ x: cells })]) {
      assert.deepEqual([table.column("x")[0], codesOf(table)], [Number(code), [
        "codes-as-numbers",
      ]]);
    }
    assert.deepEqual(
      (await readText(`x\n${cells.join("\n")}`, { types: { x: "number" } })).notes,
      [],
    );
  }
  assert.deepEqual((await readCells(["0", "0.5", "-0.25"])).notes, []);
});
