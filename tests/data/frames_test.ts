import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { lm, readData, Table } from "../../mod.ts";
import { refusal } from "../support/close.ts";
import { aq, arrow } from "./frame_packages.ts";
import { columnsOf, fixture } from "./helpers.ts";
import { typedFrame } from "./typed_frame.ts";

const IDS = ["1234567890123456789", null, "-1234567890123456788"];
const DAYS = [new Date("2024-02-29"), null, new Date("1969-12-31")];
const EXPECTED = {
  float: [1.5, NaN, -2],
  count: [1, NaN, 3],
  id: IDS,
  wideId: IDS,
  price: [1.25, NaN, -0.1],
  flag: [true, null, false],
  group: ["NA", null, "b"],
  moment: DAYS,
  day: DAYS,
};

describe("typed columns with nulls", () => {
  it("come from a Polars frame", () => {
    assert.deepEqual(columnsOf(new Table(typedFrame())), EXPECTED);
  });

  it("come from Parquet", async () => {
    const table = await readData(fixture("types.parquet"));
    assert.deepEqual(columnsOf(table), { ...EXPECTED, list: ["[1,2]", "[3]", "[4]"] });
  });

  it("come from an Arrow table, whole, sliced or in several chunks", () => {
    const { vectorFromArray: vector } = arrow;
    const decimals = (values: (bigint | null)[], scale: number) =>
      vector(
        values.map((value) =>
          value === null ? null : new Uint32Array(new BigInt64Array([value, value >> 64n]).buffer)
        ),
        new arrow.Decimal(scale, 38, 128),
      );
    const ids = IDS.map((id) => id === null ? null : BigInt(id));
    const frame = new arrow.Table({
      float: vector([1.5, null, -2], new arrow.Float64()),
      count: vector([1n, null, 3n], new arrow.Int64()),
      id: vector(ids, new arrow.Int64()),
      wideId: decimals(ids, 0),
      price: decimals([125n, null, -10n], 2),
      flag: vector([true, null, false], new arrow.Bool()),
      group: vector(["NA", null, "b"], new arrow.Dictionary(new arrow.Utf8(), new arrow.Int32())),
      moment: vector(DAYS, new arrow.TimestampNanosecond()),
      day: vector(DAYS, new arrow.DateDay()),
    });
    assert.deepEqual(columnsOf(new Table(frame)), EXPECTED);
    assert.deepEqual(columnsOf(new Table(frame.slice(0, 1).concat(frame.slice(1)))), EXPECTED);
    assert.deepEqual(new Table(frame.slice(2)).column("float"), [-2]);
    const halves = new arrow.Table({ half: vector([0.5, -2], new arrow.Float16()) });
    assert.deepEqual(new Table(halves).column("half"), [0.5, -2]);
  });

  it("come from an Arquero table, as filtered and ordered", () => {
    const frame = aq.table({
      n: [3n, null, 1n, 9n],
      day: [...DAYS, null],
      flag: [true, null, false, true],
      k: [3, 2, 1, 0],
    });
    assert.deepEqual(columnsOf(new Table(frame.filter("d.k > 0").orderby("k"))), {
      n: [1, NaN, 3],
      day: DAYS.toReversed(),
      flag: [false, null, true],
      k: [1, 2, 3],
    });
  });
});

describe("frames and Parquet", () => {
  it("do not turn numbers stored as text into dummies", () => {
    const frame = arrow.tableFromArrays({
      y: [1, 2, 4, 3],
      x: ["1.5", "2", "oops", "7"],
      z: ["1", "2", "3", "4"],
    });
    assert.throws(() => lm(frame, "y ~ x").fit(), refusal("stray-text", /row 3 has "oops"/));
    assert.throws(() => lm(frame, "y ~ z").fit(), refusal("stray-text", /stored as text/));
  });

  it("are refused when lazy or cut short", async () => {
    assert.throws(() => new Table(typedFrame().lazy()), refusal("bad-data", /collectSync/));
    const bytes = await Deno.readFile(fixture("types.parquet"));
    await assert.rejects(readData(bytes.subarray(0, -20)), refusal("damaged-file", /Parquet/));
  });
});
