import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { parquetWriteBuffer } from "npm:hyparquet-writer@0.17.0";
import { readData, Table } from "../../mod.ts";
import { refusal } from "../support/close.ts";
import { pl } from "./frame_packages.ts";
import { codesOf, columnsOf, fixture, zipOf } from "./helpers.ts";
import { typedFrame } from "./typed_frame.ts";

const CSV = "a,b\n1,2\n3,4\n";

Deno.test("a zip of one data file is read as that file", async () => {
  for (
    const name of ["panel.csv", "panel.dta", "panel.xlsx", "panel.jsonl", "panel_zstd.parquet"]
  ) {
    const bytes = await Deno.readFile(fixture(name));
    const zip = zipOf({ "in/": "", [`in/${name}`]: bytes, [`__MACOSX/in/._${name}`]: "x" });
    const table = await readData(zip);
    assert.deepEqual([columnsOf(table), table.notes], [columnsOf(await readData(bytes)), []]);
  }
  const table = await readData(
    zipOf({ "README.txt": "Hi", "a.pdf": "", "a.csv.gz": gzipSync(CSV) }),
  );
  assert.deepEqual([table.column("b"), codesOf(table)], [[2, 4], ["zip"]]);
});

Deno.test("any other zip is refused for what it is", async () => {
  await assert.rejects(
    readData(zipOf({ "a.csv": CSV, "b.csv": CSV })),
    refusal("unsupported-format", /"a.csv" and "b.csv"/),
  );
  await assert.rejects(readData(zipOf({})), refusal("unsupported-format", /nothing/));
  const locked = zipOf({ "a.csv": CSV });
  // The flag is in the file's header, and again in the archive's directory.
  locked[6] |= 1;
  locked[Buffer.from(locked).indexOf("PK\x01\x02") + 8] |= 1;
  await assert.rejects(readData(locked), refusal("unsupported-format", /password/));
  const changed = zipOf({ "a.csv": CSV }, 0);
  changed[changed.indexOf("3".charCodeAt(0), 35)]++;
  await assert.rejects(readData(changed), refusal("damaged-file", /checksum/));
});

Deno.test("Feather is read under each compression", async () => {
  const long = pl.DataFrame({ x: Array.from({ length: 30_000 }, (_, row) => row % 1000 / 7) });
  for (const frame of [typedFrame(), long]) {
    const expected = columnsOf(new Table(frame));
    for (const compression of ["uncompressed", "lz4", "zstd"]) {
      assert.deepEqual(columnsOf(await readData(frame.writeIPC({ compression }))), expected);
    }
    assert.deepEqual(columnsOf(await readData(frame.writeIPCStream())), expected);
  }
  const bytes = long.writeIPC({ compression: "lz4" });
  await assert.rejects(readData(bytes.subarray(0, -50)), refusal("damaged-file", /Feather/));
});

Deno.test("a Parquet column that cannot be read costs no others", async () => {
  const bytes = parquetWriteBuffer({
    schema: [
      { name: "root", num_children: 2 },
      { name: "span", type: "FIXED_LEN_BYTE_ARRAY", type_length: 12, converted_type: "INTERVAL" },
      { name: "x", type: "DOUBLE" },
    ].map((element) => ({ repetition_type: "REQUIRED", ...element })),
    columnData: [{ name: "span", data: [new Uint8Array(12)] }, { name: "x", data: [1.5] }],
  });
  const table = await readData(bytes);
  assert.deepEqual([columnsOf(table), codesOf(table)], [{ x: [1.5] }, ["unread-columns"]]);
  assert.match(table.notes[0].message, /"span"/);
});
