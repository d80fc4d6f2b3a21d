/** Brings outcomes and regressors into the sample's order, weighted and free of the effects. */

import { LeaveoutError } from "../../common/messages.ts";
import { addCombinations, crossProduct } from "../../numeric/columns.ts";
import { Dense } from "../../numeric/dense.ts";
import { type Part, runParts } from "../../numeric/parallel.ts";
import type { ColumnSize } from "../../numeric/qr.ts";
import { batchesOf, type Columns, dot, scale, scatter } from "../../numeric/vectors.ts";
import { sharedColumns, sharedCopy, withWorkspace } from "../../numeric/workspace.ts";
import { absorb, absorbedTogether, type Absorber, absorbShared } from "../effects/absorber.ts";
import { levelCount } from "../effects/dummies.ts";
import type { RootWeights } from "../effects/effect.ts";
import { placesIn, type Sources } from "../sample/partition.ts";
import { activeEffects, type Sample, totalWeight } from "../sample/sample.ts";

/** Where a model's constant comes from. An intercept is the first column. */
export type Constant = "intercept" | "absorbed" | "none";

/** What every column of one fit goes through. */
export interface FitContext {
  readonly sample: Sample;
  readonly constant: Constant;
  readonly absorber?: Absorber;
}

interface PreparedColumn {
  /** Weighted, and free of the effects. */
  readonly residuals: Float64Array;
  /** What was subtracted from it first, so that a large level costs no digits. */
  readonly shift: number;
  readonly size: ColumnSize;
  /** Its coefficients on the effects. */
  readonly levels: Float64Array;
}

export interface PreparedOutcome extends PreparedColumn {
  /** Its own values, unweighted. */
  readonly values: Float64Array;
  /** Its sum of squares after the effects are projected out. */
  readonly withinSquares: number;
}

/** Beyond these lengths, the squares and fourth powers that variances need leave the doubles. */
const LEAST_LENGTH = 1e-60, GREATEST_LENGTH = 1e60;

/** The columns before `firstShifted` keep their level. */
interface Preparation {
  readonly rootWeights: RootWeights;
  readonly absorber?: Absorber;
  readonly firstShifted: number;
  /** The columns of each part. */
  readonly batches: readonly number[][];
  readonly columns: Columns;
  readonly levels: Columns;
  readonly shifts: Float64Array;
  readonly lengths: Float64Array;
}

/** The median of a few rows: one of the column's own values, so that subtracting it is often exact. */
function typicalValue(column: Float64Array): number {
  const few = new Float64Array(31).map((_, i) => column[Math.floor(i * column.length / 31)]);
  return few.sort()[15];
}

/** Works in place, and returns the new sum of squares. */
export function shiftAndWeight(x: Float64Array, shift: number, rootWeights: RootWeights): number {
  let square = 0;
  if (rootWeights) {
    for (let i = 0; i < x.length; i++) {
      const value = x[i] = (x[i] - shift) * rootWeights[i];
      square += value * value;
    }
  } else {
    for (let i = 0; i < x.length; i++) {
      const value = x[i] -= shift;
      square += value * value;
    }
  }
  return square;
}

export function preparationPart(input: Preparation, { index }: Part): void {
  const { columns, rootWeights, firstShifted, absorber, shifts, lengths, levels } = input;
  const own = input.batches[index];
  for (const j of own) {
    shifts[j] = j < firstShifted ? 0 : typicalValue(columns[j]);
    lengths[j] = Math.sqrt(shiftAndWeight(columns[j], shifts[j], rootWeights)) ||
      (columns[j].some((value) => value !== 0) ? Number.MIN_VALUE : 0);
  }
  const inRange = own.filter((j) => lengths[j] < GREATEST_LENGTH);
  if (absorber) absorb(inRange.map((j) => columns[j]), absorber, inRange.map((j) => levels[j]));
}

/** From a column's length once shifted, and the length of what the shift took. */
export function columnSize(
  name: string,
  centered: number,
  shiftLength: number,
  isWeighted: boolean,
): ColumnSize {
  if (centered === 0 || (centered > LEAST_LENGTH && centered < GREATEST_LENGTH)) {
    return { centered, raw: centered + shiftLength };
  }
  throw new LeaveoutError(
    "out-of-range",
    `The values of "${name}"${isWeighted ? ", weighted," : ""} are too ` +
      `${centered < 1 ? "small" : "large"} for their variance to be computed. Change their units.`,
  );
}

export function prepareColumns(
  { sample, constant, absorber }: FitContext,
  regressors: Sources,
  outcomes: Sources,
): [PreparedColumn[], PreparedOutcome[]] {
  const sources = [...regressors, ...outcomes], width = regressors.length, count = sources.length;
  const { order, rootWeights } = sample, n = order.length;
  const firstShifted = { intercept: Math.min(1, width), absorbed: 0, none: count }[constant];
  const columns = sharedColumns(count, n), values: Float64Array[] = [];
  const levels = sharedColumns(count, levelCount(activeEffects(sample)));
  const [shifts, lengths] = sharedColumns(2, count);
  const batches = batchesOf([...sources.keys()], absorbedTogether(absorber));
  let places: Int32Array | undefined;
  const write = (j: number): void => {
    const { stored } = sources[j];
    if (stored) scatter(stored, places ??= placesIn(order, stored.length), columns[j]);
    else sources[j].write(order, columns[j]);
    if (j >= width) values.push(sharedCopy(columns[j]));
  };
  runParts({
    module: import.meta.url,
    task: preparationPart,
    input: { batches, columns, levels, shifts, lengths, rootWeights, firstShifted, absorber },
    parts: batches.length,
    cost: n * count * (absorber && !absorber.direct ? 40 : 5),
    prepare: (part) => batches[part].forEach(write),
  });
  const constantLength = Math.sqrt(totalWeight(sample));
  const prepared = sources.map(({ name }, j) => {
    const size = columnSize(name, lengths[j], Math.abs(shifts[j]) * constantLength, !!rootWeights);
    return { residuals: columns[j], shift: shifts[j], size, levels: levels[j] };
  });
  const explained = prepared.splice(width).map((own, k) => ({
    ...own,
    values: values[k],
    withinSquares: dot(own.residuals, own.residuals),
  }));
  return [prepared, explained];
}

/** What a design spans. Its columns are weighted, and in the sample's order. */
export interface Span {
  readonly n: number;
  /** Q: an orthonormal basis for the regressors, after all the effects are projected out. */
  readonly basis: Columns;
  readonly absorber?: Absorber;
}

/** The z = Qc of each contrast, in shared arrays. */
export function contrastColumns({ basis, n }: Span, contrasts: Columns): Float64Array[] {
  const columns = sharedColumns(contrasts.length, n);
  withWorkspace(() => addCombinations(columns, Dense.fromRows(contrasts), basis));
  return columns;
}

/** Takes QQ′v from each shared column v, and returns each Q′v. */
export function removeBasis({ basis }: Span, columns: Columns): Float64Array[] {
  return withWorkspace(() => {
    const loadings = crossProduct(columns, basis), found = loadings.toRows();
    scale(loadings.entries, -1);
    addCombinations(columns, loadings, basis);
    return found;
  });
}

/** Replaces each shared column v by Mv, its residual on the regressors and all the effects. */
export function annihilate(span: Span, columns: Columns, tolerance?: number): void {
  if (span.absorber) absorbShared(columns, span.absorber, undefined, tolerance);
  removeBasis(span, columns);
}
