import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { type DataSource, lm, Table } from "../../mod.ts";
import { refusal } from "../support/close.ts";
import { codesOf, columnsOf, readText } from "./helpers.ts";

const table = new Table({ year: [1984, 1985, null], state: ["Ohio", null, "Utah"] });

describe("Table", () => {
  it("gives its names, length, columns and records", () => {
    assert.deepEqual([table.names, table.length, table.column("year")], [["year", "state"], 3, [
      1984,
      1985,
      NaN,
    ]]);
    assert.deepEqual(table.toRecords()[1], { year: 1985, state: null });
  });

  it("filters and derives without changing", () => {
    const derived = table.derive("next", (row, index) => row.year + index)
      .derive({ year: (row) => row.year - 1900, late: (row) => row.year >= 85 })
      .filter((row) => row.state !== "Ohio");
    assert.deepEqual(columnsOf(derived), {
      year: [85, NaN],
      state: [null, "Utah"],
      next: [1986, NaN],
      late: [true, false],
    });
    assert.deepEqual([table.names.length, table.column("year")[0]], [2, 1984]);
  });

  it("never takes a missing number for zero", () => {
    assert.equal(table.filter((row) => row.year < 1985).length, 1);
  });

  it("has rows that spread, print and refuse change", () => {
    assert.deepEqual(
      table.derive("json", (row) => JSON.stringify({ ...row })).column("json")[0],
      '{"year":1984,"state":"Ohio"}',
    );
    assert.match(table.derive("shown", (row) => Deno.inspect(row)).column("shown")[0], /Ohio/);
    assert.throws(
      () => table.filter((row) => Object.assign(row, { year: 1 })),
      refusal("read-only-row", /derive/),
    );
  });

  it("names a mistyped column, in a callback too", () => {
    assert.throws(
      () => table.filter((row) => row.Year > 0),
      refusal("unknown-column", /Did you mean "year"/),
    );
    assert.throws(
      () => lm(table, "year ~ 1").cluster("State").fit(),
      refusal(
        "unknown-column",
        /^Cannot cluster by "State": the data has no such column. Did you mean "state"\?$/,
      ),
    );
  });

  it("refuses a callback that is none, or that is asynchronous", () => {
    assert.throws(
      () => table.filter("year > 1" as never),
      refusal("bad-argument", /function of a row/),
    );
    assert.throws(
      () => table.derive("x", 1 as never),
      refusal("bad-argument", /function of a row/),
    );
    assert.throws(
      () => table.filter(() => Promise.resolve(false)),
      refusal("bad-argument", /promise/),
    );
  });

  it("stands a long chain of filters and derived columns", () => {
    let chained = table;
    for (let step = 0; step < 5000; step++) {
      chained = chained.derive("step", () => step).filter(() => true);
    }
    assert.deepEqual(chained.column("state"), ["Ohio", null, "Utah"]);
  });

  it("shows its rows, types and notes", async () => {
    const shown = Deno.inspect(await readText("Title\nyear,state\n1984,Ohio\n,Utah\n"));
    for (const part of [/2 rows/, /number\s+text/, /1984\s+Ohio/, /starting "Title"/]) {
      assert.match(shown, part);
    }
  });
});

describe("data in memory", () => {
  it("may be records of an interface, with keys that come and go", () => {
    interface Person {
      age?: number;
      town?: string;
    }
    const people: Person[] = [{ age: 3 }, { town: "Ely", age: 4 }, {}];
    assert.deepEqual(columnsOf(new Table(people)), { age: [3, 4, NaN], town: [null, "Ely", null] });
  });

  it("may mix numbers with their text, and hold BigInts, booleans and dates", () => {
    const data = {
      mixed: [1.5, " 2.5 ", "NA"],
      small: new BigInt64Array([1n, 2n, 3n]),
      long: [2n ** 60n, 2n ** 60n + 1n, null],
      flag: [true, "FALSE", undefined],
      day: [new Date(0), null, new Date(NaN)],
    };
    assert.deepEqual(columnsOf(new Table(data)), {
      mixed: [1.5, 2.5, NaN],
      small: [1, 2, 3],
      long: ["1152921504606846976", "1152921504606846977", null],
      flag: [true, false, null],
      day: [new Date(0), null, null],
    });
  });

  it("may have decimal commas, but not doubtful ones", () => {
    const commas = new Table({ x: ["1,234", "0,5"] });
    assert.deepEqual([commas.column("x"), codesOf(commas)], [[1.234, 0.5], ["decimal-comma"]]);
    const doubtful = { y: [1, 2, 4], x: ["1,234", "5", "2,345"] };
    assert.throws(
      () => lm(doubtful, "y ~ x").fit(),
      refusal("stray-text", /decimal comma or a thousands/),
    );
  });

  it("is converted only where it is used, once, and never changed", () => {
    let reads = 0;
    const records = [1, 2, 4, 3].map((y, x) =>
      Object.freeze({
        get y() {
          reads++;
          return y;
        },
        x: String(x),
        unusable: {},
      })
    );
    const wrapped = new Table(Object.freeze(records));
    lm(wrapped, "y ~ x").fit();
    lm(wrapped, "y ~ 1").fit();
    assert.equal(reads, 4);
    assert.throws(
      () => wrapped.column("unusable"),
      refusal("bad-value", /"unusable" has an object at index 0/),
    );
  });

  it("is refused, with the mend, when it is no table", () => {
    const cases: [unknown, string, RegExp][] = [
      [Promise.resolve(table), "bad-data", /await/],
      ["guns.csv", "bad-data", /readData/],
      [null, "bad-data", /is null/],
      [{}, "bad-data", /no columns/],
      [[[1, 2]], "bad-data", /index 0 is an array/],
      [{ y: 1 }, "bad-data", /"y" is 1/],
      [{ y: [1, 2], x: [1] }, "unequal-columns", /"x" has 1 value, and "y" has 2/],
    ];
    for (const [data, code, message] of cases) {
      assert.throws(() => new Table(data as DataSource), refusal(code, message));
    }
  });
});
