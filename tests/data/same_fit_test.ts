import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { fileURLToPath } from "node:url";
import { type DataSource, lm, readData } from "../../mod.ts";
import { aq, arrow, pl } from "./frame_packages.ts";
import { columnsOf, fixture } from "./helpers.ts";

function estimates(data: DataSource): unknown {
  const fit = lm(data, "y ~ x + log(sales) + sector | year").cluster("firm").fit();
  return { n: fit.glance().n, coef: { ...fit.coef }, se: { ...fit.se("CR2") } };
}

const panel = await readData(fixture("panel.csv"));
const expected = estimates(panel);

describe("the same fit", () => {
  it("uses all but the one incomplete row", () => {
    assert.equal(lm(panel, "y ~ x").fit().glance().n, 29);
  });

  for (const { name } of Deno.readDirSync(fixture(""))) {
    if (!name.startsWith("panel") || name === "panel.csv") continue;
    it(`comes from ${name}`, async () => {
      const table = await readData(fixture(name));
      assert.deepEqual(estimates(table), expected);
      assert.deepEqual(table.column("firm"), panel.column("firm"));
    });
  }

  const records = panel.toRecords();
  const sources: Record<string, () => DataSource> = {
    "records": () => records,
    "records of strings": () =>
      records.map((record) =>
        Object.fromEntries(Object.entries(record).map(([name, value]) => [name, String(value)]))
      ),
    "columns": () => ({
      ...columnsOf(panel),
      x: Float64Array.from(panel.column("x")),
      year: Int16Array.from(panel.column("year")),
    }),
    "Arrow": () => arrow.tableFromJSON(records),
    "Polars": () => pl.readCSV(fileURLToPath(fixture("panel.csv"))),
    "Arquero": () => aq.from(records),
  };
  for (const [name, source] of Object.entries(sources)) {
    it(`comes from ${name}`, () => assert.deepEqual(estimates(source()), expected));
  }
});

describe("the notebooks' data", () => {
  it("has numbers where R quoted them", async () => {
    const read = (name: string) =>
      readData(new URL(`../../notebooks/data/${name}`, import.meta.url));
    const [guns, awards] = [await read("guns.csv"), await read("awards.csv")];
    assert.deepEqual([guns.length, guns.column("year")[0], guns.column("law")[0]], [
      1173,
      1977,
      "no",
    ]);
    assert.deepEqual([awards.length, awards.describe("qrtl").type], [3821, "number"]);
  });
});
