import { LeaveoutError } from "../../common/leaveout_error.ts";
import { badArgument, checkOptions, checkWhole } from "../../common/options.ts";
import { counted, INTERCEPT, shown, withCommas } from "../../common/phrases.ts";
import { binscatterPlot } from "../../display/charts/binscatter_plot.ts";
import type { Chart } from "../../display/charts/chart.ts";
import { LIMITS } from "../../formula/parse/limits.ts";
import { fitBins } from "../../models/binned.ts";
import { explained } from "../../models/ols.ts";
import type { Estimation } from "../estimation/estimation.ts";
import type { InMemory } from "../estimation/findings.ts";

const USUAL_BINS = 20, MOST_BINS = 500;

/** The weighted mean of the fitted values, which is the outcome's unless there is no constant. */
function meanFitted({ model }: InMemory): number {
  const { order, rootWeights } = model.projection.sample;
  let sum = 0, total = 0;
  for (let i = 0; i < order.length; i++) {
    const weight = (rootWeights?.[i] ?? 1) ** 2;
    sum += weight * model.residual(i);
    total += weight;
  }
  return model.outcomeMean - sum / total;
}

export function binscatter(
  estimation: Estimation,
  term: string,
  options: { bins?: number } = {},
): Chart {
  checkOptions(options, "binscatter", ["bins"]);
  const { bins = USUAL_BINS } = options,
    { linearized: { approximates, n }, findings: { outline, stages } } = estimation;
  checkWhole("bins", bins, 2, MOST_BINS);
  if (approximates) {
    throw new LeaveoutError(
      "needs-least-squares",
      `A binned scatter has no theory under ${approximates}. Draw it for ` +
        (stages ? "reducedForm() or firstStage()." : "a fit by lm()."),
    );
  }
  const memory = estimation.inMemory("A binned scatter"),
    { design, model: { projection } } = memory;
  const [slope] = estimation.term(term).values;
  const columns = projection.factorization.kept.map((j) => design.columns[j]).filter(({ name }) =>
    name !== INTERCEPT
  );
  const regressor = columns.find(({ name }) => name === term),
    controls = columns.filter((column) => column !== regressor);
  if (regressor === undefined) {
    throw badArgument(
      `Cannot bin ${shown(term)}: it is not a column that varies. Name a regressor.`,
    );
  }
  if (n * bins > LIMITS.cells) {
    throw new LeaveoutError(
      "too-large",
      `Rows times bins may be at most ${withCommas(LIMITS.cells)}. Use fewer bins.`,
    );
  }
  const found = fitBins(projection.sample, explained(design), regressor, controls, bins);
  if (found === undefined) {
    throw badArgument(
      `Cannot fit ${bins} bins of ${
        shown(term)
      }: the other regressors or the effects explain some of them. Use fewer bins.`,
    );
  }

  const center = found.reduce((sum, { share, x }) => sum + share * x, 0),
    level = meanFitted(memory);
  const onLine = (x: number): { x: number; y: number } => ({ x, y: level + slope * (x - center) });
  const held = [
    controls.length > 3 ? counted(controls.length, "regressor") : controls.map(({ name }) => name),
    outline.effects.map(({ name }) => `${name} effects`),
  ].flat();
  return binscatterPlot({
    outcome: outline.outcome,
    term,
    points: found.map(({ x, height, rows }) => ({ x, y: outline.outcomeMean + height, rows })),
    line: [onLine(found[0].x), onLine(found.at(-1)!.x)],
    remarks: held.length > 0 ? [`Held fixed: ${held.join(", ")}.`] : [],
  });
}
