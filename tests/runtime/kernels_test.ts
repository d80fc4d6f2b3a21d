/** The kernels against plain loops and identities, at sizes on each side of every tile's edge. */

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { blockDiagonal } from "../../lib/numeric/block_diagonal.ts";
import { cholesky, solveCholesky } from "../../lib/numeric/cholesky.ts";
import { addProduct, addUpperProduct, Dense, product } from "../../lib/numeric/dense.ts";
import { symmetricEigen, symmetricEigenvalues } from "../../lib/numeric/eigen.ts";
import { invertSymmetric } from "../../lib/numeric/inverse.ts";
import { sparseTrace, sparseTraceUnder } from "../../lib/numeric/sparse.ts";
import { sharedFloats, withWorkspace } from "../../lib/numeric/workspace.ts";
import { seeded } from "../support/panels.ts";

const SIZES = [1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 12, 13, 20, 25, 41, 50, 70];
const { normal, below } = seeded(1);

function filled(rows, columns, entry = normal) {
  const matrix = Dense.empty(rows, columns);
  for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) matrix.set(i, j, entry(i, j));
  return matrix;
}

function times(a, b) {
  return filled(a.rows, b.columns, (i, j) => {
    let sum = 0;
    for (let k = 0; k < a.columns; k++) sum += a.get(i, k) * b.get(k, j);
    return sum;
  });
}

function gram(size, rank) {
  const factor = filled(size, rank);
  return times(factor, factor.transposed);
}

function assertNear(actual, expected, tolerance, isChecked = (_i, _j) => true) {
  for (let i = 0; i < expected.rows; i++) {
    for (let j = 0; j < expected.columns; j++) {
      const gap = Math.abs(actual.get(i, j) - expected.get(i, j));
      if (isChecked(i, j) && !(gap <= tolerance)) assert.fail(`${gap} at ${i}, ${j}`);
    }
  }
}

const each = (cases, check) => () => cases.forEach((one) => withWorkspace(() => check(one)));

describe("products", () => {
  const shapes = SIZES.flatMap((rows) => SIZES.map((columns) => [rows, columns, below(30)]));
  shapes.push([7, 600, 5], [530, 3, 3], [17, 70, 64], [17, 70, 65], [5, 5, 129], [10, 10, 601], [
    45,
    43,
    300,
  ], [1, 11, 1001]);

  it(
    "match a plain loop in every layout, and write nowhere else",
    each(shapes, ([m, n, k]) => {
      for (const a of [filled(m, k), filled(k, m).transposed]) {
        for (const b of [filled(k, n), filled(n, k).transposed]) {
          const plain = times(a, b), frame = filled(m + 1, n + 1, () => 1);
          assertNear(product(a, b), plain, 1e-12);
          addProduct(frame.part(0, 0, m, n), a, b, -2);
          const entry = (i, j) => i < m && j < n ? 1 - 2 * plain.get(i, j) : 1;
          assertNear(frame, filled(m + 1, n + 1, entry), 1e-12);
        }
      }
    }),
  );

  it(
    "give a symmetric result's upper triangle",
    each(shapes, ([size, _, depth]) => {
      for (const a of [filled(size, depth), filled(depth, size).transposed]) {
        const upper = addUpperProduct(Dense.zeros(size, size), a, a.transposed);
        assertNear(upper, times(a, a.transposed), 1e-11, (i, j) => i <= j);
      }
    }),
  );
});

describe("a positive definite matrix", () => {
  it(
    "is solved by its Cholesky factor",
    each([...SIZES, 101], (size) => {
      const a = gram(size, 2 * size + 3), factor = a.copy();
      cholesky(factor);
      for (const width of [1, 2, 5, 13, 30]) {
        const b = filled(size, width);
        assertNear(times(a, solveCholesky(factor, b.copy())), b, 1e-12);
      }
    }),
  );

  it(
    "has a generalized inverse when singular",
    each([[5, 3], [130, 130], [290, 200]], ([n, rank]) => {
      const a = rank < n ? gram(n, rank) : gram(n, 2 * n), matrix = sharedFloats(n * n);
      matrix.set(a.entries);
      assert.equal(invertSymmetric(matrix, new Float64Array(n).fill(1e-6)), rank);
      assertNear(product(product(a, Dense.from(matrix, n, n)), a), a, 1e-6);
    }),
  );
});

describe("sparse traces", () => {
  it(
    "match dense ones",
    each([[30, 5], [4, 16], [20, 37], [60, 70], [90, 130], [40, 400]], ([rows, width]) => {
      const lists = Array.from(
        { length: rows },
        () => [...new Set([0, 0, 0].map(() => below(width)))],
      );
      const starts = new Int32Array(rows + 1), columns = Int32Array.from(lists.flat());
      lists.forEach((list, g) => starts[g + 1] = starts[g] + list.length);
      const [a, b, c, d] = [0, 0, 0, 0].map(() => Float64Array.from(columns, normal));
      const dense = (values) =>
        filled(
          rows,
          width,
          (g, j) => lists[g].includes(j) ? values[starts[g] + lists[g].indexOf(j)] : 0,
        );
      const metric = gram(width, 2), pattern = { starts, columns, width };
      for (const factors of [[a, b, c, d], [a, b, a, b]]) {
        const trace = (between) => {
          const [p, q, r, s] = factors.map(dense);
          const whole = [between, r.transposed, s, between, p.transposed].reduce(
            (x, y) => product(x, y),
            q,
          );
          return whole.toRows().reduce((sum, row, i) => sum + row[i], 0);
        };
        assert.ok(Math.abs(sparseTrace(pattern, factors) - trace(Dense.identity(width))) < 1e-10);
        const whole = blockDiagonal(new Int32Array(width));
        whole.values.set(metric.entries);
        const under = sparseTraceUnder(pattern, factors, whole);
        assert.ok(Math.abs(under - trace(metric)) < 1e-9);
      }
    }),
  );
});

describe("eigenvalues", () => {
  const kinds = {
    "a random matrix": (n) => filled(n, n).mirror(),
    "a matrix of low rank": (n) => gram(n, 2),
    "zeros": (n) => Dense.zeros(n, n),
    "ones": (n) => filled(n, n, () => 1),
    "a projection": (n) => filled(n, n, (i, j) => +(i === j) - 1 / n),
    "close pairs": (n) =>
      filled(n, n, (i, j) => i === j ? Math.abs(i - (n >> 1)) : +(Math.abs(i - j) === 1)),
    "falling scales": (n) => filled(n, n, (i, j) => normal() * 1e-3 ** (i + j)).mirror(),
    "rising scales": (n) => filled(n, n, (i, j) => normal() * 1e-3 ** (2 * n - i - j)).mirror(),
    "huge entries": (n) => filled(n, n, () => normal() * 1e300).mirror(),
    "tiny entries": (n) => filled(n, n, () => normal() * 1e-300).mirror(),
  };
  for (const [kind, make] of Object.entries(kinds)) {
    it(
      `of ${kind} ascend, with orthonormal vectors that they scale`,
      each([0, ...SIZES], (n) => {
        const a = make(n), upper = filled(n, n, (i, j) => i <= j ? a.get(i, j) : NaN);
        const { values, vectors } = symmetricEigen(upper), norm = Math.max(...values.map(Math.abs));
        assert.ok(values.every((value, i) => i === 0 || value >= values[i - 1]));
        assertNear(times(vectors, vectors.transposed), Dense.identity(n), 2e-14);
        const scaled = filled(n, n, (i, j) => values[i] * vectors.get(i, j));
        assertNear(times(vectors, a), scaled, 2e-14 * norm);
        const alone = symmetricEigenvalues(upper);
        assert.ok(alone.length === n && alone.every((value, i) => value === values[i]));
      }),
    );
  }

  it(
    "of a large matrix converge where most are only rounding",
    each([1, 2, 3], () => {
      const a = filled(400, 150, () => below(1000) / 1000), square = product(a, a.transposed);
      const values = symmetricEigenvalues(square), small = product(a.transposed, a);
      [...Array(250).fill(0), ...symmetricEigenvalues(small)].forEach((known, i) =>
        assert.ok(Math.abs(values[i] - known) < 1e-13 * values[399])
      );
    }),
  );

  it(
    "of min(i, j) are the known ones",
    each([300], (n) => {
      symmetricEigenvalues(filled(n, n, (i, j) => 1 + Math.min(i, j))).forEach((value, i) => {
        const known = 0.25 / Math.sin((2 * (n - i) - 1) * Math.PI / (4 * n + 2)) ** 2;
        assert.ok(Math.abs(value / known - 1) < 1e-10);
      });
    }),
  );

  it(
    "are NaN if an entry is not finite",
    each([NaN, Infinity], (flaw) => {
      const a = filled(6, 6).mirror();
      a.set(1, 4, flaw);
      assert.ok(symmetricEigenvalues(a).every(Number.isNaN));
    }),
  );
});
