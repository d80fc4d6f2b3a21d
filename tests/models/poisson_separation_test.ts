import assert from "node:assert/strict";
import { test } from "node:test";
import { poisson } from "../../mod.ts";
import { Random } from "../../lib/numeric/random.ts";
import { assertClose, EXPECT_NAN, refusal } from "../support/close.ts";

/**
 * The separated rows of a design of whole numbers, exactly. A zero is not separated just when it
 * enters a vanishing sum of rows in which no zero has a negative multiple. Fourier-Motzkin
 * elimination finds all such sums.
 */
function bruteForce(y, matrix) {
  const mix = (a, p, b, q) => ({
    x: a.x.map((v, j) => p * v + q * b.x[j]),
    zeros: a.zeros | b.zeros,
  });
  let rows = matrix.map((x, i) => ({ x: x.map(BigInt), zeros: y[i] ? 0n : 1n << BigInt(i) }));
  const columns = [...matrix[0].keys()];
  for (const j of columns) {
    const pivot = rows.find(({ x, zeros }) => !zeros && x[j]), sign = pivot?.x[j] > 0 ? 1n : -1n;
    if (pivot) {
      rows = rows.map((r) => r.x[j] ? mix(r, sign * pivot.x[j], pivot, -sign * r.x[j]) : r);
    }
  }
  for (const j of columns) {
    const [above, below] = [rows.filter(({ x }) => x[j] > 0), rows.filter(({ x }) => x[j] < 0)];
    const sums = above.flatMap((a) => below.map((b) => mix(a, -b.x[j], b, a.x[j])));
    const all = [...rows.filter(({ x, zeros }) => zeros && !x[j]), ...sums];
    rows = all.filter(({ zeros }, i) =>
      !all.some((other, k) =>
        (other.zeros & zeros) === other.zeros && (other.zeros !== zeros || k < i)
      )
    );
  }
  return [...y.keys()].filter((i) => !y[i] && !rows.some(({ zeros }) => zeros >> BigInt(i) & 1n));
}

function withoutSingletons(rows, effects) {
  const kept = rows.filter((i) => effects.every((e) => rows.some((k) => k !== i && e[k] === e[i])));
  return kept.length === rows.length ? rows : withoutSingletons(kept, effects);
}

/** Small and full of zeros. Regressors mix columns that vanish on the positive outcomes. */
function hardCase(seed, slopes = false) {
  const random = new Random(seed), below = (count) => Math.floor(count * random.uniform());
  const n = 16 + below(24), column = (value) => Array.from({ length: n }, (_, i) => value(i));
  const share = 0.3 + 0.4 * random.uniform();
  const y = column((i) => i < 2 || random.uniform() < share ? 1 + below(9) : 0);
  const effects = Array.from({ length: below(4) || Number(slopes) }, () => 2 + below(6))
    .map((levels) => column(() => below(levels)));
  const xs = [];
  for (let left = 1 + below(4); left > 0; left--) {
    const least = -below(2), scale = below(4) ? 1 : 1000, isDense = below(3) === 0;
    const own = column((i) =>
      isDense || (!y[i] && !below(3)) ? (least + below(4)) * (below(2) ? 1 : scale) : 0
    );
    const parts = [...xs, ...effects].filter(() => !below(3));
    xs.push(column((i) => parts.reduce((sum, part) => sum + part[i], own[i])));
  }
  const t = column(() => below(5));
  const matrix = column((i) => [
    1,
    ...xs.map((x) => x[i]),
    ...effects.flatMap((e) => [...new Set(e)].map((level) => Number(e[i] === level))),
    ...slopes ? [...new Set(effects[0])].map((level) => effects[0][i] === level ? t[i] : 0) : [],
  ]);
  const named = (prefix, columns) => Object.fromEntries(columns.map((c, j) => [prefix + j, c]));
  const data = { y, t, z: column(() => below(7)), ...named("x", xs), ...named("e", effects) };
  matrix.forEach((row, i) => row.push(data.z[i]));
  const absorbed = effects.map((_, j) => slopes && j === 0 ? "e0[t]" : `e${j}`);
  return {
    data,
    effects,
    matrix,
    model: poisson(data).y("y").x("z", ...xs.map((_, j) => `x${j}`)).absorb(...absorbed),
  };
}

function checkAgainstBruteForce(seeds, slopes) {
  let withSeparation = 0, without = 0;
  for (let seed = 0; seed < seeds; seed++) {
    const { data: { y }, effects, matrix, model } = hardCase(seed, slopes);
    const separated = bruteForce(y, matrix);
    const rest = withoutSingletons([...y.keys()].filter((i) => !separated.includes(i)), effects);
    let fit;
    try {
      fit = model.fit();
    } catch (error) {
      assert.match(
        error.code ?? "",
        /^(no-rows|no-degrees-of-freedom|zero-outcome)$/,
        `seed ${seed}: ${error.stack}`,
      );
      assert.ok(rest.length <= matrix[0].length || rest.every((i) => !y[i]), `seed ${seed}`);
      continue;
    }
    assert.deepEqual(fit.rows, rest, `seed ${seed}`);
    separated.length > 0 ? withSeparation++ : without++;
  }
  assert.ok(withSeparation > seeds / 4 && without > seeds / 20, `${withSeparation} and ${without}`);
}

test("the rows dropped are those that exact elimination finds separated", () => {
  checkAgainstBruteForce(80, false);
});

test("so are those that absorbed slopes separate", () => checkAgainstBruteForce(30, true));

const noteOf = (fit) => fit.notes.find(({ code }) => code === "separated")?.message;
const y = [0, 0, 0, 0, 1, 3, 2, 5, 4, 1, 2, 6], z = [1, 4, 2, 3, 1, 2, 2, 5, 3, 1, 4, 4];
const padded = (...first) => y.map((_, i) => first[i] ?? 0);
const from = (first) => poisson({ y: y.slice(first), z: z.slice(first) }, "y ~ z").fit();

test("a separated regressor is named, has no estimate, and leaves the others as they would be", () => {
  const fit = poisson({ y, z, d: padded(1, 2) }, "y ~ z + d").fit();
  assert.deepEqual(fit.terms, ["(Intercept)", "z"]);
  assert.match(noteOf(fit), /^Dropped 2 separated rows.* "d" has no finite estimate\.$/);
  assert.ok(fit.notes.every(({ code }) => code !== "collinear"));
  assertClose(fit.vcov("CR1").to1DArray(), from(2).vcov("CR1").to1DArray(), 1e-8);
  const expected = [from(2).predict({ z: [2] }), EXPECT_NAN];
  assertClose(fit.predict({ z: [2, 2], d: [0, 1] }), expected, 1e-10);
});

test("when a combination separates, none of its regressors is reported", () => {
  const a = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8], b = a.map((value, i) => 2 * value + (i < 3));
  const fit = poisson({ y, z, a, b, copy: z.map((value) => 2 * value) }, "y ~ a + b + z + copy")
    .fit();
  assert.deepEqual(fit.terms, ["(Intercept)", "z"]);
  assert.match(noteOf(fit), /3 separated rows.* "a" and "b" have no finite estimate/);
  assert.match(fit.notes.find(({ code }) => code === "collinear").message, /1 column.*: "copy"\./);
  const rest = poisson({ y, z, a, b }, "y ~ a + z").where("b == 2 * a").fit();
  assertClose(fit.coef.z, rest.coef.z, 1e-10);
  const expected = [EXPECT_NAN, EXPECT_NAN, EXPECT_NAN, ...rest.fitted()];
  assertClose(fit.predict({ y, z, a, b, copy: z }), expected, 1e-10);
});

test("the sizes of a regressor do not hide separation, nor fake it", () => {
  const rowsWith = (d) => poisson({ y, z, d }, "y ~ z + d").fit().rows.length;
  assert.equal(rowsWith(padded(1e6, 1, 1e-8)), 9);
  assert.equal(rowsWith(padded(1e-30, 2e-30)), 10);
  assert.equal(rowsWith(padded(1, 2).map((value) => value + 1e9)), 10);
  assert.equal(rowsWith(padded(1, 2, -1e-6)), 12);
  assert.equal(rowsWith(padded(1, 2, -1e-11)), 12);
  assert.equal(rowsWith(padded(1, 2, 0, 0, 1e-6)), 12);
  // Means that underflow are not separation.
  assert.equal(rowsWith([1e5, 1e4, 3, 2, 3, 1, 2, 0, 1, 4, 2, 0]), 12);
});

test("effects separate together, where no level is all zero, and new singletons go", () => {
  // Two blocks of levels, joined only by zeros that all run from the first to the second.
  const block = (at, counts) => counts.map((y, i) => ({ y, a: at + i % 2, b: at + (i >> 1) % 2 }));
  const records = [
    ...block(0, [1, 2, 3, 4, 2, 0, 5, 1]),
    ...block(2, [3, 1, 0, 2, 6, 2, 1, 4]),
    { y: 0, a: 0, b: 2 },
    { y: 0, a: 1, b: 3 },
    { y: 0, a: 4, b: 3 },
    { y: 2, a: 4, b: 0 },
  ].map((record, i) => ({ ...record, x: Math.sin(i) }));
  const fit = poisson(records, "y ~ x | a + b").fit();
  assert.deepEqual(fit.rows, [...Array(16).keys()]);
  assert.deepEqual(fit.notes.slice(0, 2).map(({ code }) => code), ["separated", "singletons"]);
  assert.match(noteOf(fit), /^Dropped 3 separated rows[^"]*$/);
  // One zero that runs the other way ties the blocks together.
  assert.equal(
    poisson([...records, { y: 0, a: 2, b: 0, x: 1 }], "y ~ x | a + b").fit().rows.length,
    21,
  );
});

test("a factor's separated level is named, and so is a new base", () => {
  const fitWith = (levels, term = "f") => poisson({ y, f: [...levels] }, `y ~ ${term}`).fit();
  assert.match(noteOf(fitWith("cccaaaabbbbb")), /"f::c" has no finite estimate/);
  assert.match(noteOf(fitWith("aaabbbbccccc")), /"f::b" is now the base/);
  assertClose(fitWith("aaabbbbccccc").coef["f::c"], Math.log(18 / 5 / (6 / 4)), 1e-12);
  assert.throws(
    () => fitWith("aaabbbbccccc", "i(f, ref = 'a')"),
    refusal("unknown-level", /3 separated rows/),
  );
});

test("a fit whose only term is separated still shows", () => {
  const fit = poisson({ y, d: padded(1, 1), g: z.map((value) => value % 2) }, "y ~ d | g").fit();
  assert.deepEqual(fit.terms, []);
  assert.match(String(fit), /no\s+finite\s+estimate/);
});

test("a cell of sunab that is all zero is named, with the means that go without it", () => {
  const records = Array.from({ length: 60 }, (_, i) => {
    const unit = i % 12, year = Math.floor(i / 12), cohort = [2, 3, 99][unit % 3];
    return { unit, year, cohort, y: cohort === 2 && year > 2 ? 0 : 1 + i * i % 7 };
  });
  const fit = poisson(records, "y ~ sunab(cohort, year) | unit + year").cluster("unit").fit();
  assert.ok(fit.terms.includes("year::1") && !fit.terms.includes("year::2"));
  assert.match(
    noteOf(fit),
    /8 separated.* "year::2" have no finite estimate\. "year::1" averages only/,
  );
});

test("no mean of sunab is reported over a cohort whose period before treatment is all zero", () => {
  const records = Array.from({ length: 60 }, (_, i) => {
    const id = i % 12, t = 1 + Math.floor(i / 12), co = [2, 3, 9999][id % 3];
    return { id, t, co, y: co === 2 && t === 1 ? 0 : 1 + (id * 7 + t * t * 3 + id * t) % 6 };
  });
  for (const data of [records, records.filter(({ co, t }) => co !== 2 || t !== 5)]) {
    const fit = poisson(data, "y ~ sunab(co, t) | id + t").cluster("id").fit();
    assert.deepEqual(fit.terms, ["t::-2"]);
    assert.throws(() => fit.test("t::2 = 0"), refusal("unknown-term", /separated/));
  }
});

test("a separated term is called so, however many there are", () => {
  const rows = Array.from(
    { length: 270 },
    (_, i) => ({ f: 10 + Math.floor(i / 6), x: Math.sin(i), y: i < 60 ? 1 + i % 3 : 0 }),
  );
  const fit = poisson(rows, "y ~ x + factor(f)").fit(),
    separated = refusal("unknown-term", /separated/);
  assert.throws(() => fit.test("f::54 = 0"), separated);
  assert.throws(() => fit.combine("2 * f::54"), separated);
});
