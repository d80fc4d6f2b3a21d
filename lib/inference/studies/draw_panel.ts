import type { Source } from "../../projection/least_squares/prepare_columns.ts";
import { ols } from "../../models/ols.ts";
import { arrangeSample } from "../../projection/sample/sample.ts";
import { Variances } from "../../variance/variances.ts";
import { addScaled } from "../../numeric/matrix/vectors.ts";
import { type ClusterErrors, type ErrorModel, factoredErrors } from "./cluster_errors.ts";
import type { Estimates } from "../tests/coefficients.ts";
import type { ManyControlsDesign } from "./many_controls_design.ts";
import type { Random } from "../../numeric/probability/random.ts";

const SLOPE = 0.5, PERSISTENCE = 0.8, INNOVATION = 0.2;

/** The path of εₜ = 0.8εₜ₋₁|xₜ| that has the value `first` in period `start`, and none before. */
function echo(x: Float64Array, start: number, first: number): Float64Array {
  const path = new Float64Array(x.length);
  path[start] = first;
  for (let t = start + 1; t < x.length; t++) path[t] = PERSISTENCE * path[t - 1] * Math.abs(x[t]);
  return path;
}

function unitErrors(x: Float64Array, initialError: number): ClusterErrors {
  const shocks = factoredErrors(
    Array.from(x, (value, t) => echo(x, t, INNOVATION * Math.abs(value))),
  );
  const inherited = echo(x, 0, PERSISTENCE * initialError * Math.abs(x[0]));
  return {
    times: shocks.times,
    correlate(values: Float64Array): void {
      shocks.correlate(values);
      addScaled(values, inherited, 1);
    },
  };
}

/** Draws the regressors and their coefficients, and fits the outcome without its errors. */
export function drawPanel(
  design: ManyControlsDesign,
  random: Random,
): { estimate: Estimates; errors: ErrorModel } {
  const { units, periods, controls, constant, initialError } = design, n = units * periods;
  const source = (name: string, at: (row: number) => number): Source => ({
    name,
    write: (rows, out) => rows.forEach((row, i) => out[i] = at(row)),
  });
  const x = random.normals(new Float64Array(n)), mean = x.map((value) => SLOPE * value);
  const columns = [
    ...(constant ? [source("(Intercept)", () => 1)] : []),
    source("x", (row) => x[row]),
  ];
  for (let control = 0; control < controls; control++) {
    const w = random.normals(new Float64Array(n));
    for (let period = 0; period < periods; period++) {
      const coefficient = random.uniform() - 0.5;
      for (let row = period; row < n; row += periods) mean[row] += coefficient * w[row];
      columns.push(source("w", (row) => row % periods === period ? w[row] : 0));
    }
  }

  const rows = Int32Array.from(x.keys()),
    unit = { codes: rows.map((row) => Math.floor(row / periods)), count: units };
  const sample = arrangeSample(rows, [], [unit], undefined);
  const outcome = source("y", (row) => mean[row]);
  const { projection, linearized } = ols(sample, { outcome, columns, intercept: constant });
  const variances = new Variances(linearized, [projection.contrasts[constant ? 1 : 0]]);
  const clusters = Array.from(
    { length: units },
    (_, g) => unitErrors(x.subarray(g * periods, (g + 1) * periods), initialError),
  );
  return {
    estimate: { terms: ["x"], values: [SLOPE], variances },
    errors: { description: "autoregressive and heteroskedastic", clusters },
  };
}
