/**
 * Cattaneo, Crump, Farrell and Feng's (2024) binned scatter: the bins are cut on the regressor
 * itself, and fitted together with the controls. Taking the controls out first would bend the picture.
 */

import { badArgument, LeaveoutError, tooLarge } from "../../common/messages.ts";
import { checkOptions, checkWhole } from "../../common/options.ts";
import { counted, INTERCEPT, namesOf, shown, withCommas } from "../../common/phrases.ts";
import { binscatterPlot } from "../../display/charts/binscatter_plot.ts";
import type { Chart } from "../../display/charts/chart.ts";
import type { DesignColumn } from "../../formula/design/model_frame.ts";
import { LIMITS } from "../../formula/parse/scanner.ts";
import { netOutcome, ONES, valuesOf, weightedMean } from "../../models/least_squares.ts";
import { addScaled } from "../../numeric/vectors.ts";
import { project } from "../../projection/projection.ts";
import type { Source, Sources } from "../../projection/sample/partition.ts";
import type { Sample } from "../../projection/sample/sample.ts";
import type { Estimation } from "../estimation/estimation.ts";

type Binning = { bins?: number };

const USUAL_BINS = 20, MOST_BINS = 500;

export function binscatter(estimation: Estimation, term: string, options: Binning = {}): Chart {
  checkOptions(options, "binscatter", ["bins"]);
  const { linearized: { method, n }, findings: { outline, stages } } = estimation;
  const { bins: most = USUAL_BINS } = options;
  checkWhole("bins", most, 2, MOST_BINS);
  if (method) {
    const mend = `Draw it for ${stages ? "reducedForm() or firstStage()" : "a fit by lm()"}.`;
    const fault = `A binned scatter has no theory under ${method}.`;
    throw new LeaveoutError("needs-least-squares", `${fault} ${mend}`);
  }
  const { design, model } = estimation.inMemory("A binned scatter");
  estimation.term(term);
  const { sample, factorization } = model.projection;
  const kept = factorization.kept.map((j) => design.columns[j]);
  const columns = kept.filter(({ name }) => name !== INTERCEPT);
  const regressor = columns.find(({ name }) => name === term);
  if (regressor === undefined) {
    throw badArgument(
      `Cannot bin ${shown(term)}: it is not a column that varies. Name a regressor.`,
    );
  }
  if (n * most > LIMITS.cells) {
    throw tooLarge(`Rows times bins may be at most ${withCommas(LIMITS.cells)}`, "Use fewer bins.");
  }
  const own = columns.filter((column) => isFunctionOf(column, regressor));
  const controls = columns.filter((column) => !own.includes(column));
  // The model's own function of the regressor.
  const curve = new Float64Array(n), x = valuesOf(regressor, sample.order);
  for (const column of own) {
    addScaled(curve, valuesOf(column, sample.order), model.coefficients[kept.indexOf(column)]);
  }

  const edges = upperEdges(x, most);
  const codes = Uint16Array.from(x, (value) => edges.findIndex((edge) => value <= edge));
  const heights = binHeights(sample, netOutcome(design), controls, codes, edges.length);
  if (heights === undefined) {
    const cause = "the other regressors or the effects explain some of them";
    throw badArgument(`Cannot fit ${most} bins of ${shown(term)}: ${cause}. Use fewer bins.`);
  }
  const bins = edges.map(() => ({ rows: 0, weight: 0, x: 0, curve: 0 }));
  codes.forEach((code, i) => {
    const bin = bins[code], weight = (sample.rootWeights?.[i] ?? 1) ** 2;
    bin.rows++;
    bin.weight += weight;
    bin.x += weight * x[i];
    bin.curve += weight * curve[i];
  });

  // The points average to the outcome and the line to the fitted values. Without a
  // constant, those two means differ.
  const pointLevel = model.outcomeMean - weightedMean(sample, (i) => heights[codes[i]]);
  const lineLevel = model.outcomeMean - weightedMean(sample, (i) => model.residual(i) + curve[i]);
  const means = bins.map(({ x, weight }) => x / weight);
  const points = bins.map(({ rows }, j) => ({ x: means[j], y: pointLevel + heights[j], rows }));
  const line = bins.map(({ weight, curve }, j) => ({ x: means[j], y: lineLevel + curve / weight }));
  const held = [
    controls.length > 3 ? counted(controls.length, "regressor") : namesOf(controls),
    outline.effects.map(({ name }) => `${name} effects`),
  ].flat();
  return binscatterPlot({
    outcome: outline.outcome,
    term,
    points,
    line: own.length > 1 ? line : [line[0], line.at(-1)!],
    remarks: held.length > 0 ? [`Held fixed: ${held.join(", ")}.`] : [],
  });
}

/** Whether a column follows from the regressor alone, as its square does, and so moves with it. */
function isFunctionOf(column: DesignColumn, regressor: DesignColumn): boolean {
  const [piece, ...others] = regressor.pieces ?? [];
  if (column === regressor) return true;
  if (piece === undefined || others.length > 0 || piece.level !== undefined) return false;
  const whole = JSON.stringify(column.pieces?.map(({ variable }) => variable.expression) ?? []);
  const rest = whole.replaceAll(JSON.stringify(piece.variable.expression), "");
  if (rest === whole || /"kind":"(lag|difference)"/.test(rest)) return false;
  if (!rest.includes('"kind":"column"')) return true;
  throw badArgument(
    `Cannot bin ${shown(regressor.name)} with ${shown(column.name)} held fixed, since that moves ` +
      "with it. Draw a model without that term, for each group if need be, with .where().",
  );
}

/** Each bin's greatest value. Bins have about equal counts, and equal values stay together. */
function upperEdges(values: Float64Array, most: number): number[] {
  const sorted = values.toSorted(), distinct = sorted.filter((value, i) => value !== sorted[i - 1]);
  if (distinct.length <= most) return [...distinct];
  const quantile = (bin: number): number => sorted[Math.ceil(sorted.length * (bin + 1) / most) - 1];
  return [...new Set(Array.from({ length: most }, (_, bin) => quantile(bin)))];
}

/** Each bin's effect over the first's, unless the controls and the effects explain some bin. */
function binHeights(
  sample: Sample,
  outcome: Source,
  controls: Sources,
  codes: Uint16Array,
  count: number,
): number[] | undefined {
  // A projection reads its columns in the sample's order, which is that of the codes.
  const dummies = Array.from({ length: count - 1 }, (_, j): Source => ({
    name: "bin",
    write: (_, out) => codes.forEach((code, i) => out[i] = Number(code === j + 1)),
  }));
  const intercept = sample.effects.length === 0;
  const others = intercept ? [ONES, ...controls] : controls;
  const [projection, [solution]] = project(sample, [...others, ...dummies], intercept, [outcome]);
  const { kept } = projection.factorization;
  if (kept.filter((j) => j >= others.length).length < dummies.length) return undefined;
  return [0, ...solution.coefficients.subarray(kept.length - dummies.length)];
}
