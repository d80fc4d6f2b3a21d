import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { LeaveoutError, lm, readData } from "../../mod.ts";
import { refusal } from "../support/close.ts";
import { fc } from "../support/fast_check.ts";
import { codesOf, columnsOf, fixture } from "./helpers.ts";

const FROM_PANDAS = [114, 117, 118, 119].flatMap((format) =>
  ["little", "big"].map((order) => `types_${format}_${order}.dta`)
);
const FROM_HAVEN = [113, 114, 115, 117, 118, 119].map((format) => `survey_${format}.dta`);

describe("Stata files", () => {
  for (const name of FROM_PANDAS) {
    it(`give every type and label of ${name}`, async () => {
      const table = await readData(fixture(name));
      assert.deepEqual(columnsOf(table), {
        tiny: [-127, 100, 1],
        small: [-32767, 32740, 2],
        large: [-2147483647, 2147483620, 3],
        single: [-1.5, 2 ** 126, NaN],
        precise: [0.1, 8e307, NaN],
        word: ["café", null, "b"],
        day: [new Date("1959-12-31"), new Date("2024-02-29"), null],
        moment: [new Date("1960-01-01T00:00:01Z"), new Date("2024-02-29T12:30Z"), null],
        essay: ["long ".repeat(40), null, "long ".repeat(40)],
      });
      const valueLabels = new Map([[-127, "least"], [100, "most"]]);
      assert.deepEqual(table.describe("tiny"), {
        type: "number",
        label: "Très petit",
        valueLabels,
      });
      assert.deepEqual(codesOf(table), /114|117/.test(name) ? ["encoding"] : []);
    });
  }

  for (const name of FROM_HAVEN) {
    it(`give the extended missing values, codes and long strings of ${name}`, async () => {
      const table = await readData(fixture(name));
      assert.deepEqual(columnsOf(table), {
        answer: [1, 2, 10, NaN, NaN, NaN],
        count: [1, NaN, 3, 4, 5, 6],
        code: ["01", "1", "02", "2", null, "1"],
        country: ["NA", "ZA", "NA", "BW", "ZA", "BW"],
        ...(name > "survey_116" &&
          { essay: ["word ".repeat(500), "short", null, "x", "y", "short"] }),
      });
      const valueLabels = new Map([[1, "agree"], [2, "unsure"], [10, "disagree"]]);
      assert.deepEqual(table.describe("answer"), {
        type: "number",
        label: "Do you agree?",
        valueLabels,
      });
    });
  }

  it("take all 27 missing values of each integer type as missing", async () => {
    for (let code = 0; code < 27; code++) {
      const bytes = await Deno.readFile(fixture("types_118_little.dta"));
      const row = new DataView(
        bytes.buffer,
        new TextDecoder("latin1").decode(bytes).indexOf("<data>") + 6,
      );
      row.setInt8(0, 101 + code);
      row.setInt16(1, 32_741 + code, true);
      row.setInt32(3, 2_147_483_621 + code, true);
      row.setUint32(7, 0x7f000000 + code * 0x800, true);
      const { tiny, small, large, single } = (await readData(bytes)).toRecords()[0];
      assert.deepEqual([tiny, small, large, single], [NaN, NaN, NaN, NaN]);
    }
  });

  it("keep a labelled number a number, whose labels name its levels", async () => {
    const table = (await readData(fixture("types_118_big.dta"))).derive("y", (row) => row.small);
    assert.deepEqual(lm(table, "y ~ tiny").fit().terms, ["(Intercept)", "tiny"]);
    const panel = await readData(fixture("panel.dta"));
    const { terms } = lm(panel.filter((row) => row.year > 2001), "y ~ factor(size)").fit();
    assert.deepEqual(terms, ["(Intercept)", "size::medium", "size::large"]);
  });

  it("are read as R's foreign package writes them", async () => {
    for (const format of [108, 110]) {
      const table = await readData(fixture(`foreign_${format}.dta`));
      assert.deepEqual(columnsOf(table), {
        size: [2, 1, NaN],
        count: [2147483640, NaN, -3],
        share: [0.1, NaN, 2.5],
        word: ["ab", "c", "def"],
      });
      assert.deepEqual(table.describe("size").valueLabels, new Map([[1, "large"], [2, "small"]]));
    }
  });

  it("are refused in a format that is not read", async () => {
    const bytes = await Deno.readFile(fixture("survey_113.dta"));
    bytes[0] = 105;
    await assert.rejects(readData(bytes), refusal("unsupported-format", /format 105.*saveold/));
  });

  it("are refused when they declare more rows than they hold", async () => {
    const bytes = await Deno.readFile(fixture("survey_114.dta"));
    new DataView(bytes.buffer).setUint32(6, 2 ** 32 - 1, true);
    await assert.rejects(readData(bytes), refusal("damaged-file", /ends too soon/));
  });

  it("give a table no larger than the file, or a LeaveoutError, however they are damaged", async () => {
    const files = await Promise.all(
      [...FROM_PANDAS, ...FROM_HAVEN].map((name) => Deno.readFile(fixture(name))),
    );
    const byte = fc.oneof(fc.constantFrom(0, 1, 127, 128, 255), fc.nat(255));
    const edits = fc.array(fc.tuple(fc.noBias(fc.nat()), byte, fc.integer({ min: 1, max: 8 })), {
      maxLength: 4,
    });
    const property = fc.asyncProperty(
      fc.constantFrom(...files),
      edits,
      fc.option(fc.noBias(fc.nat()), { freq: 2 }),
      async (file, changes, cut) => {
        // Most of a file is padding, so edits go where there is something to break.
        const places = [...file.keys()].filter((at) => file[at] !== 0 || file[at - 1] !== 0);
        const bytes = file.slice(0, cut === null ? undefined : cut % file.length);
        for (const [place, value, count] of changes) {
          const at = places[place % places.length];
          bytes.fill(value, at, at + count);
        }
        try {
          const table = await readData(bytes, { format: "dta" });
          assert.ok(table.toRecords().length * table.names.length <= bytes.length);
          Deno.inspect(table);
        } catch (error) {
          if (!(error instanceof LeaveoutError)) throw error;
        }
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});
