/** Every definition, written out with n × n matrices and literal refits. */

import { EigenvalueDecomposition, Matrix } from "../../lib/numeric/ml_matrix.ts";
import { lm } from "../../mod.ts";

export const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const times = (matrix, vector) => matrix.mmul(Matrix.columnVector(vector)).to1DArray();
export const pick = (values, rows) => rows.map((i) => values[i]);
export const groupsOf = (keys) => [...Map.groupBy(keys.keys(), (i) => keys[i]).values()];

export function residualOn(basis, column) {
  const rest = [...column];
  for (const q of [...basis, ...basis]) {
    const along = dot(q, rest);
    for (let i = 0; i < rest.length; i++) rest[i] -= along * q[i];
  }
  return rest;
}

/** Gram-Schmidt, which adds to `basis`. */
export function extend(basis, columns) {
  const all = [...basis];
  for (const column of columns) {
    const rest = residualOn(all, column), length = Math.sqrt(dot(rest, rest));
    if (length > 1e-9 * Math.sqrt(dot(column, column))) {
      all.push(rest.map((value) => value / length));
    }
  }
  return all;
}

/** The z of each reported column, which is NaN where the others explain that column. */
function weightsOf(effects, columns) {
  const base = extend([], effects);
  return columns.map((column, j) => {
    const rest = residualOn(extend(base, columns.filter((_, k) => k !== j)), column),
      square = dot(rest, rest);
    return rest.map((value) => square > 1e-18 * dot(column, column) ? value / square : NaN);
  });
}

export function pseudoPower(matrix, power) {
  const { realEigenvalues, eigenvectorMatrix: vectors } = new EigenvalueDecomposition(matrix, {
    assumeSymmetric: true,
  });
  const powers = realEigenvalues.map((value) => value > 1e-10 ? value ** power : 0);
  return vectors.clone().mulRowVector(powers).mmul(vectors.transpose());
}

export function slowFit(records, { x, effects = [], cluster, weights, y: outcome = "y" }) {
  const n = records.length, roots = records.map((row) => weights ? Math.sqrt(row[weights]) : 1);
  const scaled = (value) => records.map((row, i) => value(row) * roots[i]);
  const keys = (name) => records.map((row) => row[name]);
  const dummies = (name) =>
    [...new Set(keys(name))].map((level) => scaled((row) => +(row[name] === level)));
  const clusters = groupsOf(cluster ? keys(cluster) : [...records.keys()]), G = clusters.length;
  const isNested = (name) =>
    cluster && groupsOf(keys(name)).every((rows) => new Set(pick(keys(cluster), rows)).size === 1);

  const columns = [
    ...(effects.length ? [] : [roots]),
    ...x.map((name) => scaled((row) => row[name])),
  ];
  const allDummies = effects.flatMap(dummies),
    nested = extend([], effects.filter(isNested).flatMap(dummies));
  const everything = extend(nested, [...allDummies, ...columns]),
    p = everything.length - nested.length;
  const projection = (basis) =>
    basis.length ? new Matrix(basis).transpose().mmul(new Matrix(basis)) : Matrix.zeros(n, n);
  const H = projection(everything.slice(nested.length)),
    M = Matrix.eye(n).sub(projection(everything));

  const y = scaled((row) => row[outcome]), u = times(M, y), Z = weightsOf(allDummies, columns);
  const coef = Z.map((z) => dot(z, y));
  const block = (rows, power) =>
    pseudoPower(Matrix.eye(rows.length).sub(H.selection(rows, rows)), power);
  const adjusted = (z, power) => clusters.map((rows) => times(block(rows, power), pick(z, rows)));
  const scores = (v) => clusters.map((rows) => Z.map((z) => dot(pick(z, rows), pick(v, rows))));
  const cross = (a, b) => {
    const product = new Matrix(a).transpose().mmul(new Matrix(b));
    return product.clone().add(product.transpose()).div(2);
  };
  const squares = (a) => cross(a, a);

  /** β̂ − β̂₋g, by refitting. */
  let refits;
  const shifts = () =>
    refits ??= clusters.map((rows) => {
      const others = [...records.keys()].filter((i) => !rows.includes(i)),
        cut = (v) => pick(v, others);
      return weightsOf(allDummies.map(cut), columns.map(cut)).map((z, j) =>
        coef[j] - dot(z, cut(y))
      );
    });
  const mean = dot(roots, y) / dot(roots, roots), K = p + Math.min(1, nested.length);
  const variances = {
    "iid": () =>
      squares(new Matrix(Z).transpose().to2DArray()).mul(dot(u, u) / (n - everything.length)),
    "CR0": () => squares(scores(u)),
    "CR1": () => squares(scores(u)).mul(G / (G - 1) * (n - 1) / (n - K)),
    "CR2": () =>
      squares(
        new Matrix(Z.map((z) => adjusted(z, -0.5).map((v, g) => dot(v, pick(u, clusters[g])))))
          .transpose().to2DArray(),
      ),
    "CR3": () => squares(shifts()),
    "jackknife": () => squares(shifts()).mul((G - 1) / G),
    "LCOC": () => cross(scores(y), shifts()),
    "LCOC-centered": () => cross(scores(y.map((value, i) => value - mean * roots[i])), shifts()),
  };

  const blockDiagonal = (blockOf) => {
    const matrix = Matrix.zeros(n, n);
    clusters.forEach((rows, g) =>
      rows.forEach((i, a) => rows.forEach((j, b) => matrix.set(i, j, blockOf(g, a, b))))
    );
    return matrix;
  };
  const outer = (left, right) => blockDiagonal((g, a, b) => left[g][a] * right[g][b]);
  const sandwich = (matrix) => M.mmul(matrix).mmul(M);
  /** The C with estimate y′Cy. */
  const form = (estimator, j) => {
    const plain = clusters.map((rows) => pick(Z[j], rows));
    if (!estimator.startsWith("LCOC")) {
      const v = estimator === "CR0" ? plain : adjusted(Z[j], estimator === "CR2" ? -0.5 : -1);
      return sandwich(outer(v, v));
    }
    const centering = Matrix.eye(n).sub(
      projection(estimator === "LCOC" ? [] : extend([], [roots])),
    );
    const half = centering.mmul(outer(plain, adjusted(Z[j], -1))).mmul(M);
    return half.clone().add(half.transpose()).div(2);
  };
  const freedom = (estimator) =>
    Z.map((_, j) => form(estimator, j)).map((C) => C.trace() ** 2 / C.norm() ** 2);

  const variance = (estimator) => variances[estimator]().to2DArray();
  const residuals = u.map((value, i) => value / roots[i]);
  return {
    n,
    p,
    coef,
    residuals,
    H,
    M,
    Z,
    u,
    y,
    nested,
    clusters,
    variance,
    freedom,
    form,
    shifts,
    adjusted,
    blockDiagonal,
  };
}

/** leaveout's fit of the same model. */
export function modelOf(records, { x, effects = [], cluster, weights, y = "y" }) {
  let model = lm(records).y(y).x(...x).absorb(...effects);
  if (cluster) model = model.cluster(cluster);
  return weights ? model.weights(weights) : model;
}
