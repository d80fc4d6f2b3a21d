import { runSimulation, type Simulation, type SimulationOptions } from "./results/simulation.ts";
import { drawPanel } from "../inference/studies/draw_panel.ts";
import {
  type ManyControlsDesign,
  manyControlsDesign,
} from "../inference/studies/many_controls_design.ts";
import { USUAL_SIMULATION_REPS } from "../inference/studies/monte_carlo.ts";
import { Random } from "../numeric/probability/random.ts";
import { repetitions } from "../inference/repetitions.ts";
import { badArgument, checkOptions } from "../common/options.ts";
import { shown } from "../common/phrases.ts";

/**
 * The paper's Monte Carlo study of LZ, CR2, BM, LCOC and HRK, with 5% tests. The seed draws the
 * regressors once, and then the errors of each repetition, of which there are 1,000 by default.
 *
 * @example
 * ```ts
 * import { manyControlsDesign, simulate } from "../../mod.ts";
 *
 * const { rows } = await simulate(manyControlsDesign(), { reps: 200, seed: 1 });
 * rows.find((row) => row.estimator === "LZ")?.relativeBias; // about -0.27
 * ```
 */
export async function simulate(
  design: ManyControlsDesign,
  options: SimulationOptions = {},
): Promise<Simulation> {
  if (typeof design !== "object" || design === null || !("units" in design)) {
    throw badArgument(
      `simulate takes a manyControlsDesign(), but this is ${shown(design)}. For your own data, ` +
        "call fit.simulate(term).",
    );
  }
  checkOptions(options, "simulate", ["reps", "seed", "estimators"]);
  const { reps, seed } = repetitions(options, USUAL_SIMULATION_REPS), random = new Random(seed);
  const nameClusters = (units: readonly number[]): string =>
    `unit ${units.map((g) => g + 1).join(", ")}`;
  const panel = drawPanel(manyControlsDesign(design), random);
  return await runSimulation({
    ...panel,
    estimators: options.estimators,
    reps,
    seed,
    random,
    level: 0.95,
    nameClusters,
  });
}
