import assert from "node:assert/strict";
import fs from "node:fs";
import { pathToFileURL } from "node:url";
import { lm, readData, Table, writeData } from "../../mod.ts";
import { refusal } from "../support/close.ts";
import { fc } from "../support/fast_check.ts";
import { pl } from "./frame_packages.ts";
import { codesOf, columnsOf, fixture } from "./helpers.ts";

function inFolder(name, test) {
  Deno.test(name, async () => {
    const folder = await Deno.makeTempDir();
    await test(folder).finally(() => Deno.remove(folder, { recursive: true }));
  });
}

const described = (table) => table.names.map((name) => [name, table.describe(name)]);

const awkward = new Table({
  "x.y": [0.1 + 0.2, -0, 0, 5e-324, Number.MAX_VALUE, 2 ** 60, Infinity, -Infinity, NaN],
  count: [1, 2, 3, null, 5, 6, 7, 8, -9007199254740991],
  flag: [true, false, null, true, true, true, true, true, false],
  day: Array.from({ length: 9 }, (_, row) => row ? new Date(Date.UTC(1965 + row, 0)) : null),
  moment: Array.from({ length: 9 }, (_, row) => new Date(1e11 * row * row - 1)),
  'a, "b"': ['5" pipe', "a,b", "two\nlines", "Bogotá", "日本 🙂", "a;b", null, "x", "x"],
});

inFolder("Parquet comes back exactly, with its labels and levels", async (folder) => {
  const path = `${folder}/data.parquet`;
  const odd = ["NA", " padded ", "007", "=1+1", "1.10", "TRUE", "2020-01-31", ".", null];
  const tables = [
    awkward.derive("__proto__", (_, row) => odd[row]),
    awkward.filter(() => false),
    awkward.filter((_, row) => row === 0 || row === 6).filter((row) => row.day === null),
    await readData(fixture("survey_118.dta")),
    await readData(fixture("types_118_little.dta")),
    new Table({ x: Array.from({ length: 3000 }, (_, row) => row % 2 ? -0 : 0) }),
    new Table({ id: ["1.1", "1.10", "1.1", "1.10"], y: [1, 2, 4, 3] }),
  ];
  for (const table of tables) {
    await writeData(path, table);
    const read = await readData(path);
    assert.deepEqual([columnsOf(read), described(read)], [columnsOf(table), described(table)]);
  }
  assert.equal(lm(await readData(path), "y ~ 1").cluster("id").fit().glance().clusters, 2);
});

inFolder("CSV keeps every bit of every number", async (folder) => {
  const path = pathToFileURL(`${folder}/data.CSV`);
  const x = fc.sample(fc.double(), { seed: 1, numRuns: 3000 });
  for (const table of [awkward, new Table({ x, row: x.map((_, row) => row) })]) {
    assert.deepEqual((await writeData(path, table)).notes, []);
    assert.deepEqual(columnsOf(await readData(path)), columnsOf(table));
  }
});

inFolder("Polars reads both", async (folder) => {
  const late = new Table({ x: Array.from({ length: 500 }, (_, row) => row < 499 ? row : 0.5) });
  for (const table of [awkward, late, new Table({ x: [1, null, 3] })]) {
    await writeData(`${folder}/data.csv`, table);
    await writeData(`${folder}/data.parquet`, table);
    const frames = [
      pl.readCSV(`${folder}/data.csv`, { tryParseDates: true }),
      pl.readParquet(`${folder}/data.parquet`),
    ];
    for (const frame of frames) {
      assert.deepEqual(Object.values(columnsOf(new Table(frame))), Object.values(columnsOf(table)));
    }
  }
});

inFolder("CSV guards what a spreadsheet would run, and says so", async (folder) => {
  const cells = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "\t=A1", "-5", "a=b"];
  const table = new Table({ y: cells.map(() => -1) }).derive("=name", (_, row) => cells[row]);
  const result = await writeData(`${folder}/data.csv`, table);
  assert.equal(
    await Deno.readTextFile(`${folder}/data.csv`),
    `y,'=name\n-1,'=1+1\n-1,'+A1\n-1,'-A1\n-1,'@SUM(A1)\n-1,' =A1\n-1,"'\t=A1"\n-1,-5\n-1,a=b\n`,
  );
  assert.deepEqual(codesOf(result), ["guarded-text"]);
  assert.match(Deno.inspect(result), /^Wrote 8 rows and 2 columns[^]*formula/);
});

inFolder("a failed write leaves the file whole, and nothing beside it", async (folder) => {
  const path = `${folder}/data.csv`;
  await Deno.writeTextFile(path, "kept", { mode: 0o600 });
  await Deno.mkdir(`${folder}/folder.csv`);
  await assert.rejects(writeData(path, { x: [1, {}] }), refusal("bad-value"));
  await assert.rejects(writeData(path, []), refusal("bad-data", /no columns/));
  await assert.rejects(writeData(awkward, path), refusal("bad-argument", /path/));
  await assert.rejects(writeData(path, awkward, {}), refusal("bad-argument", /no options/));
  await assert.rejects(writeData(`${folder}/a.dta`, awkward), refusal("unsupported-format"));
  for (const other of ["folder.csv", "absent/data.csv"]) {
    await assert.rejects(
      writeData(`${folder}/${other}`, awkward),
      refusal("unwritable-file", /folder/),
    );
  }
  const { fsync } = fs;
  fs.fsync = (_, done) => done(new Error("No space left on device"));
  await assert.rejects(writeData(path, awkward), refusal("unwritable-file", /No space/))
    .finally(() => fs.fsync = fsync);
  assert.equal(await Deno.readTextFile(path), "kept");
  assert.equal([...Deno.readDirSync(folder)].length, 2);

  await Deno.symlink(path, `${folder}/link.csv`);
  await writeData(`${folder}/link.csv`, [{ x: 1 }]);
  assert.equal(await Deno.readTextFile(path), "x\n1\n");
  assert.equal((await Deno.stat(path)).mode & 0o777, 0o600);
});

Deno.test("a Parquet file saved in format version 1 opens whole", async () => {
  // Written by writeData at d661ebc. It stands for what users have stored: never write it again.
  const table = await readData(fixture("saved_version_1.parquet"));
  const none = Array(6).fill(null);
  assert.deepEqual(table.toColumns(), {
    answer: [1, 2, 10, null, null, null],
    count: [1, null, 3, 4, 5, 6],
    code: ["01", "1", "02", "2", null, "1"],
    country: ["NA", "ZA", "NA", "BW", "ZA", "BW"],
    essay: ["word ".repeat(500), "short", null, "x", "y", "short"],
    x: [0.1 + 0.2, -0, 5e-324, 2 ** 60, -Infinity, null],
    flag: [true, false, null, true, true, false],
    moment: none.map((_, row) => row === 2 ? null : new Date(1e11 * row - 1)),
    word: ["NA", " padded ", "007", "日本 🙂", null, "=1+1"],
    section: ["1.1", "1.10", "1.1", "2", null, "1.10"],
    comma: ["1,5", "1,50", "2,25", "1,5", null, "3"],
    no_date: none,
    no_boolean: none,
    no_text: none,
  });
  assert.equal(
    table.names.map((name) => table.describe(name).type).join(" "),
    "number number text text text number boolean date text number number date boolean text",
  );
  assert.deepEqual(table.describe("answer"), {
    type: "number",
    label: "Do you agree?",
    valueLabels: new Map([[1, "agree"], [2, "unsure"], [10, "disagree"]]),
  });
  assert.deepEqual(table.column("comma"), [1.5, 1.5, 2.25, 1.5, NaN, 3]);
  assert.equal(lm(table, "count ~ 1").cluster("section").fit().glance().clusters, 3);
});
