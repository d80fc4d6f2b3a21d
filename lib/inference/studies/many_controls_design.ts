/** The design of Ng's Monte Carlo study: its options, and a draw of it. */

import { tooLarge } from "../../common/messages.ts";
import { checkOptions, checkValue, checkWhole } from "../../common/options.ts";
import { withCommas } from "../../common/phrases.ts";
import { ols, ONES } from "../../models/least_squares.ts";
import type { Random } from "../../numeric/random.ts";
import { addScaled, indices, split } from "../../numeric/vectors.ts";
import { type Source, sourceOf } from "../../projection/sample/partition.ts";
import { arrangeSample } from "../../projection/sample/sample.ts";
import { Variances } from "../../variance/variances.ts";
import type { ClusterNamer, Estimates } from "../tests.ts";
import { type ClusterErrors, type ErrorModel, factoredErrors } from "./error_models.ts";

/**
 * A panel with y = 0.5x + w′γₜ + ε and εₜ = (0.8εₜ₋₁ + 0.2uₜ)|xₜ|, where x, w and u are standard
 * normal and γₜ is uniform on [−0.5, 0.5].
 */
export interface ManyControlsDesign {
  /** The units, which are the clusters: 50 by default. */
  readonly units: number;
  /** The periods: 20 by default. */
  readonly periods: number;
  /** The controls, each with its own coefficient in every period: 9 by default. */
  readonly controls: number;
  /** Whether the regression has a constant: false by default. */
  readonly constant: boolean;
  /** ε₀: 0 by default. */
  readonly initialError: number;
}

const USUAL = { units: 50, periods: 20, controls: 9, constant: false, initialError: 0 };
const MOST_ENTRIES = 250_000_000;

/**
 * The design of the paper's Monte Carlo study, for `simulate`. By default it has 1,000 rows and 181
 * parameters.
 *
 * @example
 * ```ts
 * import { manyControlsDesign, simulate } from "../../../mod.ts";
 *
 * const study = await simulate(manyControlsDesign({ units: 30, periods: 5 }), { reps: 100 });
 * ```
 */
export function manyControlsDesign(options: Partial<ManyControlsDesign> = {}): ManyControlsDesign {
  checkOptions(options, "the design", Object.keys(USUAL));
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const design: ManyControlsDesign = Object.freeze({ ...USUAL, ...Object.fromEntries(given) });
  const { units, periods, controls, constant, initialError } = design;
  checkWhole("periods", periods, 1, 500);
  checkWhole("controls", controls, 0, Math.floor(5000 / periods));
  checkWhole("units", units, controls + 2, 1_000_000);
  checkValue(typeof constant === "boolean", "constant", "true or false", constant);
  checkValue(Number.isFinite(initialError), "initialError", "a number", initialError);
  const entries = units * periods * (controls + 1) * periods;
  if (entries <= MOST_ENTRIES) return design;
  const need = `${withCommas(entries)} numbers, over the limit of ${withCommas(MOST_ENTRIES)}`;
  throw tooLarge(`This design needs ${need}`, "Use fewer units or periods.");
}

type DrawnPanel = { estimate: Estimates; errors: ErrorModel };

const SLOPE = 0.5, PERSISTENCE = 0.8, INNOVATION = 0.2;

/** The path of εₜ = 0.8εₜ₋₁|xₜ| that has the value `first` in period `start`, and none before. */
function echo(x: Float64Array, start: number, first: number): Float64Array {
  const path = new Float64Array(x.length);
  path[start] = first;
  for (let t = start + 1; t < x.length; t++) path[t] = PERSISTENCE * path[t - 1] * Math.abs(x[t]);
  return path;
}

function unitErrors(x: Float64Array, initialError: number): ClusterErrors {
  const paths = Array.from(x, (value, t) => echo(x, t, INNOVATION * Math.abs(value)));
  const shocks = factoredErrors(paths);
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
export function drawPanel(design: ManyControlsDesign, random: Random): DrawnPanel {
  const { units, periods, controls, constant, initialError } = design, n = units * periods;
  const x = random.normals(new Float64Array(n)), mean = x.map((value) => SLOPE * value);
  const columns = [...constant ? [ONES] : [], sourceOf("x", x)];
  for (let control = 0; control < controls; control++) {
    const w = random.normals(new Float64Array(n));
    for (let period = 0; period < periods; period++) {
      const coefficient = random.uniform() - 0.5;
      for (let row = period; row < n; row += periods) mean[row] += coefficient * w[row];
      const write: Source["write"] = (rows, out) =>
        rows.forEach((row, i) => out[i] = row % periods === period ? w[row] : 0);
      columns.push({ name: "w", write });
    }
  }

  const rows = indices(n);
  const unit = { codes: rows.map((row) => Math.floor(row / periods)), count: units };
  const sample = arrangeSample(rows, [], [unit], undefined);
  const outcome = sourceOf("y", mean);
  const { projection, linearized } = ols(sample, { outcome, columns, intercept: constant });
  const variances = new Variances(linearized, [projection.contrasts[constant ? 1 : 0]]);
  const clusters = split(x, units).map((own) => unitErrors(own, initialError));
  const nameClusters: ClusterNamer = (some) => `unit ${some.map((g) => g + 1).join(", ")}`;
  return {
    estimate: { terms: ["x"], values: [SLOPE], variances, nameClusters },
    errors: { description: "autoregressive and heteroskedastic", clusters },
  };
}
