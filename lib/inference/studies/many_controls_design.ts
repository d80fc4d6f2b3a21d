import { LeaveoutError } from "../../common/leaveout_error.ts";
import { badArgument, checkOptions, checkWhole } from "../../common/options.ts";
import { shown, withCommas } from "../../common/phrases.ts";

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

const USUAL: ManyControlsDesign = {
  units: 50,
  periods: 20,
  controls: 9,
  constant: false,
  initialError: 0,
};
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
  if (typeof constant !== "boolean") {
    throw badArgument(`constant must be true or false, but it is ${shown(constant)}.`);
  }
  if (!Number.isFinite(initialError)) {
    throw badArgument(`initialError must be a number, but it is ${shown(initialError)}.`);
  }
  const entries = units * periods * (controls + 1) * periods;
  if (entries <= MOST_ENTRIES) return design;
  throw new LeaveoutError(
    "too-large",
    `This design needs ${withCommas(entries)} numbers, over the limit of ` +
      `${withCommas(MOST_ENTRIES)}. Use fewer units or periods.`,
  );
}
