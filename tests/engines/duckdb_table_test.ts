import assert from "node:assert/strict";
import { before, describe, it } from "node:test";
import { pathToFileURL } from "node:url";
import { DuckDb } from "../../lib/engines/drivers/duckdb.ts";
import { readAll } from "../../lib/engines/drivers/engine.ts";
import { lm, scanData, writeData } from "../../mod.ts";
import { refusal } from "../support/close.ts";
import { drawPanel } from "./panels.ts";
import { assertSameFit, assertSummarizesMany, scratchFolder } from "./support.ts";

describe("a table in a DuckDB file", () => {
  const pathOf = scratchFolder(), data = drawPanel({ rows: 300, firms: 40, seed: 3 });
  let duckdb;

  async function write(...statements) {
    const engine = await DuckDb.open();
    for (const sql of [`ATTACH '${duckdb}' AS city`, ...statements]) await readAll(engine, sql);
    engine.close();
  }

  before(async () => {
    duckdb = pathOf("city.duckdb");
    await writeData(pathOf("panel.parquet"), data);
    await write(
      `CREATE TABLE city.panel AS FROM '${pathOf("panel.parquet")}'`,
      "CREATE SCHEMA city.raw",
      `CREATE VIEW city.raw."la""te" AS FROM city.main.panel WHERE year > 2000`,
      "CREATE VIEW city.odd AS SELECT y, state::INTEGER AS broken, [x] AS list, {'a': z} AS pair, " +
        "(100000000000000000000 + firm::HUGEINT)::DECIMAL(30, 0) AS id, " +
        "(1.00000000000000000000 + firm::INTEGER * 0.00000000000000000001) AS fine FROM city.panel",
    );
  });

  it("gives the fit that memory does, and is left as it was", async () => {
    const bytes = Deno.readFileSync(duckdb);
    const scan = await scanData({ duckdb: pathToFileURL(duckdb), table: "Panel" });
    assert.match(scan.toString(), /Panel in city\.duckdb/);
    await assertSameFit(
      data,
      scan,
      (model) => model.formula("y ~ x + kind | firm").cluster("state"),
    );
    await assertSameFit(data, scan, (model) => model.formula("y ~ x + z"));
    const view = await scanData({ duckdb, table: 'raw.la"te' });
    const [got, wanted] = await Promise.all(
      [lm(view), lm(data).where("year > 2000")].map((model) => model.formula("y ~ year").collect()),
    );
    assert.equal(got.tidy().toString(), wanted.tidy().toString());
    assert.deepEqual(Deno.readFileSync(duckdb), bytes);
  });

  it("keeps long ids apart, and is stopped by no unused column", async () => {
    const model = lm(await scanData({ duckdb, table: "odd" }), "y ~ 1");
    for (const id of ["id", "fine"]) {
      assert.equal((await model.cluster(id).collect()).glance().clusters, new Set(data.firm).size);
    }
    await assert.rejects(
      model.x("broken").collect(),
      refusal("engine-failed", /"broken".*convert/),
    );
  });

  it("marks the median of many rows as approximate", async () => {
    await write(
      "CREATE VIEW city.many AS SELECT range AS x, range % 5 < 2 AS rare, " +
        "9007199254740992 + range % 2 AS id FROM range(6000000)",
    );
    await assertSummarizesMany(await scanData({ duckdb, table: "many" }));
  });

  it("is not kept open, and is read anew by each collect", async () => {
    await write("CREATE TABLE city.growing AS SELECT sin(range) AS y FROM range(20)");
    const model = lm(await scanData({ duckdb, table: "growing" }), "y ~ 1");
    assert.equal((await model.collect()).glance().n, 20);
    await write("INSERT INTO city.growing VALUES (1)");
    assert.equal((await model.collect()).glance().n, 21);
  });

  it("is refused with the mend if it is not there, or is given as SQL", async () => {
    const refused = (source, code, pattern) =>
      assert.rejects(scanData(source), refusal(code, pattern));
    Deno.writeTextFileSync(pathOf("text.duckdb"), "not a database");
    await refused({ duckdb, table: "pannel" }, "unknown-table", /Did you mean "panel"/);
    await refused({ duckdb: pathOf("none.duckdb"), table: "t" }, "file-not-found");
    await refused(
      { duckdb: pathOf("text.duckdb"), table: "t" },
      "engine-unavailable",
      /not a valid/,
    );
    await refused({ duckdb }, "bad-argument", /"table"/);
    await refused(duckdb, "bad-argument", /\{ duckdb: path, table \}/);
    for (
      const source of [
        "SELECT * FROM 'panel.parquet'",
        "with a as (select 1)\nselect * from a",
        { duckdb, table: "(select * from panel)" },
        { duckdb, query: "FROM panel" },
      ]
    ) await refused(source, "bad-argument", /CREATE VIEW/);
  });
});
