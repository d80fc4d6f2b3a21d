import assert from "node:assert/strict";
import { before, it } from "node:test";
import { lm, scanData } from "../../mod.ts";
import { READER, runOn, SHARDS } from "../../tools/engines/cluster.ts";
import { assertClose, refusal } from "../support/close.ts";
import { drawPanel } from "./panels.ts";
import {
  assertSameFit,
  assertSummarizesMany,
  coordinator,
  describeChdb,
  describeClickHouse,
  proxy,
  shards,
  uniqueName,
  upload,
} from "./support.ts";

const scan = (table, login) => scanData({ clickhouse: coordinator, table, ...login });
const each = (length, value) => Array.from({ length }, (_, i) => value(i));

/** A table on the coordinator, in which each column is [its type, its value for `number`]. */
async function tableOf(columns, rows, unfilled = []) {
  const table = uniqueName(), entries = Object.entries(columns);
  const settings = shards.length > 0 ? "" : " SETTINGS allow_suspicious_low_cardinality_types = 1";
  const types = [...entries.map(([name, [type]]) => `${name} ${type}`), ...unfilled];
  await runOn(coordinator, `CREATE TABLE ${table} (${types}) ENGINE = Memory${settings}`);
  await runOn(
    coordinator,
    `INSERT INTO ${table} (${Object.keys(columns)}) ` +
      `SELECT ${entries.map(([, [, value]]) => value)} FROM numbers(${rows})`,
  );
  return table;
}

const Y = { y: ["Float64", "sin(number)"] };

async function assertKeepsIdsApart(type, value) {
  const ids = await scan(await tableOf({ ...Y, id: [type, value] }, 200));
  const fit = await lm(ids, "y ~ 1").cluster("id").collect();
  const expected = lm({ y: each(200, Math.sin), id: each(200, (i) => i % 50) }, "y ~ 1");
  assert.equal(fit.glance().clusters, 50, type);
  assertClose(fit.tidy("CR1")[0].se, expected.cluster("id").fit().tidy("CR1")[0].se, 1e-9, type);
  return ids;
}

describeClickHouse("a table in ClickHouse", () => {
  it("keeps long decimal ids apart, and short ones numbers", async () => {
    const digits = "concat('100000000000000000', toString(10 + number % 50))";
    const ids = await assertKeepsIdsApart("Decimal(20, 0)", `toDecimal128(${digits}, 0)`);
    await assert.rejects(lm(ids, "y ~ id").collect(), refusal("stray-text", /more digits/));
    await assertKeepsIdsApart(
      "Decimal(38, 20)",
      `toDecimal128(concat('1.', substring(${digits}, 2)), 20)`,
    );
    const dose = ["Decimal(38, 18)", "toDecimal128(toString(2.5 + 4 * (number % 3)), 18)"];
    await assertSameFit(
      { y: each(30, Math.sin), dose: each(30, (i) => 2.5 + 4 * (i % 3)) },
      await scan(await tableOf({ ...Y, dose }, 30)),
      (model) => model.formula("y ~ factor(dose)"),
    );
  });

  it("finds collinear logarithms and exponentials on a server that rounds them", async () => {
    const { y, x, z, state } = drawPanel({ rows: 400, seed: 1, flawless: true });
    const data = { y, x, z, state, p: x.map(Math.exp), q: z.map(Math.exp) };
    const call =
      /\b(?:log|ln|log2|log10|exp)\((?:[^()]|\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))*\)/g;
    await using rough = proxy(coordinator, () => {}, (sql) => sql.replace(call, "round($&, 7)"));
    const rows = await scanData({ clickhouse: rough.url, table: await upload(data) });
    for (const terms of ["log(p) + log(q) + log(p * q)", "exp(x) + exp(x + 1)"]) {
      const fit = await assertSameFit(
        data,
        rows,
        (model) => model.y("y").x(terms).cluster("state"),
      );
      assert.equal(fit.notes[0].code, "collinear");
    }
  });

  it("marks the median of many rows as approximate", async () => {
    const view = uniqueName();
    await runOn(
      coordinator,
      `CREATE VIEW ${view} AS SELECT number AS x, number % 5 < 2 AS rare, ` +
        "9007199254740992 + number % 2 AS id FROM numbers(6000000)",
    );
    await assertSummarizesMany(await scan(view));
  });

  it("is read anew by each collect", async () => {
    const table = await tableOf(Y, 20), model = lm(await scan(table), "y ~ 1");
    assert.equal((await model.collect()).glance().n, 20);
    await runOn(coordinator, `INSERT INTO ${table} VALUES (1)`);
    assert.equal((await model.collect()).glance().n, 21);
  });
});

describeClickHouse("rows that ClickHouse has not yet merged", () => {
  const COLUMNS = "id UInt64, y Float64, sign Int8";
  const NEVER_MERGED = "SETTINGS max_bytes_to_merge_at_max_space_in_pool = 1, " +
    "max_bytes_to_merge_at_min_space_in_pool = 1";
  // In chdb one server is both shards, and so gives each row twice.
  const servers = [coordinator, ...shards], logins = [{}, READER];

  /** Twenty rows in which y is 1, and then a part that changes ten of them. */
  async function unmerged(engine, change) {
    const table = uniqueName();
    for (const url of servers) {
      await runOn(
        url,
        `CREATE TABLE ${table} (${COLUMNS}) ENGINE = ${engine} ORDER BY id ${NEVER_MERGED}`,
      );
      await runOn(url, `INSERT INTO ${table} SELECT number, 1, 1 FROM numbers(20)`);
      await runOn(url, `INSERT INTO ${table} SELECT number, ${change} FROM numbers(10)`);
    }
    return table;
  }

  async function over(engine) {
    const table = uniqueName();
    await runOn(coordinator, `CREATE TABLE ${table} (${COLUMNS}) ENGINE = ${engine}`);
    return table;
  }

  async function found(table, login) {
    const fit = await lm(await scan(table, login), "I(y + id) ~ 1").collect();
    return { n: fit.glance().n, mean: fit.tidy()[0].estimate, notes: fit.notes.map((n) => n.code) };
  }

  for (
    const [engine, change, n, mean] of [
      ["ReplacingMergeTree", "5, 1", 20, 9.5 + 3],
      ["CollapsingMergeTree(sign)", "1, -1", 10, 14.5 + 1],
      ["SummingMergeTree", "5, 1", 20, 9.5 + 3.5],
      ["MergeTree", "5, 1", 30, (210 + 95) / 30],
    ]
  ) {
    it(`has its final rows as a ${engine}, behind other tables too`, async () => {
      const table = await unmerged(engine, change);
      const tables = [
        [table, 1],
        [await over(`Distributed(${SHARDS}, default, ${table})`), 2],
        [await over(`Merge(default, '^${table}$')`), 1],
      ];
      for (const [name, copies] of tables) {
        for (const login of logins) {
          const got = await found(name, login);
          assert.deepEqual([got.n, got.notes], [copies * n, []]);
          assertClose(got.mean, mean, 1e-12);
        }
      }
    });
  }

  it("has them behind a view, or a note says that it has not", async () => {
    const table = await unmerged("ReplacingMergeTree", "5, 1");
    await runOn(coordinator, `CREATE VIEW plain_${table} AS SELECT * FROM ${table}`);
    await runOn(coordinator, `CREATE VIEW final_${table} AS SELECT * FROM ${table} FINAL`);
    await runOn(coordinator, `CREATE VIEW twice_${table} AS SELECT * FROM plain_${table}`);
    for (const login of logins) {
      const hasSetting = shards.length === 0 && login !== READER;
      for (const view of ["plain", "twice"]) {
        const { n, notes } = await found(`${view}_${table}`, login);
        assert.deepEqual([n, notes], hasSetting ? [20, []] : [30, ["not-final"]]);
      }
      const final = await found(`final_${table}`, login);
      assert.deepEqual([final.n, final.notes], [20, []]);
    }
  });
});

describeChdb("today's ClickHouse", () => {
  it("reads numbers, text and dates in their wrappers", async () => {
    const table = await tableOf({
      y: [
        "SimpleAggregateFunction(anyLast, Nullable(Float64))",
        "if(number = 7, NULL, sin(number))",
      ],
      half: ["BFloat16", "number % 7 / 4"],
      total: ["SimpleAggregateFunction(sum, UInt64)", "number * number"],
      kind: ["LowCardinality(Nullable(String))", "['a', 'b', 'c', NULL][1 + number % 4]"],
      state: ["LowCardinality(String)", "toString(number % 9)"],
      year: ["LowCardinality(UInt16)", "2000 + number % 5"],
      flag: ["Nullable(Bool)", "number % 11 < 5"],
      day: ["Date32", "toDate32('1950-01-01') + number % 13"],
      time: ["DateTime64(3)", "fromUnixTimestamp64Milli(toInt64(1577836800001 + number % 17))"],
      mixed: ["Dynamic", "['u', 'v', NULL][1 + number % 3]"],
    }, 300);
    const data = {
      y: each(300, (i) => i === 7 ? null : Math.sin(i)),
      half: each(300, (i) => i % 7 / 4),
      total: each(300, (i) => i * i),
      kind: each(300, (i) => "abc"[i % 4] ?? null),
      state: each(300, (i) => `${i % 9}`),
      year: each(300, (i) => 2000 + i % 5),
      flag: each(300, (i) => i % 11 < 5),
      day: each(300, (i) => new Date(Date.UTC(1950, 0, 1 + i % 13))),
      time: each(300, (i) => new Date(1577836800001 + i % 17)),
      mixed: each(300, (i) => "uv"[i % 3] ?? null),
    };
    const rows = await scan(table);
    for (
      const terms of ["half + total + kind + year + flag", "factor(day) + factor(time) + mixed"]
    ) {
      await assertSameFit(data, rows, (model) => model.y("y").x(terms));
      await assertSameFit(data, rows, (model) => model.y("y").x(terms).cluster("state"));
    }
  });

  it("keeps long ids apart in any type", async () => {
    await assertKeepsIdsApart("Int256", "toInt256('1000000000000000000000000') + number % 50");
    await assertKeepsIdsApart(
      "LowCardinality(Nullable(UInt64))",
      "18000000000000000000 + number % 50",
    );
    await assertKeepsIdsApart(
      "DateTime64(9)",
      "fromUnixTimestamp64Nano(toInt64(1577836800000000000 + number % 50))",
    );
  });

  it("is stopped by no column that a model leaves unused", async () => {
    const unused = [
      "String EPHEMERAL ''",
      "Float64 ALIAS throwIf(y > -2, 'not today')",
      "Float64 MATERIALIZED 2 * y",
      "AggregateFunction(uniq, UInt64)",
      "SimpleAggregateFunction(groupUniqArrayArray, Array(String))",
      "Array(LowCardinality(String))",
      "Map(String, Nullable(Float64))",
      "Tuple(a Int8, b Nullable(String))",
      "Nested(a Int8, b String)",
      "Variant(String, UInt64)",
      "JSON",
      "Point",
      "UUID",
      "IPv6",
      "FixedString(3)",
      "Time",
      "IntervalDay",
      "QBit(Float32, 8)",
    ];
    const rows = await scan(await tableOf(Y, 20, unused.map((type, j) => `c${j} ${type}`)));
    assert.ok(!rows.names.includes("c0"));
    assert.match(rows.toString(), /0\.84.*Cannot read the column "c1"/s);
    const summary = await rows.summary();
    assert.deepEqual(summary.map(({ name }) => name), ["y", "c2"]);
    assert.match(summary.toString(), /Cannot read the column "c1"/);
    assertClose((await lm(rows, "c2 ~ y").collect()).coef.y, 2, 1e-12);
    await assert.rejects(lm(rows, "y ~ c1").collect(), refusal("engine-failed", /"c1".*not today/));
    await assert.rejects(
      lm(rows, "c3 ~ y").collect(),
      refusal("engine-failed", /finalizeAggregation/),
    );
  });

  let table;
  before(async () => table = await tableOf({ ...Y, g: ["UInt8", "number % 4"] }, 500));

  it("works within a profile's caps, row limit and query cache", async () => {
    for (const user of ["capped", "limited", "cached", "reader"]) {
      const model = lm(await scan(table, { user }), "y ~ 1");
      assert.equal((await model.collect()).glance().n, 500, user);
      assert.equal((await model.cluster("g").collect()).glance().n, 500, user);
    }
    await assert.rejects(
      scan(table, { user: "cached_reader" }),
      refusal("unsafe-settings", /use_query_cache/),
    );
  });
});
