import assert from "node:assert/strict";
import { join } from "node:path";
import { after, describe } from "node:test";
import { lm, scanData, Table, writeData } from "../../mod.ts";
import { runOn, SHARDS } from "../../tools/engines/cluster.ts";
import { assertClose, EXPECT_NAN, onScale, refusal } from "../support/close.ts";

/** The coordinator's address, and the shards', where `deno task clickhouse` has started them. */
export const [coordinator, ...shards] = Deno.env.get("LEAVEOUT_CLICKHOUSE")?.split(",") ?? [];

const describeIf = (isRunning, task) => (name, tests) =>
  isRunning
    ? describe(name, tests)
    : describe(`${name} (skipped: run it under "${task}")`, { skip: true }, tests);

/** Tests for any server, for Debian's with its logins and processes, and for today's in chdb. */
export const describeClickHouse = describeIf(coordinator, "deno task clickhouse");
export const describeDebian = describeIf(shards.length > 0, "deno task clickhouse");
export const describeChdb = describeIf(
  coordinator && shards.length === 0,
  "deno task clickhouse --chdb",
);

/** Inside a `describe`, a folder that lasts as long as it does. */
export function scratchFolder() {
  let folder;
  after(() => folder && Deno.removeSync(folder, { recursive: true }));
  return (...names) =>
    join(folder ??= Deno.makeTempDirSync({ prefix: "leaveout-engines-" }), ...names);
}

export const uniqueName = () => `t${crypto.randomUUID().replaceAll("-", "")}`;

export const LOOPBACK = { hostname: "127.0.0.1", port: 0, onListen() {} };

/**
 * Passes requests on to a server. `meddle` sees each query first, and may return a response, or what
 * to do at the first bytes of the server's.
 */
export function proxy(target, meddle, rewrite = (sql) => sql) {
  const server = Deno.serve(LOOPBACK, async (request) => {
    const body = rewrite(await request.text()), { search } = new URL(request.url);
    let reaction = await meddle(body);
    if (reaction instanceof Response) return reaction;
    const response = await fetch(`${target}/${search}`, { method: "POST", body });
    const watched = new TransformStream({
      async transform(part, out) {
        if (reaction) await reaction();
        reaction = undefined;
        out.enqueue(part);
      },
    });
    return new Response(response.body.pipeThrough(watched), { status: response.status });
  });
  return Object.assign(server, { url: `http://127.0.0.1:${server.addr.port}` });
}

const TYPES = { number: "Float64", boolean: "UInt8", text: "String", date: "DateTime" };

/** One cell in ClickHouse's RowBinary format, which keeps every bit. */
function binary(value, type) {
  if (value === null) return [1];
  if (type === "boolean") return [0, Number(value)];
  if (type === "date") return [0, ...new Uint8Array(Uint32Array.of(value / 1000).buffer)];
  if (type === "number") return [0, ...new Uint8Array(Float64Array.of(value).buffer)];
  const bytes = new TextEncoder().encode(value), { length } = bytes;
  return [0, ...length < 128 ? [length] : [length & 127 | 128, length >> 7], ...bytes];
}

/** Makes a table with a part on each shard, and gives its name. */
export async function distribute(columns, fill) {
  const table = uniqueName();
  const places = [0, 1].map((s) => shards[s] ? [shards[s], table] : [coordinator, `${table}_${s}`]);
  await Promise.all(places.map(async ([url, name], shard) => {
    await runOn(url, `CREATE TABLE ${name} (${columns}) ENGINE = Memory`);
    await fill(url, name, shard);
  }));
  // In chdb both shards are one server, so a view gives each its part.
  const parts = places.map(([, name], s) => `SELECT * FROM ${name} WHERE shardNum() = ${s + 1}`);
  const local = shards.length > 0 ? table : `${table}_part`;
  if (local !== table) {
    await runOn(coordinator, `CREATE VIEW ${local} AS ${parts.join(" UNION ALL ")}`);
  }
  await runOn(
    coordinator,
    `CREATE TABLE ${table} (${columns}) ENGINE = Distributed(${SHARDS}, default, ${local})`,
  );
  return table;
}

/** Rows go to the shards in turn, so that every cluster spans both. */
export function upload(data) {
  const table = new Table(data), { names } = table, records = table.toRecords();
  const types = names.map((name) => table.describe(name).type);
  const columns = names.map((name, j) =>
    `\`${name.replace(/[`\\]/g, "\\$&")}\` Nullable(${TYPES[types[j]]})`
  );
  return distribute(columns, (url, name, shard) => {
    const bytes = records.filter((_, i) => i % 2 === shard)
      .flatMap((row) => names.flatMap((name, j) => binary(row[name], types[j])));
    return runOn(url, `INSERT INTO ${name} FORMAT RowBinary`, Uint8Array.from(bytes));
  });
}

/** Runs tests on each engine. They are given a function that puts data there and scans it. */
export function describeEngines(name, tests) {
  describe(`${name}, in DuckDB`, () => {
    const pathOf = scratchFolder();
    tests(async (data) => {
      const path = pathOf(`${uniqueName()}.parquet`);
      await writeData(path, data);
      return scanData(path);
    }, "DuckDB");
  });
  describeClickHouse(
    `${name}, in ClickHouse`,
    () =>
      tests(
        async (data) => scanData({ clickhouse: coordinator, table: await upload(data) }),
        "ClickHouse",
      ),
  );
}

const ONE_WAY = [
  "iid",
  "CR0",
  "CR1",
  "CR2",
  "CR3",
  "jackknife",
  "LCOC",
  "LCOC-centered",
  "calibrated",
];

/**
 * Rows have no positions on a server, and levels are met in another order. With two ways, only a
 * fit in memory has the calibrated test to recommend.
 */
const comparable = ({ code, message, caveat = message }) =>
  code === "undefined-variance"
    ? code
    : `${code}: ${code === "negative-variance" ? caveat : message.split(" Choose from")[0]}`;

/** The same model gives the same fit, or the same refusal, in an engine and in memory. */
export async function assertSameFit(data, scan, specify, tolerance = 1e-7) {
  let expected;
  try {
    expected = specify(lm(data)).fit();
  } catch (error) {
    if (error.name !== "LeaveoutError") throw error;
    await assert.rejects(async () => await specify(lm(scan)).collect(), { code: error.code });
    return;
  }
  const fit = await specify(lm(scan)).collect();
  assert.deepEqual(fit.terms, expected.terms);
  assert.deepEqual(fit.notes.map(comparable), expected.notes.map(comparable));
  const [glance, wanted] = [fit.glance(), expected.glance()];
  for (const key of ["n", "clusters", "parameters", "estimator"]) {
    assert.equal(glance[key], wanted[key], key);
  }
  const hasNote = (wantedCode) => expected.notes.some(({ code }) => code === wantedCode);
  // A constant outcome has no R², and where nothing is absorbed there is no within R².
  const r2 = hasNote("perfect-fit") && Number.isNaN(wanted.r2) ? EXPECT_NAN : onScale(wanted.r2, 1);
  assertClose(glance.r2, r2, tolerance, "r2");
  const withinR2 = Number.isNaN(wanted.withinR2) ? EXPECT_NAN : onScale(wanted.withinR2, 1);
  assertClose(glance.withinR2, withinR2, tolerance, "withinR2");
  if (hasNote("perfect-fit")) return fit;

  assertClose(glance.rmse, wanted.rmse, tolerance, "rmse");
  const isTwoWay = wanted.estimator === "CR1";
  const usual = Object.fromEntries(
    fit.terms.map((
      term,
      j,
    ) => [
      term,
      Math.sqrt(Math.abs(expected.vcov(isTwoWay ? "CR0" : "iid").get(j, j))) + 1e-3 * isTwoWay,
    ]),
  );
  for (const name of isTwoWay ? ["CR0", "CR1"] : ONE_WAY) {
    const rows = fit.tidy(name), variances = fit.vcov(name), wantedVariances = expected.vcov(name);
    expected.tidy(name).forEach(({ term, estimate, df, p }, j) => {
      const close = (got, value, what) =>
        assertClose(got, value, tolerance, `${term} ${name} ${what}`);
      // Each is judged beside the usual standard error, so that a zero may be rounding.
      close(rows[j].estimate, onScale(estimate, usual[term]), "estimate");
      fit.terms.forEach((other, k) => {
        const value = wantedVariances.get(j, k), scale = usual[term] * usual[other];
        const isUndefined = hasNote("undefined-variance") && Number.isNaN(value);
        close(variances.get(j, k), isUndefined ? EXPECT_NAN : onScale(value, scale), "variance");
      });
      if (Number.isNaN(p)) return close(rows[j].p, EXPECT_NAN, "p");
      close(rows[j].df, onScale(df, 1), "df");
      // In logs, since the relative error of a small p grows with t².
      assertClose(
        Math.log(rows[j].p),
        onScale(Math.log(p), 1),
        10 * tolerance,
        `${term} ${name} p`,
      );
    });
  }
  return fit;
}

/** Given 6 million rows, in which `x` counts from 0, `rare` is 1 in 40%, and `id` is long. */
export async function assertSummarizesMany(scan) {
  const summary = await scan.summary("x", "rare"), [x, rare] = summary, n = 6e6;
  assertClose([x.n, x.mean, x.sd], [n, (n - 1) / 2, Math.sqrt(n * (n + 1) / 12)], 1e-9);
  assertClose([x.median, rare.median], [n / 2, 0], 0.01);
  assert.ok(x.isMedianApproximate);
  assert.match(summary.toString(), /~0\b.*approximate/s);
  await assert.rejects(scan.summary("rare", { by: "x" }), refusal("too-large", /1,000 levels/));
  const levels = (await scan.summary("rare", { by: "id" })).map(({ level }) => level);
  assert.deepEqual(levels, ["9007199254740992", "9007199254740993"]);
}
