import assert from "node:assert/strict";
import { dirname } from "node:path";
import { describe, it } from "node:test";
import { pathToFileURL } from "node:url";
import { gzipSync, zstdCompressSync } from "node:zlib";
import { lm, readData, scanData, Table, writeData } from "../../mod.ts";
import { assertClose, refusal } from "../support/close.ts";
import { drawPanel } from "./panels.ts";
import { assertSameFit, scratchFolder } from "./support.ts";

const lines = (count, line) => Array.from({ length: count }, (_, i) => `${line(i)}\n`).join("");
const plainRows = (count) => lines(count, (i) => `${i % 11},${i % 7},${i % 5}`);
const byG = (model) => model.formula("y ~ x").cluster("g");

describe("scanning files", () => {
  const pathOf = scratchFolder();
  const written = (name, text) => (Deno.writeTextFileSync(pathOf(name), text), pathOf(name));

  it("shows the columns and the first rows", async () => {
    const guns = await scanData(new URL("../../notebooks/data/guns.csv", import.meta.url));
    assert.deepEqual(guns.names, (await readData("notebooks/data/guns.csv")).names);
    assert.match(
      Deno.inspect(guns),
      /Scan of .*guns\.csv.*number.*1977.*Alabama.*stays in DuckDB/s,
    );
  });

  it("reads a glob and a folder, with partitions, whatever their names hold", async () => {
    const data = drawPanel({ rows: 200, seed: 1, flawless: true }), folder = `it's [a] "b"; --*`;
    for (const extension of ["parquet", "csv"]) {
      for (const part of [0, 1]) {
        Deno.mkdirSync(pathOf(folder, extension, `part=${part}`), { recursive: true });
        const half = Object.entries(data).map((
          [name, values],
        ) => [name, values.filter((_, i) => i % 2 === part)]);
        // The second file has its columns in another order.
        await writeData(
          pathOf(folder, extension, `part=${part}`, `rows.${extension}`),
          Object.fromEntries(part ? half.reverse() : half),
        );
      }
      Deno.writeTextFileSync(pathOf(folder, extension, "_SUCCESS"), "");
      const whole = { ...data, part: data.y.map((_, i) => i % 2) };
      for (const path of [pathOf(folder, extension), pathOf("it*", "*", "*", `*.${extension}`)]) {
        await assertSameFit(
          whole,
          await scanData(path),
          (model) => model.formula("y ~ x + part").cluster("state"),
        );
      }
      const one = await scanData(pathOf(folder, extension, "part=0", `rows.${extension}`));
      assert.equal((await lm(one, "y ~ x").collect()).glance().n, 100);
    }
    await assert.rejects(scanData(pathOf(folder)), refusal("unsupported-format", /both/));
  });

  const countOf = async (source) =>
    (await lm(await scanData(source), "y ~ 1").collect()).glance().n;
  const save = async (path, data = { y: [1, 2, 4] }) => {
    Deno.mkdirSync(dirname(pathOf(path)), { recursive: true });
    await writeData(pathOf(path), data);
  };

  it("enters no folder that begins with . or _, unless it is named", async () => {
    for (const end of ["csv", "parquet"]) {
      const root = `.cache/_${end}`;
      for (const name of ["a", "more/b", ".ipynb_checkpoints/a", "more/_temporary/0/c", "._a"]) {
        await save(`${root}/${name}.${end}`);
      }
      const counts = {
        "": 6,
        "**": 6,
        "**/*.*": 6,
        "*/*": 3,
        ".ipynb*/*": 3,
        "more/_temporary": 3,
      };
      for (const [path, count] of Object.entries(counts)) {
        assert.equal(await countOf(pathOf(root, path)), count, path);
      }
    }
  });

  it("refuses a Delta, Iceberg or Hudi table, however its files are reached", async () => {
    const logs = {
      Delta: "_delta_log/0.json",
      Iceberg: "metadata/v1.metadata.json",
      Hudi: ".hoodie/h",
    };
    for (const [format, log] of Object.entries(logs)) {
      await save(`lake/${format}/t/data/year=2020/a.parquet`);
      Deno.mkdirSync(dirname(pathOf("lake", format, "t", log)));
      written(`lake/${format}/t/${log}`, "{}");
      for (const path of ["", "t", "t/data/year=2020", "t/**/*.parquet"]) {
        await assert.rejects(
          scanData(pathOf("lake", format, path)),
          refusal("unsupported-format", new RegExp(`${format} table.*Export`)),
        );
      }
      assert.equal(await countOf(pathOf("lake", format, "t/data/year=2020/a.parquet")), 3);
    }
  });

  it("prefers a file's own column to a folder's, and reads folders' names as cells", async () => {
    const towns = ["New%20York", "Ely", "__HIVE_DEFAULT_PARTITION__"];
    for (const [end, other] of [["csv", "z"], ["parquet", "z"], ["parquet", "file_index"]]) {
      for (const [k, town] of towns.entries()) {
        const data = { [other]: [0, 0, 0], year: [1, 2, 3], y: [2, 4, 6].map((y) => y + 10 * k) };
        await save(`own[${end}]/year=2020/town=${town}/a.${end}`, data);
      }
      const fit = await lm(await scanData(pathOf(`own[${end}]`)), "y ~ year + town").collect();
      assertClose([fit.coef.year, fit.coef["town::New York"], fit.glance().n], [2, -10, 6], 1e-12);
    }
  });

  it("takes a list of paths, each file once, packed or not", async () => {
    const text = `y,x,g\n${plainRows(20)}`;
    await save("list/a.csv");
    Deno.writeFileSync(pathOf("list/b.csv.zst"), zstdCompressSync(text));
    Deno.writeFileSync(pathOf("list/c.csv.gz"), gzipSync(text));
    assert.equal(
      await countOf([pathOf("list/a.csv"), pathToFileURL(pathOf("list/b.csv.zst"))]),
      23,
    );
    assert.equal(await countOf([pathOf("list"), pathOf("list/a*")]), 43);
    written("list/c.csv", text);
    await assert.rejects(scanData(pathOf("list")), refusal("bad-argument", /count twice/));
    for (const pack of [gzipSync, zstdCompressSync]) {
      Deno.writeFileSync(pathOf("cut.csv"), pack(`y,x,g\n${plainRows(200_000)}`).subarray(0, -9));
      await assert.rejects(countOf(pathOf("cut.csv")), refusal("damaged-file", /cut\.csv/));
    }
  });

  it("gives several files one decimal mark, or refuses them", async () => {
    const plain = written("mark1.csv", "y;x\n1.000;1\n2.000;2\n3.000;3\n");
    const commas = written("mark2.csv", "y;x\n0,5;1\n"),
      points = written("mark3.csv", "y,x\n0.5,1\n");
    const meanOf = async (paths) =>
      (await lm(await scanData(paths), "y ~ 1").collect()).coef["(Intercept)"];
    assertClose([await meanOf([plain, commas]), await meanOf([plain, points])], [
      6000.5 / 4,
      6.5 / 4,
    ], 1e-12);
    await assert.rejects(meanOf([commas, points]), refusal("ambiguous-decimal", /mark2.*mark3/));
  });

  it("shows what was skipped, and leaves no temporary file", async () => {
    const scan = await scanData(written("titled.csv", `Rents\n\ny,x,g\n${plainRows(20)}`));
    assert.match(String(scan), /line 3 for the header/);
    const before = Deno.env.get("TMPDIR");
    Deno.mkdirSync(pathOf("tmp"));
    Deno.env.set("TMPDIR", pathOf("tmp"));
    try {
      await byG(lm(scan)).collect();
      await assert.rejects(lm(scan, "y ~ x").where("x > 9").collect(), refusal("no-rows"));
    } finally {
      before === undefined ? Deno.env.delete("TMPDIR") : Deno.env.set("TMPDIR", before);
    }
    assert.deepEqual([...Deno.readDirSync(pathOf("tmp"))], []);
  });

  it("takes a path with a backslash", async () => {
    const path = written("back\\slash'.csv", `y,x,g\n${plainRows(50)}`);
    await assertSameFit(await readData(path), await scanData(path), byG);
  });

  it("judges a CSV's cells as readData does", async () => {
    const text = "y;x;law;flag;day;g\n" + lines(
      90,
      (i) =>
        `${i % 9 ? `${i % 13},25` : "NA"}; ${i % 17 ? i % 7 : "."} ;${i % 2 ? "yes" : "no"};` +
        `${i % 5 ? "TRUE" : "false"};2020-01-0${1 + i % 4};${
          ["NA", "DE", "FR", "US", "GB", "IT", "ES"][i % 7]
        }`,
    );
    Deno.writeFileSync(pathOf("german.csv.gz"), gzipSync(text));
    const specify = (data) => lm(data, "y ~ x + law + flag + factor(day)").cluster("g").collect();
    const fit = await specify(await scanData(pathOf("german.csv.gz")));
    const expected = await specify(await readData(pathOf("german.csv.gz")));
    assert.deepEqual([fit.terms, fit.glance().n, fit.glance().clusters], [
      expected.terms,
      expected.glance().n,
      7,
    ]);
    assertClose(Object.values(fit.se("CR1")), Object.values(expected.se("CR1")), 1e-9);
  });

  it("lays out a CSV as readData does, with its notes", async () => {
    const g = (i) => ["é", "e\u0301", "b", "c", "d"][i % 5];
    const texts = {
      titled: `Survey of 2020\n# revised\n\ny,X,x,g\n${
        lines(60, (i) => `${i % 11},0,${i % 7},${g(i)}`)
      }`,
      fromR: `"y" "x" "g"\n${lines(60, (i) => `"${i + 1}" ${i % 11} ${i % 7} "a\\"${i % 5}"`)}`,
      grouped: `y,x,g,g\r\n${
        lines(60, (i) => `"1,${200 + i % 11}",${i % 7},${i % 9 ? g(i) : "NULL"},\r`)
      }`,
    };
    for (const [name, text] of Object.entries(texts)) {
      const path = written(`${name}.csv`, text);
      await assertSameFit(await readData(path), await scanData(path), byG);
    }
  });

  it("refuses a CSV that readData refuses", async () => {
    const refused = (text, code, pattern) =>
      assert.rejects(scanData(written(`${code}.csv`, text)), refusal(code, pattern));
    await refused("y;x;g\n2.100;1;a\n500;2;b\n1.000;3;c\n", "ambiguous-decimal");
    await refused(
      `y,x,g\n${plainRows(9)}1,2\n${plainRows(9)}`,
      "row-length",
      /row-length\.csv.*Line 11/,
    );
    const named = lines(100_000, (i) => `s${i % 5},${i % 11},${i % 7}`);
    const summed = written("summed.csv", `g,y,x\n${named}Total,499995,299995\n`);
    await assert.rejects(
      byG(lm(await scanData(summed))).collect(),
      refusal("total-row", /skipFooter: 1/),
    );
    const fit = await byG(lm(await scanData(summed, { skipFooter: 1 }))).collect();
    assert.equal(fit.glance().n, 100_000);
  });

  it("loses no whole file for want of a column, and sees one added since the scan", async () => {
    const { y, x, firm } = drawPanel({ rows: 50, seed: 1, flawless: true });
    for (const extension of ["csv", "parquet"]) {
      await writeData(pathOf(`wave1.${extension}`), { y, x, g: firm, z: y });
      const scan = await scanData(pathOf(`wave*.${extension}`));
      await writeData(pathOf(`wave2.${extension}`), { y, x, group: firm });
      assert.equal((await lm(scan, "y ~ x").collect()).glance().n, 100);
      await assert.rejects(
        byG(lm(scan)).collect(),
        refusal("unknown-column", /wave2.* no column "g"/),
      );
    }
  });

  it("keeps a late fraction, and long identifiers apart", async () => {
    const id = (i) => i < 90_000 ? i % 5 : `900719925474099${2 + i % 2}`;
    const path = written(
      "late.csv",
      `y,x,g\n${lines(90_100, (i) => `${i % 11},${i % 7 + (i > 90_000) / 2},${id(i)}`)}`,
    );
    const fit = await assertSameFit(await readData(path), await scanData(path), byG);
    assert.equal(fit.glance().clusters, 7);
    const narrowed = lm(await scanData(path), "y ~ x").where("g != 9007199254740993");
    await assert.rejects(
      narrowed.collect(),
      refusal("stray-text", /more digits than a number holds/),
    );
  });

  it("keeps codes apart that differ only late, and notes a number spelled in two ways", async () => {
    const rows = `y,x,g\n${plainRows(90_000)}`;
    const zeros = written("zeros.csv", `${rows}1,2,04\n3,1,04\n`),
      twins = written("twins.csv", `${rows}1,2,1.1\n3,1,1.10\n`);
    assert.equal(
      (await assertSameFit(await readData(zeros), await scanData(zeros), byG)).glance().clusters,
      6,
    );
    const { notes } = await assertSameFit(await readData(twins), await scanData(twins), byG);
    assert.match(notes[0].message, /"1\.1" and "1\.10"/);
  });

  it("takes no text that looks like numbers for a factor unasked", async () => {
    await writeData(
      pathOf("typed.parquet"),
      new Table({ y: [1, 2, 4, 3] }).derive("x", (row) => `${row.y % 2}.5`),
    );
    const scan = await scanData(pathOf("typed.parquet"));
    await assert.rejects(lm(scan, "y ~ x").collect(), refusal("stray-text", /stored as text/));
    assert.equal((await lm(scan, "y ~ factor(x)").collect()).terms[1], "x::1.5");
  });

  it("gives no number from a CSV with a bad cell or row late in it", async () => {
    const rows = `y,x,g\n${plainRows(300_000)}`;
    const path = written("bad.csv", `${rows}1,twelve,2\n${plainRows(10)}`),
      scan = await scanData(path);
    for (const model of [lm(scan, "y ~ x"), byG(lm(scan))]) {
      await assert.rejects(model.collect(), refusal("stray-text", /row 300,001 has "twelve"/));
    }
    const mended = await byG(lm(await scanData(path, { missing: ["twelve"] }))).collect();
    assert.match(mended.notes[0].message, /1 row with a missing value in "x"/);

    const ragged = await scanData(written("ragged.csv", `${rows}1,2\n${plainRows(10)}`));
    await assert.rejects(
      lm(ragged, "y ~ x").collect(),
      refusal("row-length", /ragged.*Line 300,002/),
    );
  });

  it("notices a file that is written to between passes", async () => {
    const rows = plainRows(200_000),
      path = written("changing.csv", `y,x,g\n${rows}`),
      scan = await scanData(path);
    let edits = 0;
    const writer = setInterval(() => {
      using file = Deno.openSync(path, { write: true });
      file.seekSync("y,x,g\n".length, Deno.SeekMode.Start);
      file.writeSync(new TextEncoder().encode(String(++edits % 10)));
    }, 5);
    await assert.rejects(byG(lm(scan)).collect(), refusal("changed-data")).finally(() =>
      clearInterval(writer)
    );
    assert.equal((await byG(lm(scan)).collect()).glance().n, 200_000);
  });

  it("refuses what it cannot open, and says why", async () => {
    const refused = (source, code, pattern, options) =>
      assert.rejects(scanData(source, options), refusal(code, pattern));
    await refused(pathOf("absent*.parquet"), "file-not-found", /absent/);
    await refused(written("cut.parquet", "PAR1 and no more"), "engine-failed", /cut\.parquet/);
    await refused(written("empty.csv", ""), "empty-file");
    await refused(written("bare.csv", plainRows(5)), "no-header");
    await refused(written("panel.dta", "…"), "unsupported-format", /readData/);
    await refused("http://127.0.0.1/rows.csv", "bad-argument", /Download/);
    await refused(
      "s3://key:secret@bucket/rows.parquet",
      "bad-argument",
      /^(?!.*secret).*aws s3 sync/,
    );
    await refused(written("rows.csv.bz2", "BZh91AY&SY"), "unsupported-format", /Unpack it/);
    await refused([pathOf("bare.csv"), pathOf("lost.csv")], "file-not-found", /lost\.csv/);
    await refused({ y: [1, 2] }, "bad-argument", /straight to lm/);
    await refused(pathOf("bare.csv"), "bad-argument", /"types"/, { type: {} });
    await assert.rejects(
      lm(await scanData(written("head.csv", "y,x\n")), "y ~ x").collect(),
      refusal("no-rows"),
    );
    const stray = await scanData(written("stray.csv", `y,x,g\n1,n.a.,2\n${plainRows(20)}`));
    await assert.rejects(
      lm(stray, "y ~ x").collect(),
      refusal("stray-text", /"n\.a\.".*give scanData/),
    );
  });
});
