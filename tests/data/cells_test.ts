import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm, type ReadOptions, type Table } from "../../mod.ts";
import { refusal } from "../support/close.ts";
import { fc } from "../support/fast_check.ts";
import { codesOf, readText } from "./helpers.ts";

/** A table whose column x has these cells, beside an outcome y. */
function tableOf(cells: readonly string[], options?: ReadOptions, delimiter = ","): Promise<Table> {
  const rows = cells.map((cell, row) => `${row * row % 7}${delimiter}"${cell}"\n`);
  return readText(`y${delimiter}x\n${rows.join("")}`, options);
}

async function read(
  cells: readonly string[],
  options?: ReadOptions,
  delimiter?: string,
): Promise<unknown[]> {
  return (await tableOf(cells, options, delimiter)).column("x");
}

/** More rows than any guess looks at. */
const MANY = Array.from({ length: 5000 }, (_, row) => String(row));

describe("numbers in text", () => {
  it("are the doubles that JavaScript parses", async () => {
    const digits = (min: number, max: number) =>
      fc.stringMatching(new RegExp(`^[0-9]{${min},${max}}$`));
    const spelled = fc.tuple(
      fc.constantFrom("", "-", "+"),
      digits(1, 18),
      digits(1, 18),
      fc.constantFrom("", "", "e-7", "E+12"),
    )
      .map(([sign, whole, fraction, exponent]) => `${sign}${whole}.${fraction}${exponent}`);
    const property = fc.asyncProperty(fc.array(spelled, { minLength: 1 }), async (cells) => {
      assert.deepEqual(await read(cells), cells.map(Number));
      assert.deepEqual(
        await read(cells.map((cell) => cell.replace(".", ",")), { decimal: "," }),
        cells.map(Number),
      );
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it("come in many spellings, though not in hexadecimal", async () => {
    assert.deepEqual(await read([".5", "-.5", "5.", "−3", "1e5", "Inf", "-inf"]), [
      0.5,
      -0.5,
      5,
      -3,
      1e5,
      Infinity,
      -Infinity,
    ]);
    assert.deepEqual(await read(["0x1F", "0b1"]), ["0x1F", "0b1"]);
  });

  it("may have thousands separators", async () => {
    const table = await tableOf(["1,234.5", "12,34,567", "1 234", "1'234", "1\u202f234", "999"]);
    assert.deepEqual(table.column("x"), [1234.5, 1234567, 1234, 1234, 1234, 999]);
    assert.deepEqual(codesOf(table), ["thousands-separator"]);
    assert.deepEqual(await read(["1.234,5", "1.234", "1 234,5"], {}, ";"), [1234.5, 1234, 1234.5]);
    assert.deepEqual(await read(["1.234.567", "1.234"], {}, ";"), [1234567, 1234]);
  });

  it("take the decimal mark from other columns, and from late rows", async () => {
    assert.deepEqual((await readText("a;b\n1.234;0,5\n")).column("a"), [1234]);
    assert.deepEqual((await readText("a;b\n1.234;0.5\n")).column("a"), [1.234]);
    assert.deepEqual((await read(["1,234", ...MANY, "0,5"], {}, ";"))[0], 1.234);
  });

  it("are refused when nothing shows the decimal mark", async () => {
    await assert.rejects(
      read(["1,234", "2"], {}, ";"),
      refusal("ambiguous-decimal", /"x" has "1,234".*decimal: ","/),
    );
    await assert.rejects(
      read([...MANY, "1.234"], {}, ";"),
      refusal("ambiguous-decimal", /"1.234"/),
    );
    await assert.rejects(read(["1,234"], {}, "\t"), refusal("ambiguous-decimal", /"1,234"/));
    assert.deepEqual(await read(["1,234"], { decimal: "," }, ";"), [1.234]);
    assert.deepEqual(await read(["1,234"], { decimal: "." }, ";"), [1234]);
  });
});

describe("missing values", () => {
  it("have the usual markers", async () => {
    const markers = ["", " ", "NA", "NaN", "N/A", "NULL", "#N/A", ".", ".a", ".z", "na", "nan"];
    assert.deepEqual(await read(["1", ...markers]), [1, ...markers.map(() => NaN)]);
  });

  it("have the markers that the option lists, and no others", async () => {
    assert.deepEqual(await read(["1", "-99", "-99.0", "none", ""], { missing: [-99, "none"] }), [
      1,
      NaN,
      NaN,
      NaN,
      NaN,
    ]);
    assert.deepEqual(await read(["a", "NA"], { missing: [] }), ["a", "NA"]);
  });

  it("are noted among words", async () => {
    const table = await tableOf(["Ohio", "NA", "Nan", ""]);
    assert.deepEqual(table.column("x"), ["Ohio", null, "Nan", null]);
    assert.match(table.notes[0].message, /"x", "NA" \(1 row\) counted as missing/);
  });

  it("do not include Namibia, and a fit says so", async () => {
    const codes = ["NA", "ZA", "BW", "NA", "ZA", "BW"];
    const fit = lm(await tableOf(codes), "y ~ 1").cluster("x").fit();
    assert.deepEqual([fit.glance().n, fit.glance().clusters], [6, 3]);
    assert.ok(codesOf(fit).includes("na-kept"));
    assert.equal((await read(codes, { missing: ["NA"] }))[0], null);
  });
});

describe("booleans and dates", () => {
  it("are TRUE and FALSE in any case", async () => {
    assert.deepEqual(await read(["TRUE", "false", "True", "NA"]), [true, false, true, null]);
  });

  it("are dates in the forms that have one meaning", async () => {
    const forms = [
      "2024-01-31",
      "2024/1/31",
      "31jan2024",
      "31 January 2024",
      "Jan 31, 2024",
      "2024-01-31T01:00:00+01:00",
    ];
    assert.deepEqual(await read(forms), forms.map(() => new Date("2024-01-31")));
    assert.deepEqual(await read(["2024-01-31 9:30"]), [new Date("2024-01-31T09:30Z")]);
  });

  it("stay text in other forms, and do not become dummies", async () => {
    for (const odd of ["01/02/2024", "01.02.2024", "05-Jan-24", "2023-02-30"]) {
      const table = await tableOf([odd, "2024-01-31", odd]);
      assert.throws(() => lm(table, "y ~ x").fit(), refusal("stray-text", /row 1 .*not a date/));
    }
  });
});

describe("identifiers", () => {
  const PAIRS = [["01", "1"], ["1234567890123456789", "1234567890123456788"], ["1E5", "1E05"], [
    "1E999",
    "2E999",
  ], ["1E2", "100"]];
  for (const pair of PAIRS) {
    it(`keep ${pair.join(" and ")} apart, early or late in the file`, async () => {
      const table = await tableOf([...pair, "7", ...pair, "7", "NA"]);
      assert.deepEqual(table.column("x"), [...pair, "7", ...pair, "7", null]);
      assert.equal(lm(table, "y ~ 1").cluster("x").fit().glance().clusters, 3);
      assert.throws(() => lm(table, "y ~ x").fit(), refusal("stray-text", /which/));
      assert.deepEqual((await read([...MANY, ...pair])).slice(-3), ["4999", ...pair]);
    });
  }

  it("are not suspected among measurements", async () => {
    assert.deepEqual(await read(["1e5", "2e6", "3"]), [1e5, 2e6, 3]);
    assert.deepEqual(await read(["1234567890123456789", "0.5"]), [1234567890123456800, 0.5]);
  });

  it("follow the option types", async () => {
    assert.deepEqual(await read(["01", "1"], { types: { x: "number" } }), [1, 1]);
    assert.deepEqual(await read(["1.10", "1.1"], { types: { x: "text" } }), ["1.10", "1.1"]);
    await assert.rejects(
      read(["1", "oops"], { types: { x: "number" } }),
      refusal("wrong-type", /row 2 has "oops"/),
    );
    await assert.rejects(
      read(["1"], { types: { X: "text" } }),
      refusal("unknown-column", /Did you mean "x"/),
    );
  });
});

describe("a stray word among numbers", () => {
  it("is named, with its row, when the column is used", async () => {
    for (const stray of ["refused", "#DIV/0!", "1,5", "<5", "12%"]) {
      const table = await tableOf(["0.5", ...MANY, stray]);
      assert.throws(
        () => lm(table, "y ~ x").fit(),
        refusal("stray-text", new RegExp(`row 5,002 has "${stray}"`)),
      );
    }
  });

  it("is named in records of strings too", () => {
    const records = ["1", "2", "oops", "4"].map((x, row) => ({ y: String(row * row), x }));
    assert.throws(() => lm(records, "y ~ x").fit(), refusal("stray-text", /row 3 has "oops"/));
  });

  it("is named when it is in most rows, or when every cell is decorated", async () => {
    const columns = [[...MANY.slice(0, 50), ...Array(100).fill("refused")], [
      "$1,200",
      "$30",
      "$4.50",
    ], ["１２", "３４", "５"]];
    for (const cells of columns) {
      const table = await tableOf(cells);
      assert.throws(() => lm(table, "y ~ x").fit(), refusal("stray-text", /looks numeric/));
    }
  });

  it("leaves numbers once its rows are filtered out", async () => {
    const table = await tableOf(["1.5", "refused", "2", "3"]);
    assert.deepEqual(table.filter((row) => row.x !== "refused").column("x"), [1.5, 2, 3]);
    assert.throws(
      () => lm(table.filter((_, index) => index > 0), "y ~ x").fit(),
      refusal("stray-text", /row 1 /),
    );
  });
});
