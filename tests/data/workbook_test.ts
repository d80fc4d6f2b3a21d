import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { describe, it } from "node:test";
import { lm, readData } from "../../mod.ts";
import { refusal } from "../support/close.ts";
import { codesOf, columnsOf, fixture } from "./helpers.ts";

describe("workbooks", () => {
  it("give the first table, past a cover and titles, with its cells' types", async () => {
    const table = await readData(fixture("untidy.xlsx"));
    const { ratio: _, ...others } = columnsOf(table);
    assert.deepEqual(others, {
      id: ["01", "1", "2"],
      day: [new Date("2024-02-29"), new Date("1999-12-31"), null],
      listed: [true, false, null],
      typed: [1.5, 2.125, 3.25],
      huge: [1.234567890123457e18, 3, 4],
      total: [NaN, NaN, NaN],
    });
    assert.deepEqual([table.guesses.sheet, table.guesses.skip], ["Firms & years", 2]);
    assert.deepEqual(codesOf(table).slice(0, 3), ["sheet", "title-rows", "uncalculated-formulas"]);
  });

  it("do not lose an error cell in silence", async () => {
    const table = await readData(fixture("untidy.xlsx"));
    assert.throws(
      () => lm(table, "typed ~ ratio").fit(),
      refusal("stray-text", /row 3 has "#DIV\/0!"/),
    );
    const mended = await readData(fixture("untidy.xlsx"), { missing: ["#N/A", "#DIV/0!"] });
    assert.deepEqual(mended.column("ratio"), [1.234, NaN, NaN]);
  });

  it("give a sheet by name or position", async () => {
    for (const sheet of ["Other", 3]) {
      assert.deepEqual(columnsOf(await readData(fixture("untidy.xlsx"), { sheet })), {
        a: [1],
        b: [2],
      });
    }
    await assert.rejects(
      readData(fixture("untidy.xlsx"), { sheet: "other" }),
      refusal("unknown-sheet", /Did you mean "Other"/),
    );
    await assert.rejects(
      readData(fixture("untidy.xlsx"), { sheet: 4 }),
      refusal("unknown-sheet", /Choose from/),
    );
  });

  it("are read with a stray cell in the farthest corner", async () => {
    const table = await readData(fixture("far_cell.xlsx"));
    assert.equal(table.names.at(-1), "column16384");
    assert.equal(table.column("column16384").length, table.length);
    assert.ok(table.length < 5);
  });

  it("are refused before they can fill the memory", async () => {
    const bytes = Buffer.from(await Deno.readFile(fixture("panel.xlsx")));
    // In the zip's directory, an entry's zipped and unzipped sizes are 26 and 22 bytes before its name.
    const name = bytes.lastIndexOf("xl/worksheets/sheet1.xml");
    bytes.writeUInt32LE(1e6, name - 26);
    bytes.writeUInt32LE(1e9, name - 22);
    const padded = Buffer.concat([bytes.subarray(0, -22), Buffer.alloc(1e6), bytes.subarray(-22)]);
    await assert.rejects(readData(padded), refusal("too-large", /unzipped workbook/));
  });

  it("are refused when cut short, or when the zip is something else", async () => {
    const bytes = Buffer.from(await Deno.readFile(fixture("panel.xlsx")));
    await assert.rejects(readData(bytes.subarray(0, 2000)), refusal("damaged-file", /Excel/));
    bytes.write("zz", bytes.lastIndexOf("xl/workbook.xml"));
    await assert.rejects(readData(bytes), refusal("unsupported-format", /zip archive/));
  });
});
