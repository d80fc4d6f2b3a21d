/** Covariances for a cluster's errors, which are independent between clusters. */

import { badArgument, LeaveoutError } from "../../common/messages.ts";
import { checkOptions, isRecord } from "../../common/options.ts";
import { shown } from "../../common/phrases.ts";
import type { Dataset, Row } from "../../data/column.ts";
import { checkedCholesky } from "../../numeric/cholesky.ts";
import { Dense } from "../../numeric/dense.ts";
import { addScaled, dot, scale, sum } from "../../numeric/vectors.ts";
import { sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import type { Sample } from "../../projection/sample/sample.ts";
import type { ClusterNamer } from "../tests.ts";

/**
 * The errors to assume. The named kinds have the fit's residual variance, and a function is given a
 * cluster's rows in input order. With weights they describe each error times the root of its
 * weight.
 */
export type Errors =
  | "independent"
  | {
    /** The correlation of any two rows in a cluster. */
    equicorrelated: number;
  }
  | {
    /** The correlation of rows one unit apart. */
    ar1: number;
    /** The numeric column that holds the time. */
    along: string;
  }
  | ((rows: Row[]) => CovarianceMatrix);

/** One cluster's errors, with covariance Ω_g. */
export interface ClusterErrors {
  /** Ω_g v, in a new array. */
  times(vector: Float64Array): Float64Array;
  /** Turns independent standard normals into errors, in place. */
  correlate(values: Float64Array): void;
}

export interface ErrorModel {
  readonly description: string;
  /** One for each cluster, over its rows in the sample's order. */
  readonly clusters: readonly ClusterErrors[];
}

/** A square matrix: an array of rows, or an ml-matrix `Matrix`. */
export type CovarianceMatrix = ArrayLike<ArrayLike<number>> | {
  /** Its rows. */
  to2DArray(): number[][];
};

const KINDS = '"independent", { equicorrelated: 0.3 }, { ar1: 0.8, along: "year" } or a function ' +
  "from a cluster's rows to their covariance matrix";

/** The errors that a user asks for, checked against the sample. */
export function errorModel(
  errors: Errors,
  { order, starts }: Sample,
  variance: number,
  data: Dataset,
  name: ClusterNamer,
): ErrorModel {
  const groups = Array.from(starts.subarray(1), (end, g) => order.subarray(starts[g], end));
  const alike = (description: string, correlation: number): ErrorModel => {
    const same = equicorrelated(correlation, variance);
    return { description, clusters: groups.map(() => same) };
  };
  if (errors === "independent") return alike(errors, 0);
  if (typeof errors === "function") {
    const clusters = groups.map((rows, g) => givenErrors(errors, rows, data, () => name([g])));
    return { description: "user-defined", clusters };
  }
  if (!isRecord(errors) || !("equicorrelated" in errors || "ar1" in errors)) {
    throw badArgument(`errors must be ${KINDS}, but it is ${shown(errors)}.`);
  }
  if ("equicorrelated" in errors) {
    checkOptions(errors, "equicorrelated errors", ["equicorrelated"]);
    const rho = errors.equicorrelated;
    const largest = groups.reduce((most, { length }) => Math.max(most, length), 2);
    const why = largest > 2 ? ` for a cluster of ${largest} rows` : "";
    checkCorrelation(rho, -1 / (largest - 1), why);
    return alike(`equicorrelated (ρ = ${rho})`, rho);
  }
  checkOptions(errors, "AR(1) errors", ["ar1", "along"]);
  checkCorrelation(errors.ar1, -1);
  const { ar1, along } = errors;
  const column = typeof along === "string" ? data.column(along, "order the errors by") : undefined;
  if (column?.type !== "number") {
    const usage = 'AR(1) errors go along a column of numbers, as in along: "year"';
    throw badArgument(`${usage}, but this is ${shown(along)}.`);
  }
  const clusters = groups.map((rows, g) => {
    const time = (i: number): number => column.values[rows[i]];
    const byTime = [...rows.keys()].sort((a, b) => time(a) - time(b));
    const where = (): string => `"${along}" in ${name([g])}`;
    const links = byTime.map((row, i) => i && link(ar1, time(row) - time(byTime[i - 1]), where));
    return autoregressive(byTime, links, variance);
  });
  return { description: `AR(1) (ρ = ${ar1}, along ${along})`, clusters };
}

function checkCorrelation(value: number, least: number, why: string = ""): void {
  if (typeof value === "number" && value > least && value < 1) return;
  const range = `strictly between ${Number(least.toPrecision(3))} and 1${why}`;
  throw badArgument(`The correlation must lie ${range}, but it is ${shown(value)}.`);
}

/** Ω has the eigenvalue 1 + (n_g − 1)ρ on the constant, and 1 − ρ elsewhere. */
function equicorrelated(correlation: number, variance: number): ClusterErrors {
  const power = (values: Float64Array, exponent: number): Float64Array => {
    const mean = sum(values) / values.length, rest = (variance * (1 - correlation)) ** exponent;
    const constant = (variance * (1 + (values.length - 1) * correlation)) ** exponent;
    for (let i = 0; i < values.length; i++) values[i] = rest * (values[i] - mean) + constant * mean;
    return values;
  };
  return {
    times: (vector) => power(vector.slice(), 1),
    correlate: (values) => void power(values, 0.5),
  };
}

/** `order` lists the rows by time, and `links` holds each one's correlation with the one before. */
function autoregressive(order: number[], links: number[], variance: number): ClusterErrors {
  return {
    times(vector: Float64Array): Float64Array {
      const out = new Float64Array(vector.length);
      for (let i = 0, past = 0; i < order.length; i++) {
        out[order[i]] = past = vector[order[i]] + links[i] * past;
      }
      for (let i = order.length - 1, future = 0; i > 0; i--) {
        out[order[i - 1]] += future = links[i] * (vector[order[i]] + future);
      }
      return scale(out, variance);
    },
    correlate(values: Float64Array): void {
      for (let i = 0, past = 0; i < order.length; i++) {
        const fresh = Math.sqrt(variance * (1 - links[i] ** 2)) * values[order[i]];
        values[order[i]] = past = fresh + links[i] * past;
      }
    },
  };
}

/** The correlation of rows `gap` apart in time. */
function link(correlation: number, gap: number, where: () => string): number {
  if (gap === 0) {
    throw new LeaveoutError(
      "not-positive-definite",
      `Two rows have the same ${where()}, so AR(1) errors are not positive definite. Use a ` +
        "column that tells a cluster's rows apart, or your own function.",
    );
  }
  if (!Number.isFinite(gap)) {
    throw badArgument(`A row has no ${where()}. Leave such rows out with .where().`);
  }
  if (correlation >= 0 || Number.isInteger(gap)) return correlation ** gap;
  throw badArgument(`A negative correlation needs whole steps of ${where()}, but one is ${gap}.`);
}

/** Errors R′u for standard normal u, given the rows of R. */
export function factoredErrors(triangle: readonly Float64Array[]): ClusterErrors {
  const combine = (multiples: ArrayLike<number>): Float64Array => {
    const out = new Float64Array(triangle.length);
    triangle.forEach((row, i) => addScaled(out, row, multiples[i]));
    return out;
  };
  return {
    times: (vector) => combine(triangle.map((row) => dot(row, vector))),
    correlate: (values) => values.set(combine(values)),
  };
}

/** Ωv for a whole column. */
export function covarianceTimes(
  errors: ErrorModel,
  starts: Int32Array,
  v: Float64Array,
): Float64Array {
  const out = sharedFloats(v.length);
  errors.clusters.forEach(({ times }, g) =>
    out.set(times(v.subarray(starts[g], starts[g + 1])), starts[g])
  );
  return out;
}

/** The errors of the cluster with these input rows, from the user's function. */
function givenErrors(
  covariance: (rows: Row[]) => CovarianceMatrix,
  rows: Int32Array,
  data: Dataset,
  cluster: () => string,
): ClusterErrors {
  const size = rows.length, inInputOrder = [...rows.keys()].sort((a, b) => rows[a] - rows[b]);
  const given = covariance(inInputOrder.map((i) => data.row(rows[i])));
  const matrix = isRecord(given) && "to2DArray" in given ? given.to2DArray() : given;
  if (matrix?.length !== size || Array.from(matrix).some((row) => row?.length !== size)) {
    throw badArgument(
      `The errors function must give a ${size} × ${size} matrix for ${cluster()}, one row for each of its rows.`,
    );
  }
  return withWorkspace(() => {
    const ordered = Dense.empty(size, size);
    inInputOrder.forEach((row, i) =>
      inInputOrder.forEach((column, j) => {
        const entry = matrix[i][j], gap = Math.abs(entry - matrix[j][i]);
        const allowed = 1e-10 * Math.sqrt(Math.abs(matrix[i][i] * matrix[j][j]));
        if (!Number.isFinite(entry) || gap > allowed) {
          throw badArgument(
            `The covariance for ${cluster()} must be finite and symmetric, but entry [${i}][${j}] ` +
              `is ${entry} and entry [${j}][${i}] is ${matrix[j][i]}.`,
          );
        }
        ordered.set(row, column, entry);
      })
    );
    const triangle = checkedCholesky(ordered);
    if (triangle) return factoredErrors(triangle.toRows().map((row, i) => row.fill(0, 0, i)));
    throw new LeaveoutError(
      "not-positive-definite",
      `The covariance for ${cluster()} is not positive definite. Check its variances and correlations.`,
    );
  });
}
