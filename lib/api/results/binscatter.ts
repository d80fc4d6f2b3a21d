/**
 * Cattaneo, Crump, Farrell and Feng's (2024) binned scatter: the bins are cut on the regressor itself,
 * and fitted together with the controls. Taking the controls out first would bend the picture.
 */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { badArgument, checkOptions, checkWhole } from "../../common/options.ts";
import { counted, INTERCEPT, shown, withCommas } from "../../common/phrases.ts";
import { binscatterPlot } from "../../display/charts/binscatter_plot.ts";
import type { Chart } from "../../display/charts/chart.ts";
import type { DesignColumn } from "../../formula/design/model_frame.ts";
import { LIMITS } from "../../formula/parse/scanner.ts";
import { netOutcome, valuesOf } from "../../models/least_squares.ts";
import { addScaled } from "../../numeric/vectors.ts";
import { project } from "../../projection/projection.ts";
import type { Source } from "../../projection/sample/partition.ts";
import type { Sample } from "../../projection/sample/sample.ts";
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

export function binscatter(
  estimation: Estimation,
  term: string,
  options: { bins?: number } = {},
): Chart {
  checkOptions(options, "binscatter", ["bins"]);
  const { bins = USUAL_BINS } = options,
    { linearized: { method, n }, findings: { outline, stages } } = estimation;
  checkWhole("bins", bins, 2, MOST_BINS);
  if (method) {
    throw new LeaveoutError(
      "needs-least-squares",
      `A binned scatter has no theory under ${method}. Draw it for ` +
        (stages ? "reducedForm() or firstStage()." : "a fit by lm()."),
    );
  }
  const memory = estimation.inMemory("A binned scatter"),
    { design, model: { projection, coefficients } } = memory;
  estimation.term(term);
  const kept = projection.factorization.kept.map((j) => design.columns[j]);
  const columns = kept.filter(({ name }) => name !== INTERCEPT);
  const regressor = columns.find(({ name }) => name === term);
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
  const own = columns.filter((column) => isFunctionOf(column, regressor));
  const controls = columns.filter((column) => !own.includes(column)), { sample } = projection;
  const curve = own.reduce<Float64Array>(
    (sum, column) =>
      addScaled(sum, valuesOf(column, sample.order), coefficients[kept.indexOf(column)]),
    new Float64Array(n),
  );
  const found = fitBins(sample, netOutcome(design), regressor, curve, controls, bins);
  if (found === undefined) {
    throw badArgument(
      `Cannot fit ${bins} bins of ${
        shown(term)
      }: the other regressors or the effects explain some of them. Use fewer bins.`,
    );
  }

  const level = meanFitted(memory) -
    found.reduce((sum, { share, fitted }) => sum + share * fitted, 0);
  const line = found.map(({ x, fitted }) => ({ x, y: level + fitted }));
  const held = [
    controls.length > 3 ? counted(controls.length, "regressor") : controls.map(({ name }) => name),
    outline.effects.map(({ name }) => `${name} effects`),
  ].flat();
  return binscatterPlot({
    outcome: outline.outcome,
    term,
    points: found.map(({ x, height, rows }) => ({ x, y: outline.outcomeMean + height, rows })),
    line: own.length > 1 ? line : [line[0], line.at(-1)!],
    remarks: held.length > 0 ? [`Held fixed: ${held.join(", ")}.`] : [],
  });
}

interface Bin {
  readonly rows: number;
  /** Its share of the total weight. */
  readonly share: number;
  /** The regressor's weighted mean in it. */
  readonly x: number;
  /** The weighted mean in it of the model's own function of the regressor. */
  readonly fitted: number;
  /** The outcome's distance from its mean, with the controls and effects at theirs. */
  readonly height: number;
}

/** Each bin's greatest value. Bins have about equal counts, and equal values stay together. */
function upperEdges(values: Float64Array, most: number): number[] {
  const sorted = values.toSorted(), distinct: number[] = [];
  for (let i = 0; i < sorted.length && distinct.length <= most; i++) {
    if (sorted[i] !== sorted[i - 1]) distinct.push(sorted[i]);
  }
  if (distinct.length <= most) return distinct;
  const quantile = (bin: number): number => sorted[Math.ceil(sorted.length * (bin + 1) / most) - 1];
  return [...new Set(Array.from({ length: most }, (_, bin) => quantile(bin)))];
}

function binOf(edges: readonly number[], value: number): number {
  let low = 0, high = edges.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (edges[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Undefined where the controls and effects explain some bin. `controls` hold no intercept, and `curve` is in the sample's order. */
function fitBins(
  sample: Sample,
  outcome: Source,
  regressor: Source,
  curve: Float64Array,
  controls: readonly Source[],
  most: number,
): Bin[] | undefined {
  const { order, rootWeights } = sample,
    x = valuesOf(regressor, order),
    edges = upperEdges(x, most);
  const codes = Uint16Array.from(x, (value) => binOf(edges, value));
  const bins = edges.map(() => ({ rows: 0, weight: 0, sum: 0, fitted: 0 }));
  codes.forEach((code, i) => {
    const bin = bins[code], weight = (rootWeights?.[i] ?? 1) ** 2;
    bin.rows++;
    bin.weight += weight;
    bin.sum += weight * x[i];
    bin.fitted += weight * curve[i];
  });

  // A projection reads its columns in the sample's order.
  const dummy = (bin: number): Source => ({
    name: regressor.name,
    write: (_, out) => codes.forEach((code, i) => out[i] = Number(code === bin)),
  });
  const intercept: Source[] = sample.effects.length > 0
    ? []
    : [{ name: "1", write: (_, out) => out.fill(1) }];
  const dummies = bins.slice(1).map((_, j) => dummy(j + 1)),
    first = intercept.length + controls.length;
  const [{ factorization: { kept } }, [{ coefficients }]] = project(
    sample,
    [...intercept, ...controls, ...dummies],
    intercept.length > 0,
    [outcome],
  );
  if (kept.filter((j) => j >= first).length < dummies.length) return undefined;
  const heights = [0, ...coefficients.subarray(kept.length - dummies.length)];
  const total = bins.reduce((sum, { weight }) => sum + weight, 0);
  const mean = bins.reduce((sum, { weight }, j) => sum + weight * heights[j], 0) / total;
  return bins.map(({ rows, weight, sum, fitted }, j) => ({
    rows,
    share: weight / total,
    x: sum / weight,
    fitted: fitted / weight,
    height: heights[j] - mean,
  }));
}
