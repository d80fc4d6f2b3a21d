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
import { sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import {
  absorb,
  type Absorber,
  directAbsorber,
  iterativeAbsorber,
  MOST_STEPS,
} from "../effects/absorber.ts";
import { levelCount } from "../effects/dummies.ts";
import type { RootWeights } from "../effects/effect.ts";
import { MOST_INVERTED_LEVELS } from "../effects/limits.ts";
import { reorderer } from "../sample/reordering.ts";
import { activeEffects, type Sample } from "../sample/sample.ts";

/** A column of numbers, by input row. */
export interface Source {
  readonly name: string;
  /** All of it, if it need not be computed. */
  readonly stored?: Float64Array;
  write(rows: Int32Array, out: Float64Array): void;
}

/** The shared arrays that some sources are written to. */
export interface Destinations {
  readonly columns: Columns;
  /** Receives the own values, unweighted, of the last few sources, which are the outcomes. */
  readonly values: Columns;
}

export function destinationsFor(
  { order }: Sample,
  regressors: number,
  outcomes: number,
): Destinations {
  const some = (length: number): Columns =>
    Array.from({ length }, () => sharedFloats(order.length));
  return { columns: some(regressors + outcomes), values: some(outcomes) };
}

/** Writes one source after another, in the sample's order. */
function sourceWriter(
  { order }: Sample,
  sources: readonly Source[],
  { columns, values }: Destinations,
): (index: number) => void {
  // The last outcome's values are the last to be written, so until then their room is spare.
  const reorder = reorderer(
    order,
    sources.flatMap(({ stored }) => stored ? [stored] : []),
    values.at(-1),
  );
  return (index) => {
    const source = sources[index];
    if (source.stored) reorder(source.stored, columns[index]);
    else source.write(order, columns[index]);
    values[index - columns.length + values.length]?.set(columns[index]);
  };
}

/** Where a model's constant comes from. An intercept is the first column. */
export type Constant = "intercept" | "absorbed" | "none";

export interface Prepared {
  /** What was subtracted from each column, so that a large level costs no digits. */
  readonly shifts: Float64Array;
  readonly sizes: ColumnSize[];
  /** Each column's coefficients on the effects. */
  readonly levels: Columns;
  readonly absorber?: Absorber;
}

/** Up to this many levels, inverting costs less than iterating. */
const ALWAYS_INVERTED = 200;
/** Beyond these lengths, the squares and fourth powers that variances need leave the doubles. */
const LEAST_LENGTH = 1e-60, GREATEST_LENGTH = 1e60;

interface Preparation extends Omit<Prepared, "sizes"> {
  readonly columns: Columns;
  readonly rootWeights: RootWeights;
  readonly constant: Constant;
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

export function preparationPart(input: Preparation, { index }: Part): void {
  const { rootWeights, constant, absorber } = input, column = input.columns[index];
  const shifted = constant === "absorbed" || (constant === "intercept" && index > 0);
  const shift = input.shifts[index] = shifted ? typicalValue(column) : 0;
  const square = shiftAndWeight(column, shift, rootWeights), length = Math.sqrt(square);
  input.lengths[index] = length || (column.some((value) => value !== 0) ? Number.MIN_VALUE : 0);
  if (absorber && length < GREATEST_LENGTH) absorb(column, absorber, input.levels[index], square);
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

/** `prepareColumns` with a solver for the effects that is already at hand. */
export function prepareWith(
  sample: Sample,
  sources: readonly Source[],
  destinations: Destinations,
  constant: Constant,
  absorber?: Absorber,
): Prepared {
  const { order, rootWeights } = sample, n = order.length, parts = sources.length;
  const { columns } = destinations;
  const levels = sources.map(() => sharedFloats(levelCount(activeEffects(sample))));
  const shifts = sharedFloats(parts), lengths = sharedFloats(parts);
  const iterates = absorber && absorber.rest.count > 0 && !absorber.direct;
  runParts({
    module: import.meta.url,
    task: preparationPart,
    input: { columns, levels, shifts, lengths, rootWeights, constant, absorber },
    parts,
    cost: n * parts * (iterates ? 40 : 5),
    prepare: sourceWriter(sample, sources, destinations),
  });
  const constantLength = Math.sqrt(rootWeights ? dot(rootWeights, rootWeights) : n);
  const sizes = sources.map(({ name }, j) =>
    columnSize(name, lengths[j], Math.abs(shifts[j]) * constantLength, rootWeights !== undefined)
  );
  return { levels, shifts, sizes, absorber };
}

/** Fills the destinations, and chooses the solver that suits `width` columns. */
export function prepareColumns(
  sample: Sample,
  sources: readonly Source[],
  destinations: Destinations,
  constant: Constant,
  width: number = sources.length,
): Prepared {
  const effects = activeEffects(sample), solved = levelCount(effects.slice(1));
  const using = (absorber?: Absorber): Prepared =>
    prepareWith(sample, sources, destinations, constant, absorber);
  if (effects.length === 0) return using();
  if (solved <= ALWAYS_INVERTED) return using(directAbsorber(effects, sample.rootWeights));
  const absorber = iterativeAbsorber(effects, sample.rootWeights);
  if (solved > MOST_INVERTED_LEVELS) return using(absorber);

  // Iterate for about as long as inverting would take, and invert if that was not enough.
  const affordable = Math.ceil(solved ** 3 / (60 * sample.order.length * width));
  try {
    return {
      ...using({ ...absorber, mostSteps: Math.min(MOST_STEPS / 4, 60 + affordable) }),
      absorber,
    };
  } catch (error) {
    if (!(error instanceof LeaveoutError && error.code === "no-convergence")) throw error;
    return using(directAbsorber(effects, sample.rootWeights));
  }
}

/** What a design spans, and the two things done with it: combining it, and projecting it out. */

/** Its columns are weighted, and in the sample's order. */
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

export function absorptionPart(
  input: { columns: Columns; absorber: Absorber },
  { index }: Part,
): void {
  absorb(input.columns[index], input.absorber);
}

/** Replaces each shared column v by Mv, its residual on the regressors and all the effects. */
export function annihilate(span: Span, columns: Columns): void {
  const { absorber, n } = span, parts = columns.length;
  if (absorber) {
    const input = { columns, absorber };
    runParts({ module: import.meta.url, task: absorptionPart, input, parts, cost: 10 * parts * n });
  }
  removeBasis(span, columns);
}
