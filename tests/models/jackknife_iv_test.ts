import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Matrix } from "../../lib/numeric/ml_matrix.ts";
import { withRoutes } from "../../lib/plan.ts";
import { compare, lm, poisson } from "../../mod.ts";
import { assertClose, onCommonScale, refusal } from "../support/close.ts";
import { dataset } from "../support/datasets.ts";
import { seeded } from "../support/panels.ts";
import { pseudoPower } from "../support/slow_fit.ts";

const REPS = Number(Deno.env.get("PLACEBO_REPS") ?? 30);
const codes = (fit) => fit.notes.map(({ code }) => code);

/** Judges sit in courts, and a defendant has two cases. Jail has no effect on `y`. */
function cases(seed, { rows = 120, judges = 8, courts = 2, strength = 1, noise = 0.5 } = {}) {
  const { normal, below, uniform } = seeded(seed);
  const draws = (length) => Array.from({ length }, normal);
  const leniency = draws(judges), own = draws(rows / 2);
  return Array.from({ length: rows }, (_, i) => {
    const judge = below(judges), defendant = i >> 1, age = normal(), z = normal();
    const error = (own[defendant] + normal()) / Math.SQRT2;
    const jail = strength * (leniency[judge] + z / 2) + error + noise * normal();
    const rest = { court: judge % courts, month: below(3), w: 0.5 + uniform() };
    return { judge, defendant, age, z, jail, y: age + error, ...rest };
  });
}

/** By the definition, with n × n matrices. */
function dense(rows, others, instruments, cluster, weighted) {
  const column = (value) => rows.map((row) => value(row) * Math.sqrt(weighted ? row.w : 1));
  const columnsOf = (name) =>
    ["age", "z"].includes(name)
      ? [column((row) => row[name])]
      : [...new Set(rows.map((row) => row[name]))].map((k) => column((row) => +(row[name] === k)));
  const groups = [...Map.groupBy(rows.keys(), (i) => cluster ? rows[i][cluster] : i).values()];
  const [[M0, B0], [M1, B1]] = [others, [...others, ...instruments]].map((names) => {
    const X = new Matrix(names.flatMap(columnsOf)).transpose(), n = rows.length;
    const M = Matrix.eye(n).sub(X.mmul(pseudoPower(X.transpose().mmul(X), -1)).mmul(X.transpose()));
    const B = Matrix.zeros(n, n);
    for (const g of groups) {
      const block = pseudoPower(M.selection(g, g), -1);
      g.forEach((i, a) => g.forEach((j, b) => B.set(i, j, block.get(a, b))));
    }
    return [M, B];
  });
  const A = B0.mmul(M0).sub(B1.mmul(M1));
  const [x, y] = ["jail", "y"].map((name) => Matrix.columnVector(column((row) => row[name])));
  const predicted = A.mmul(x), estimate = predicted.dot(y) / predicted.dot(x);
  const e = M0.mmul(Matrix.sub(y, Matrix.mul(x, estimate)));
  const terms = Matrix.mul(predicted, e).add(M1.mmul(x).mul(A.transpose().mmul(e))).to1DArray();
  const squares = groups.reduce((sum, g) => sum + g.reduce((s, i) => s + terms[i], 0) ** 2, 0);
  const G = groups.length;
  return [estimate, Math.sqrt(G / (G - 1) * squares) / Math.abs(predicted.dot(x)), G - 1];
}

const numbers = (fit) => fit.tidy().flatMap(({ estimate, se, df }) => [estimate, se, df]);
const records = cases(1);
const judged = (data) =>
  lm(data, "y ~ age | court + month | jail ~ factor(judge)").cluster("defendant").jackknifeIv();

describe("jackknife IV", () => {
  it("matches values from its dense definition on real panels", async () => {
    const cigar = lm(await dataset("cigar.csv"), "log(sales) ~ log(ndi) | state + year")
      .iv("log(price) ~ log(pimin):factor(year)").cluster("state");
    assertClose(numbers(cigar.jackknifeIv().fit()), [4.1748591505468, 16.367477774021, 45], 1e-7);
    const counties = lm(await dataset("counties.csv"), "log(crmrte) ~ log(density) | year")
      .iv("log(prbarr) ~ factor(county)");
    assertClose(
      numbers(counties.jackknifeIv().fit()),
      [-0.45893802119444, 0.09449401823948, 629],
      1e-8,
    );
  });

  it("follows its definition with weights, nested and crossed effects, and any instruments", () => {
    for (
      const [effects, cluster] of [[[], ""], [["court", "month"], "defendant"], [
        ["defendant"],
        "defendant",
      ]]
    ) {
      for (const instruments of [["judge"], ["judge", "z"], ["z"]]) {
        const typed = instruments.join(" + ").replace("judge", "factor(judge)");
        const model = lm(records, `y ~ age | jail ~ ${typed}`).absorb(...effects).jackknifeIv();
        const fit = (cluster ? model.cluster(cluster).weights("w") : model).fit();
        const expected = dense(records, ["age", "one", ...effects], instruments, cluster, cluster);
        assertClose(numbers(fit), expected, 1e-7, `${effects} ${typed}`);
      }
    }
  });

  it("reports the instrumented term alone, under CR1 alone, and shows like any fit", () => {
    const fit = judged(records).fit(), twoStage = lm(records, "y ~ age | jail ~ z").fit();
    assert.deepEqual([fit.terms, fit.glance().estimator], [["jail"], "CR1"]);
    assert.match(String(fit), /by jackknife IV[^]*Instruments: judge/);
    assert.match(String(compare([twoStage, fit])), /2SLS +Jackknife IV/);
    assert.ok(
      JSON.stringify(fit.coefPlot().spec).includes(String(fit.tidy()[0].upper).slice(0, 6)),
    );
    assertClose(fit.test("2 * jail = 0").p, fit.tidy()[0].p, 1e-12);
    assertClose(fit.predict(records), onCommonScale(fit.fitted()), 1e-9);
    assertClose(
      fit.residuals(),
      onCommonScale(records.map(({ y }, i) => y - fit.fitted()[i])),
      1e-9,
    );
    const mean = records.reduce((sum, { y }) => sum + y, 0) / records.length;
    const squares = (values) => values.reduce((sum, value) => sum + value ** 2, 0);
    const total = squares(records.map(({ y }) => y - mean));
    assertClose(fit.glance().r2, 1 - squares(fit.residuals()) / total, 1e-9);
    for (const name of ["CR0", "CR2", "calibrated", "LCOC", "iid"]) {
      assert.throws(() => fit.se(name), /jackknife IV.*CR1/, name);
    }
    assert.throws(() => fit.test("age"), refusal("unknown-term", /instrumented term alone/));
  });

  it("has the effective F that two-stage least squares has under CR1", () => {
    const shown = (fit) => /([\d.]+)\s+for\s+jail/.exec(String(fit))[1];
    const plain = lm(records, "y ~ age | court + month | jail ~ factor(judge)").cluster(
      "defendant",
    );
    assert.equal(shown(judged(records).fit()), shown(plain.vcov("CR1").fit()));
  });

  it("drops a judge who is seen in one cluster, and names a cluster that an instrument needs", () => {
    const fit = judged(records.map((row) => row.defendant === 3 ? { ...row, judge: 99 } : row))
      .fit();
    assertClose(numbers(fit), numbers(judged(records).where("defendant != 3").fit()), 1e-9);
    assert.match(fit.notes[0].message, /2 rows .*"judge".*one cluster/);
    assert.throws(
      () => judged(records).iv("jail ~ factor(judge) + I(z * (defendant == 7))").fit(),
      refusal("instrument-in-one-cluster", /"7"/),
    );
    assert.throws(
      () => judged(records).cluster("judge").fit(),
      refusal("instrument-in-one-cluster"),
    );
  });

  it("says when the outcome's level moves it", () => {
    const isNoted = (y) => codes(judged(records).y(y).fit()).includes("outcome-level");
    assert.deepEqual(["y", "I(y + 1e5)"].map(isNoted), [false, true]);
  });

  it("refuses what it has no theory for", () => {
    for (
      const [model, code] of [
        [lm(records, "y ~ jail").jackknifeIv(), "needs-instruments"],
        [judged(records).iv("jail + z ~ factor(judge)"), "needs-one-instrumented"],
        [judged(records).cluster("defendant", "month"), "needs-one-way"],
        [judged(records).iv("jail ~ factor(court)"), "collinear-instrument"],
        [judged(records).iv("court ~ factor(judge)"), "collinear-instrument"],
        [poisson(records, "w ~ 1 | jail ~ z").jackknifeIv(), "needs-least-squares"],
      ]
    ) assert.throws(() => model.fit(), refusal(code), code);
    const byFolds = () => withRoutes({ inverse: "none" }, () => judged(records).fit());
    assert.throws(byFolds, refusal("too-many-levels", /two-stage/));
    assert.throws(() => judged(records).fit().andersonRubin(), /jackknifeIv/);
  });

  it("holds no column for each judge", () => {
    const many = cases(2, { rows: 60_000, judges: 10_500, courts: 20 });
    const model = lm(many, "y ~ age | jail ~ factor(judge)");
    assert.throws(() => model.fit(), refusal("too-large", /jackknifeIv/));
    const [{ estimate, se }] = model.jackknifeIv().fit().tidy();
    assert.ok(Math.abs(estimate) < 3 * se && se < 0.01);
  });

  /** Rejections of the true null with 100 judges and 2,000 cases, and how often it is called weak. */
  function simulated(strength, noise) {
    const counts = [0, 0, 0];
    for (let seed = 0; seed < REPS; seed++) {
      const data = cases(100 + seed, { rows: 2000, judges: 100, courts: 5, strength, noise });
      const model = lm(data, "y ~ age | court | jail ~ factor(judge)").cluster("defendant");
      const fit = model.jackknifeIv().fit();
      counts[0] += fit.tidy()[0].p < 0.05;
      counts[1] += model.fit().tidy("CR1")[0].p < 0.05;
      counts[2] += codes(fit).includes("weak-instruments");
    }
    const [size, twoStage, weak] = counts.map((count) => count / REPS);
    console.log({ strength, noise, size, twoStage, weak });
    return { size, twoStage, weak };
  }

  it("keeps its size where two-stage least squares does not", () => {
    for (const [strength, noise] of [[0.4, 0.5], [0.2, 0.5], [0, 2]]) {
      const { size, twoStage, weak } = simulated(strength, noise);
      assert.ok(size < 0.05 + 3 * Math.sqrt(0.05 * 0.95 / REPS) && twoStage > 0.5);
      assert.ok(strength < 0.4 || weak < 0.1);
    }
  });

  it("warns where it fails too: with useless instruments and a very endogenous term", () => {
    assert.ok(simulated(0, 0.5).weak > 0.95);
  });

  it("is advised by the warning on many weak instruments, and not on a few", () => {
    const advice = (instruments) =>
      lm(cases(3, { strength: 0 }), `y ~ age | jail ~ ${instruments}`).fit().notes
        .find(({ code }) => code === "weak-instruments").message;
    assert.match(advice("factor(judge)"), /\.jackknifeIv\(\)/);
    assert.doesNotMatch(advice("z"), /jackknife/);
  });
});
