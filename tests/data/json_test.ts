import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { refusal } from "../support/close.ts";
import { codesOf, columnsOf, readText } from "./helpers.ts";

describe("JSON", () => {
  it("may be records, columns, rows under names, or lines", async () => {
    const texts = [
      '[{"a":1,"b":"x"},{"b":"y","a":2}]',
      '\ufeff{"a":[1,2],\r\n"b":["x","y"]}',
      '[["a","b"],[1,"x"],["2","y"]]',
      '{"a":1,"b":"x"}\r\n\r\n{"a":2,"b":"y"}',
    ];
    for (const text of texts) {
      assert.deepEqual(columnsOf(await readText(text)), { a: [1, 2], b: ["x", "y"] });
    }
  });

  it("may wrap its records, which is noted", async () => {
    const table = await readText('{"page":1,"results":[{"a":1},{"a":2}]}');
    assert.deepEqual([columnsOf(table), codesOf(table)], [{ a: [1, 2] }, ["json-rows"]]);
  });

  it("keeps long integers whole, and leaves the same digits in strings and fractions alone", async () => {
    const table = await readText(
      '[{"id":1234567890123456789,"s":"[1234567890123456789, \\"NaN]","x":0.12345678901234567},\n{"id": 1234567890123456788 }]',
    );
    assert.deepEqual(columnsOf(table), {
      id: ["1234567890123456789", "1234567890123456788"],
      s: ['[1234567890123456789, "NaN]', null],
      x: [0.12345678901234567, NaN],
    });
  });

  it("takes Python's NaN and Infinity", async () => {
    assert.deepEqual((await readText('{"x":[NaN, -Infinity, 1.5]}')).column("x"), [
      NaN,
      -Infinity,
      1.5,
    ]);
  });

  it("keeps nested values as text, and __proto__ as a column", async () => {
    const table = await readText('[{"__proto__":1,"tags":["a"]},{"constructor":2,"tags":{"b":1}}]');
    assert.deepEqual(table.names.map((name) => table.column(name)), [
      [1, NaN],
      ['["a"]', '{"b":1}'],
      [NaN, 2],
    ]);
  });

  it("follows the options", async () => {
    const table = await readText('[{"x":-99,"g":1},{"x":1.5,"g":2}]', {
      missing: [-99],
      types: { g: "text" },
    });
    assert.deepEqual(columnsOf(table), { x: [NaN, 1.5], g: ["1", "2"] });
  });

  it("is refused, with the place, when it is broken or is no table", async () => {
    await assert.rejects(readText('{"a":1}\n{"a":2}\n{"a":\n'), refusal("bad-json", /^Line 3 /));
    await assert.rejects(readText('{"a":1}\n{"a":2}\n7\n'), refusal("bad-json", /^Line 3 holds 7/));
    await assert.rejects(readText('[{"a":1},\n{"a":2 3}]'), refusal("bad-json", /line 2/));
    await assert.rejects(readText("7", { format: "json" }), refusal("bad-json", /single value/));
    await assert.rejects(
      readText('{"a":[1],"b":[1,2]}'),
      refusal("unequal-columns", /"b" has 2 values/),
    );
    await assert.rejects(readText('[["a","b"],[1]]'), refusal("row-length", /row 1 /));
  });
});
