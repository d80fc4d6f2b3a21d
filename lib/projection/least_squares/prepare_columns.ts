/**
 * Brings outcomes and regressors into the sample's order, weighted and free of the effects.
 */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { addCombinations, type Columns, crossProduct } from "../../numeric/columns.ts";
import { Dense } from "../../numeric/dense.ts";
import type { Part } from "../../numeric/job.ts";
import { runParts } from "../../numeric/parallel.ts";
import type { ColumnSize } from "../../numeric/qr.ts";
import { dot, scale } from "../../numeric/vectors.ts";
import { sharedCopy, sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import { absorb, absorbedTogether, type Absorber, absorbShared } from "../effects/absorber.ts";
import { levelCount } from "../effects/dummies.ts";
import type { RootWeights } from "../effects/effect.ts";
import { fetchRows, type Source } from "../sample/partition.ts";
import { activeEffects, type Sample } from "../sample/sample.ts";

/** Where a model's constant comes from. An intercept is the first column. */
export type Constant = "intercept" | "absorbed" | "none";

export interface PreparedColumns {
  readonly columns: Columns;
  /** The outcomes' own values, unweighted. */
  readonly values: Columns;
  /** What was subtracted from each column, so that a large level costs no digits. */
  readonly shifts: Float64Array;
  readonly sizes: ColumnSize[];
  /** Each column's coefficients on the effects. */
  readonly levels: Columns;
}

/** Beyond these lengths, the squares and fourth powers that variances need leave the doubles. */
const LEAST_LENGTH = 1e-60, GREATEST_LENGTH = 1e60;

interface Preparation extends Omit<PreparedColumns, "sizes" | "values"> {
  readonly rootWeights: RootWeights;
  readonly constant: Constant;
  readonly absorber?: Absorber;
  readonly lengths: Float64Array;
}

/**
 * The median of a few rows: one of the column's own values, so that subtracting it is often exact.
 */
function typicalValue(column: Float64Array): number {
  const few = Float64Array.from(
    { length: 31 },
    (_, i) => column[Math.floor(i * column.length / 31)],
  );
  return few.sort()[15];
}

/** Works in place, and returns the new sum of squares. */
export function shiftAndWeight(
  column: Float64Array,
  shift: number,
  rootWeights: RootWeights,
): number {
  let square = 0;
  if (rootWeights) {
    for (let i = 0; i < column.length; i++) {
      const value = column[i] = (column[i] - shift) * rootWeights[i];
      square += value * value;
    }
  } else {
    for (let i = 0; i < column.length; i++) {
      const value = column[i] -= shift;
      square += value * value;
    }
  }
  return square;
}

export function preparationPart(input: Preparation, { index: part }: Part): void {
  const { columns, rootWeights, constant, absorber, shifts, lengths, levels } = input;
  const together = absorbedTogether(absorber);
  const own = [...columns.keys()].slice(part * together, (part + 1) * together);
  for (const j of own) {
    const isShifted = constant === "absorbed" || (constant === "intercept" && j > 0);
    shifts[j] = isShifted ? typicalValue(columns[j]) : 0;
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

/** The last `outcomes` of the sources are outcomes. */
export function prepareColumns(
  sample: Sample,
  sources: readonly Source[],
  outcomes: number,
  constant: Constant,
  absorber: Absorber | undefined,
): PreparedColumns {
  const { order, rootWeights } = sample, n = order.length, count = sources.length;
  const columns = sources.map(() => sharedFloats(n)), values: Float64Array[] = [];
  const levels = sources.map(() => sharedFloats(levelCount(activeEffects(sample))));
  const shifts = sharedFloats(count), lengths = sharedFloats(count);
  const together = absorbedTogether(absorber);
  const writeSources = (part: number): void => {
    for (let j = part * together; j < Math.min(count, (part + 1) * together); j++) {
      const source = sources[j];
      if (source.stored) fetchRows(source.stored, order, columns[j]);
      else source.write(order, columns[j]);
      if (j >= count - outcomes) values.push(sharedCopy(columns[j]));
    }
  };
  runParts({
    module: import.meta.url,
    task: preparationPart,
    input: { columns, levels, shifts, lengths, rootWeights, constant, absorber },
    parts: Math.ceil(count / together),
    cost: n * count * (absorber && !absorber.direct ? 40 : 5),
    prepare: writeSources,
  });
  const constantLength = Math.sqrt(rootWeights ? dot(rootWeights, rootWeights) : n);
  const sizes = sources.map(({ name }, j) =>
    columnSize(name, lengths[j], Math.abs(shifts[j]) * constantLength, rootWeights !== undefined)
  );
  return { columns, values, levels, shifts, sizes };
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
  const columns = contrasts.map(() => sharedFloats(n));
  withWorkspace(() => addCombinations(columns, Dense.fromRows(contrasts, 0, basis.length), basis));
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
