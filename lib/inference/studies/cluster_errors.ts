import { addScaled, dot } from "../../numeric/matrix/vectors.ts";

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

/** Errors R′u for standard normal u, given the rows of R. */
export function factoredErrors(triangle: readonly Float64Array[]): ClusterErrors {
  const combine = (multiples: ArrayLike<number>): Float64Array =>
    triangle.reduce(
      (out, row, i) => addScaled(out, row, multiples[i]),
      new Float64Array(triangle.length),
    );
  return {
    times: (vector) => combine(triangle.map((row) => dot(row, vector))),
    correlate: (values) => values.set(combine(values)),
  };
}

/** Ωv for a whole column, in `out`. */
export function covarianceTimes(
  errors: ErrorModel,
  starts: Int32Array,
  column: Float64Array,
  out: Float64Array,
): Float64Array {
  errors.clusters.forEach((cluster, g) =>
    out.set(cluster.times(column.subarray(starts[g], starts[g + 1])), starts[g])
  );
  return out;
}
