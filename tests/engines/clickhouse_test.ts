import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { after, before, describe, it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { ClickHouse } from "../../lib/engines/drivers/clickhouse.ts";
import { readAll } from "../../lib/engines/drivers/engine.ts";
import { lm, scanData } from "../../mod.ts";
import { ANALYST, CARELESS, Cluster, READER, runOn, SHARDS } from "../../tools/engines/cluster.ts";
import { refusal } from "../support/close.ts";
import {
  coordinator,
  describeDebian,
  distribute,
  LOOPBACK,
  proxy,
  shards,
  uniqueName,
} from "./support.ts";

const COLUMNS = "g UInt8, year UInt16, x Float64, y Float64";
const drawn = (rows, shard) =>
  `SELECT toUInt8(number % 20) AS g, toUInt16(1990 + intHash32(number) % 30) AS year, sin(number + ${shard} / 2) AS x, ` +
  `x + g + cos(7 * number) AS y FROM system.numbers LIMIT ${rows}`;
const filled = (rows) => (url, table, shard) =>
  runOn(url, `INSERT INTO ${table} ${drawn(rows, shard)}`);

function assertHides(secret, ...things) {
  for (const thing of things) {
    assert.ok(
      !Deno.inspect(thing, { showHidden: true, depth: 9, customInspect: false }).includes(secret),
    );
  }
}

describe("a server that is not ClickHouse", () => {
  const password = "swordfish";
  const refused = (port, code, pattern) =>
    assert.rejects(
      scanData({
        clickhouse: `http://me:${password}@127.0.0.1:${port}/?password=${password}`,
        table: "t",
      }),
      (error) => (assertHides(password, error), refusal(code, pattern)(error)),
    );

  it("is refused if it hangs up, is silent, or says something else", async () => {
    const rude = Deno.listen(LOOPBACK), silent = Deno.listen(LOOPBACK);
    (async () => {
      for await (const connection of rude) connection.close();
    })();
    await using page = Deno.serve(LOOPBACK, () => new Response(`<html>${password}</html>`));
    await Promise.all([
      refused(rude.addr.port, "engine-unavailable", /does not answer/),
      refused(silent.addr.port, "engine-unavailable", /silent for 4 s.*"wait"/),
      refused(page.addr.port, "engine-failed", /not ClickHouse's/),
    ]).finally(() => [rude, silent].forEach((listener) => listener.close()));
  });
});

describe("a server that fails in mid-answer", () => {
  const block = [1, 4, 1, 120, 7, ...Buffer.from("Float64"), ...new Uint8Array(32)];
  const tag = "abcdefghijklmnop", reason = "Code: 241. DB::Exception: Memory limit exceeded: é.\n";
  const marked =
    `\r\n__exception__\r\n${tag}\r\n${reason}${reason.length} ${tag}\r\n__exception__\r\n`;

  /** As today's servers fail, with no last chunk. */
  async function assertBreaksOff(data, ending, pattern) {
    const server = createServer((request, response) => {
      request.resume().on("end", () => {
        response.write(Uint8Array.from(data));
        response.write(ending, () => request.socket.end());
      });
    });
    await once(server.listen(0, LOOPBACK.hostname), "listening");
    const url = `http://${LOOPBACK.hostname}:${server.address().port}`;
    await assert.rejects(
      readAll(new ClickHouse({ url, user: "default", password: "" }), "SELECT x"),
      refusal("engine-failed", pattern),
    ).finally(() => server.close());
  }

  it("gives its own reason, after a block or inside one", async () => {
    const pattern = /code 241: Memory limit exceeded: é\. No result/;
    await assertBreaksOff(block, marked, pattern);
    await assertBreaksOff([...block, ...block.slice(0, -9)], marked, pattern);
    await assertBreaksOff(block, `__exception__\r\n${reason}`, pattern);
  });

  it("is not taken to have finished", () =>
    assertBreaksOff(block, Uint8Array.from(block), /broke off/));
});

describeDebian("a ClickHouse cluster", () => {
  let table;
  before(async () => table = await distribute(COLUMNS, filled(50_000)));

  it("sends only reads, and the shards send sums", async () => {
    const own = await distribute(COLUMNS, filled(50_000));
    const scan = await scanData({ clickhouse: coordinator, table: own });
    for (
      const formula of [
        "y ~ x",
        "y ~ x | g + year",
        "y ~ x + g | g",
        "y ~ year + I(year^2) + I(year^3)",
      ]
    ) {
      assert.equal((await lm(scan, formula).cluster("g").collect()).glance().n, 100_000);
    }
    for (const shard of shards) {
      // The log is written in order, so all is there once a later query is.
      const last = uniqueName(),
        log = (columns, text) =>
          runOn(
            shard,
            `SELECT ${columns} FROM system.query_log WHERE type = 2 AND query LIKE '%${text}%' FORMAT JSON`,
          )
            .then((json) => JSON.parse(json).data, () => []);
      await (await fetch(shard, { method: "POST", body: `SELECT '${last}'` })).text();
      while ((await log("1", last)).length === 0) await sleep(50);
      const queries = await log("query, read_rows, result_rows", own);
      assert.ok(queries.every(({ query }) => query.startsWith("SELECT")));
      assert.ok(
        queries.filter((query) =>
          Number(query.read_rows) === 50_000 && /GROUP BY/.test(query.query)
        ).length >= 4,
      );
      assert.ok(Math.max(...queries.map((query) => query.result_rows)) <= 20 * 30);
    }
  });

  it("logs in, and never shows the password", async () => {
    const { user, password } = ANALYST, inAddress = new URL(coordinator);
    [inAddress.username, inAddress.password] = [user, encodeURIComponent(password)];
    for (const login of [{ clickhouse: coordinator, user, password }, { clickhouse: inAddress }]) {
      const scan = await scanData({ ...login, table: `default.${table}` }),
        model = lm(scan, "y ~ x").cluster("g");
      assertHides(
        "wörd",
        Deno.inspect(scan),
        scan,
        model,
        JSON.stringify(scan),
        await model.collect(),
      );
    }
    await assert.rejects(
      scanData({ clickhouse: coordinator, table, user, password: "swordfish" }),
      (error) => (assertHides("swordfish", error), refusal("login-refused", /"analyst"/)(error)),
    );
  });

  it("waits for a service that is waking, if it is told to", async () => {
    let refusals = 0;
    await using gateway = proxy(
      coordinator,
      () => refusals-- > 0 && new Response("", { status: 503 }),
    );
    refusals = 1;
    await assert.rejects(
      scanData({ clickhouse: gateway.url, table }),
      refusal("engine-unavailable", /503.*"wait"/),
    );
    refusals = 1;
    const model = lm(await scanData({ clickhouse: gateway.url, table, wait: 60 }), "y ~ x");
    refusals = 1;
    assert.equal((await model.cluster("g").collect()).glance().n, 100_000);
    refusals = Infinity;
    await assert.rejects(
      scanData({ clickhouse: gateway.url, table, wait: 1 }),
      refusal("engine-unavailable", /silent for 1 s/),
    );
    await assert.rejects(
      scanData({ clickhouse: coordinator, table, wait: "60" }),
      refusal("bad-argument", /seconds/),
    );
  });

  it("ends an interrupted query, a read-only user's too", async () => {
    const running = async (name) =>
      Number(
        await runOn(
          coordinator,
          `SELECT count() FROM system.processes WHERE query LIKE 'SELECT sum%${name}%'`,
        ),
      );
    for (const login of [ANALYST, { ...READER, password: "" }]) {
      const stop = new AbortController(), name = uniqueName();
      const server = new ClickHouse({ url: coordinator, ...login }, {}, stop.signal);
      const endless = `SELECT sum(sleep(0.1)) AS ${name} FROM system.numbers`;
      const ended = assert.rejects(readAll(server, endless));
      while (await running(name) === 0) await sleep(10);
      stop.abort();
      await ended;
      for (let tries = 0; await running(name) > 0; await sleep(50)) assert.ok(++tries < 200);
    }
  });

  it("names an unknown table", async () => {
    const refused = (name, pattern) =>
      assert.rejects(
        scanData({ clickhouse: coordinator, table: name }),
        refusal("unknown-table", pattern),
      );
    await refused(table.slice(0, -1), new RegExp(`Did you mean "${table}"`));
    await refused("t\\' OR 1 = 1 --", /no table/);
  });

  it("serves a read-only user, unless that user's settings can lose rows", async () => {
    const scan = await scanData({ clickhouse: coordinator, table, ...READER });
    assert.equal((await lm(scan, "y ~ x").cluster("g").collect()).glance().n, 100_000);
    await assert.rejects(
      scanData({ clickhouse: coordinator, table, ...CARELESS }),
      refusal("unsafe-settings", /skip_unavailable_shards/),
    );
  });

  it("reads its types, without wrapping integers or merging long ones", async () => {
    const typed = await distribute(
      "id UInt64, big Int32, day Date, kind Enum8('a' = 1, 'b' = 2), price Decimal(9, 2)",
      (url, name) =>
        runOn(
          url,
          `INSERT INTO ${name} SELECT 9007199254740992 + number % 9, 2000000000 + number * number, ` +
            "toDate('2020-01-01') + number % 2, CAST(toInt8(1 + intDiv(number, 30)) AS Enum8('a' = 1, 'b' = 2)), " +
            "toDecimal32(number % 7 / 4, 2) FROM numbers(60)",
        ),
    );
    const formula = "price ~ I(big * big) + factor(day) + kind",
      each = (f) => Array.from({ length: 120 }, (_, i) => f(i % 60));
    const fit = await lm(await scanData({ clickhouse: coordinator, table: typed }), formula)
      .cluster("id").collect();
    const expected = lm({
      id: each((i) => i % 9),
      big: each((i) => 2e9 + i * i),
      day: each((i) => new Date(Date.UTC(2020, 0, 1 + i % 2))),
      kind: each((i) => i < 30 ? "a" : "b"),
      price: each((i) => i % 7 / 4),
    }, formula).cluster("id").fit();
    assert.equal(fit.tidy("CR2").toString(), expected.tidy("CR2").toString());
    const scan = await scanData({ clickhouse: coordinator, table: typed });
    await assert.rejects(lm(scan, "price ~ id").collect(), refusal("stray-text", /more digits/));
  });

  it("says that it keeps two encodings of one letter apart", async () => {
    const accented = await distribute(
      "kind String, y Float64",
      (url, name) =>
        runOn(
          url,
          `INSERT INTO ${name} SELECT ['é', 'e\u0301', 'b'][1 + number % 3], sin(number) FROM numbers(30)`,
        ),
    );
    const fit = await lm(await scanData({ clickhouse: coordinator, table: accented }), "y ~ kind")
      .collect();
    assert.deepEqual([fit.terms.length, fit.notes[0].code], [3, "similar-levels"]);
  });

  it("notices rows that arrive between passes", async () => {
    const growing = await distribute(COLUMNS, filled(1000));
    await using between = proxy(coordinator, async (sql) => {
      if (/GROUP BY/.test(sql)) await filled(1)(shards[0], growing, 0);
    });
    const scan = await scanData({ clickhouse: between.url, table: growing });
    await assert.rejects(
      lm(scan, "y ~ x").cluster("g").collect(),
      refusal("changed-data", /2,000 rows and another 2,001/),
    );
  });

  it("notices values that change between passes, in as many rows", async () => {
    const changing = await distribute(COLUMNS, filled(1000));
    let passes = 0;
    await using between = proxy(coordinator, async (sql) => {
      if (!/GROUP BY/.test(sql) || ++passes < 2) return;
      await runOn(shards[0], `TRUNCATE TABLE ${changing}`);
      await filled(1000)(shards[0], changing, 5);
    });
    const scan = await scanData({ clickhouse: between.url, table: changing });
    await assert.rejects(
      lm(scan, "y ~ x | g").cluster("g").collect(),
      refusal("changed-data", /different values/),
    );
  });
});

describeDebian("a cluster that loses a shard", () => {
  let cluster;
  before(async () => {
    cluster = await Cluster.start();
    // Views, which outlast a restart, and have more rows than any buffer holds.
    for (const [shard, { url }] of cluster.shards.entries()) {
      await runOn(url, `CREATE VIEW t AS ${drawn(3e6, shard)}`);
    }
    await runOn(
      cluster.coordinator.url,
      `CREATE TABLE t (${COLUMNS}) ENGINE = Distributed(${SHARDS}, default, t)`,
    );
  });
  after(() => cluster[Symbol.asyncDispose]());

  const lost = refusal("engine-failed", /shard is out of reach/);

  it("gives no fit if it dies while rows stream", async () => {
    const [shard] = cluster.shards;
    await using between = proxy(
      cluster.coordinator.url,
      (sql) => /cityHash64/.test(sql) && !/sum\(/.test(sql) ? () => shard.kill() : undefined,
    );
    const scan = await scanData({ clickhouse: between.url, table: "t" });
    await assert.rejects(lm(scan, "y ~ x").collect(), lost);
    await shard.start();
  });

  it("gives no fit if it dies while summing, or is down, and gives one when it is back", async () => {
    const [shard] = cluster.shards, clickhouse = cluster.coordinator.url;
    const model = lm(await scanData({ clickhouse, table: "t" }), "y ~ x").cluster("g");
    const killed = assert.rejects(model.collect(), lost);
    const summing =
      "SELECT count() FROM system.processes WHERE query LIKE '%GROUP%' AND query NOT LIKE '%processes%'";
    while (Number(await runOn(shard.url, summing)) === 0) await sleep(2);
    await shard.kill();
    await killed;
    await assert.rejects(model.collect(), lost);
    await shard.start();
    assert.equal((await model.collect()).glance().n, 6e6);
  });
});
