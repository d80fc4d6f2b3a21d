import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { compare, lm, poisson, scanData, Table, writeData } from "../../mod.ts";
import { assertClose, EXPECT_NAN, refusal } from "../support/close.ts";
import { dataset } from "../support/datasets.ts";
import { drawPanel } from "./panels.ts";
import { assertSameFit, describeEngines, scratchFolder } from "./support.ts";

const FORMULA = "log(violent) ~ law + prisoners | state + year";

describeEngines("a collected fit", (scanOf, engine) => {
  it("tests, combines, compares, plots and finds influence as one in memory does", async () => {
    const guns = await dataset("guns.csv");
    const [fit, expected] = await Promise.all(
      [await scanOf(guns), guns].map((data) =>
        lm(data, FORMULA).cluster("state").vcov("CR2").collect()
      ),
    );
    const same = (read) => assertClose(read(fit), read(expected), 1e-8);
    same((each) => each.test("law::yes = 0", "prisoners = 0").p);
    same((each) => each.combine("`law::yes` / prisoners").se);
    const influence = (each) =>
      each.influence("law::yes").toSorted((a, b) => a.cluster < b.cluster ? -1 : 1);
    assert.deepEqual(
      influence(fit).map(({ cluster }) => cluster),
      influence(expected).map(({ cluster }) => cluster),
    );
    for (const key of ["rows", "leverage", "partialLeverage", "estimate"]) {
      same((each) => influence(each).map((row) => row[key]));
    }
    assert.equal(compare([fit]).toMarkdown(), compare([expected]).toMarkdown());
    assert.equal(await fit.coefPlot().toSvg(), await expected.coefPlot().toSvg());
    assert.match(await fit.leverageHistogram().toSvg(), /Clusters/);
  });

  it("keeps names, levels and text as text", async () => {
    const { y, x, firm } = drawPanel({ rows: 120, seed: 2, flawless: true });
    const levels = [
      "O'Hara",
      "back\\",
      '"; DROP TABLE t; --',
      "\\'",
      "é😀 and more than twelve bytes",
    ];
    const [outcome, slope, kind] = [`y"' --`, "x\\", "part0"];
    const data = { [outcome]: y, [slope]: x, [kind]: y.map((_, i) => levels[i % 5]), "a`b": firm };
    const scan = await scanOf(data);
    for (const text of [`"O'Hara"`, "'back\\'", `'"; DROP TABLE t; --'`, `"' OR 1 = 1 --"`]) {
      await assertSameFit(
        data,
        scan,
        (model) =>
          model.y(outcome).x(slope, kind).absorb(kind).cluster("a`b").where(`${kind} != ${text}`),
      );
    }
    await assertSameFit(
      data,
      scan,
      (model) => model.y(outcome).x(kind).absorb("a`b").cluster(`${kind}`),
    );
  });

  it("gives the same from blocks on disk", async () => {
    const data = drawPanel({ rows: 500, firms: 200, seed: 3 }), scan = await scanOf(data);
    Deno.env.set("LEAVEOUT_BLOCK_MB", "0");
    try {
      await assertSameFit(data, scan, (model) => model.formula("y ~ x + kind"));
      await assertSameFit(data, scan, (model) => model.formula("y ~ x + kind").cluster("state"));
    } finally {
      Deno.env.delete("LEAVEOUT_BLOCK_MB");
    }
  });

  it("refuses bad data as memory does", async () => {
    const panel = drawPanel({ rows: 60, seed: 4, flawless: true });
    const scan = await scanOf({ ...panel, id: panel.y.map((_, i) => i) });
    const refused = (model, code, pattern) =>
      assert.rejects(model.collect(), refusal(code, pattern));
    const model = lm(scan, "y ~ x");
    await refused(model.weights("x"), "negative-weight");
    await refused(model.absorb("id"), "no-rows", /all 60 rows were singletons/);
    await refused(model.where("state == 'S11'"), "no-rows", /Did you mean "S1"/);
    await refused(model.where("state == 'S1'").cluster("state"), "one-cluster", /"S1"/);
    await refused(model.where("state == 'S1'").cluster("year", "state"), "one-cluster", /"S1"/);
    await refused(model.where("id < 2"), "no-degrees-of-freedom");
    await refused(model.y("state"), "text-outcome");
    await refused(model.x("I(state + 1)"), "text-in-arithmetic");
    await refused(model.x("I(z * 1e200)").cluster("state"), "out-of-range", /z \* 1e200/);
    await refused(model.x("i(year, ref = 1999)"), "unknown-level");
    await refused(model.x("factor(id):factor(x)"), "too-large", /1,000/);
    assert.throws(() => model.x("yeer"), refusal("unknown-column", /"year"/));
  });

  it("summarizes as memory does", async () => {
    const panel = drawPanel({ rows: 301, firms: 3, seed: 6 }), each = (f) => panel.y.map(f);
    const data = new Table({
      ...panel,
      far: each((y, i) => 1e9 * (1 + panel.firm[i]) + y),
      tenth: each(() => 0.1),
      once: each((y, i) => i === 4 ? y : null),
      day: each((_, i) => i % 9 ? new Date(Date.UTC(2020, 0, 1 + i % 4)) : null),
    });
    const scan = await scanOf(data);
    for (
      const values of [
        [],
        ["day", "x"],
        [{ by: "kind" }],
        ["far", "z", { by: "firm" }],
        ["y", { by: "day" }],
        [{ by: "once" }],
      ]
    ) {
      const got = await scan.summary(...values), wanted = data.summary(...values);
      assert.equal(got.toString(), wanted.toString());
      wanted.forEach(({ name, mean, sd }, j) => {
        assert.deepEqual({ ...got[j], mean, sd }, wanted[j]);
        const expected = (value) => Number.isNaN(value) ? EXPECT_NAN : value;
        assertClose(got[j].mean, expected(mean), 1e-12, name);
        // The values of "far" are themselves rounded to 1e-7 of their spread.
        assertClose(got[j].sd, expected(sd), name === "far" ? 1e-6 : 1e-12, name);
      });
    }
    const none = new Table({ x: [1], g: ["a"] }).filter(() => false);
    for (const values of [["x"], ["x", { by: "g" }]]) {
      assert.deepEqual([...await (await scanOf(none)).summary(...values)], [
        ...none.summary(...values),
      ]);
    }
    await assert.rejects(scan.summary("state"), refusal("text-in-arithmetic"));
    await assert.rejects(scan.summary("yy"), refusal("unknown-column"));
  });

  if (engine !== "DuckDB") return;
  const pathOf = scratchFolder();
  it("summarizes a CSV as it is read", async () => {
    const [scan, table] = [await scanData("notebooks/data/guns.csv"), await dataset("guns.csv")];
    for (const values of [[], ["income", { by: "law" }]]) {
      assert.equal((await scan.summary(...values)).toLatex(), table.summary(...values).toLatex());
    }
  });

  it("is fitted again once its files have changed, and not before", async () => {
    const write = (name, rows) =>
      writeData(pathOf(name), drawPanel({ rows, seed: 1, flawless: true }));
    await write("a.parquet", 30);
    const model = lm(await scanData(pathOf()), "y ~ x"), first = await model.collect();
    assert.equal(await model.collect(), first);
    await write("b.parquet", 20);
    assert.equal((await model.collect()).glance().n, 50);
    await write("a.parquet", 40);
    assert.equal((await model.collect()).glance().n, 60);
    assert.equal(first.glance().n, 30);
    for (const name of ["a.parquet", "b.parquet"]) Deno.removeSync(pathOf(name));
    await assert.rejects(model.collect(), refusal("file-not-found"));
    assert.match(Deno.inspect(model), /await model\.collect\(\)/);
  });

  it("names an unclustered row by its position in the file", async () => {
    const data = drawPanel({ rows: 80, firms: 30, seed: 5 });
    const [got, wanted] = await Promise.all(
      [await scanOf(data), data].map(async (source) =>
        (await lm(source, "y ~ x | firm").collect()).influence("x").toSorted((a, b) =>
          a.cluster - b.cluster
        )
      ),
    );
    assert.deepEqual(got.map(({ cluster }) => cluster), wanted.map(({ cluster }) => cluster));
    assertClose(got.map(({ estimate }) => estimate), wanted.map(({ estimate }) => estimate), 1e-9);
  });
});

describe("what an engine does not do", () => {
  it("is refused with the mend", async () => {
    const guns = await scanData("notebooks/data/guns.csv"),
      model = lm(guns, FORMULA).cluster("state");
    assert.throws(() => model.fit(), refusal("not-in-engine", /await model\.collect\(\)/));
    assert.throws(() => model.where((row) => row.year > 1980), refusal("not-in-engine", /as text/));
    assert.throws(() => model.jackknifeIv(), refusal("not-in-engine", /readData/));
    assert.throws(() => guns.filter(() => true), refusal("not-in-engine", /readData/));
    assert.throws(() => new Table(guns), refusal("not-in-engine", /readData/));
    for (
      const unbuilt of [
        poisson(guns, "violent ~ law"),
        model.iv("income ~ density"),
        model.panel("state", "year").x("l(income, 1)"),
        model.offset("density"),
        model.absorb("state[year]"),
        model.x("sunab(density, year)"),
      ]
    ) await assert.rejects(unbuilt.collect(), refusal("not-in-engine", /readData|Subtract/));
    await assert.rejects(model.vcov("HRK").collect(), refusal("needs-rows"));

    const fit = await model.collect();
    for (
      const call of [
        () => fit.se("HRK"),
        () => fit.rows,
        () => fit.residuals(),
        () => fit.fitted(),
        () => fit.leverage(),
        () => fit.predict({ law: ["no"] }),
        () => fit.effects(),
        () => fit.binscatter("prisoners"),
        () => fit.bias("prisoners"),
        () => fit.simulate("prisoners"),
        () => fit.bootstrap("prisoners"),
      ]
    ) {
      await assert.rejects(
        async () => await call(),
        refusal("needs-rows", /readData/),
        String(call),
      );
    }
  });

  it("is not asked of a model that is only logged", async () => {
    const model = lm(await scanData("notebooks/data/guns.csv"));
    assert.match(Deno.inspect(model), /Unfinished model on .*guns\.csv.*state \(text\)/s);
    const complete = model.formula(FORMULA);
    assert.match(Deno.inspect(complete), /await model\.collect\(\)/);
    const fit = await complete.collect();
    assert.equal(await complete.collect(), fit);
    assert.equal(Deno.inspect(complete), Deno.inspect(fit));
  });
});
