/**
 * The design's columns, each a number times some dummies, and their values over a stream of rows:
 * weighted, with the nested effects absorbed, in batches. The crossed levels come first.
 */

import { LeaveoutError } from "../../common/messages.ts";
import { memoize } from "../../common/once.ts";
import { withCommas } from "../../common/phrases.ts";
import { LazyDataset } from "../../data/dataset.ts";
import { buildDesign } from "../../formula/design/build_design.ts";
import { VariableStore } from "../../formula/design/variable_store.ts";
import { termOf, type Variable, variablesOf } from "../../formula/parse/terms.ts";
import { Dense } from "../../numeric/dense.ts";
import { dot, indices, sum } from "../../numeric/vectors.ts";
import { forEachChunk } from "../../numeric/workspace.ts";
import { absorb, newAbsorber } from "../../projection/effects/absorber.ts";
import { byEffect, levelCount } from "../../projection/effects/dummies.ts";
import { newEffect, subtractLevels } from "../../projection/effects/effect.ts";
import type { Constant } from "../../projection/least_squares/prepare_columns.ts";
import { effectRanks } from "../../projection/leave_out/ranks.ts";
import { arrangeSample } from "../../projection/sample/sample.ts";
import type { Chunk } from "../drivers/engine.ts";
import type { EngineSample } from "../sample/count_levels.ts";
import { keysAround, MOST_COLUMNS, tooManyColumns } from "../sample/count_levels.ts";
import { columnOf, type KeySet } from "../sample/model_sql.ts";
import { type ChunkStream, LevelCoder, pick, sliceChunk, wholeRuns } from "../sample/streams.ts";

interface EngineColumn {
  readonly name: string;
  /** Its position among the model's numeric terms. Without one it is 1. */
  readonly number?: number;
  readonly dummies: readonly { readonly of: KeySet; readonly level: number }[];
  /** What is subtracted from it, so that a large level costs no digits. */
  readonly shift: number;
}

export interface EngineDesign {
  /** The effects inside the outer clusters, largest first. They are absorbed from each column. */
  readonly absorbed: readonly KeySet[];
  /** The other effects' dummies. With two-way clusters, the first of these are nested too. */
  readonly levels: readonly (EngineColumn & { readonly nested: boolean })[];
  readonly regressors: readonly (EngineColumn & { readonly reported: boolean })[];
  readonly outcome: EngineColumn;
  /** All of those, and last the constant. */
  readonly columns: readonly EngineColumn[];
  readonly constant: Constant;
  readonly references: readonly string[];
}

export function designOf(sample: EngineSample, typical: readonly number[]): EngineDesign {
  const active = sample.effects.filter(({ redundant }) => !redundant)
    .sort((a, b) => Number(b.nested) - Number(a.nested) || b.levels - a.levels);
  const absorbed = active.filter(({ inOuter }) => inOuter).map(({ effect }) => effect);
  const others = active.filter(({ inOuter }) => !inOuter);
  const { columns, intercept, references } = codedTerms(sample);
  const width = others.reduce((total, { levels }) => total + levels, columns.length);
  if (width > MOST_COLUMNS) {
    const widest = others.find(({ levels }) => levels > width / 10);
    throw tooManyColumns(
      `this model has ${withCommas(width)}` +
        (widest ? `, with ${withCommas(widest.levels)} levels of "${widest.effect.name}"` : ""),
    );
  }
  const constant = active.length > 0 ? "absorbed" : intercept ? "intercept" : "none";
  const shiftOf = ({ number, dummies }: Pick<EngineColumn, "number" | "dummies">): number =>
    number !== undefined && dummies.length === 0 && constant !== "none" ? typical[number] : 0;
  const levels = others.flatMap(({ effect, nested }, e) => {
    const { sizes } = sample.crossed.get(effect)!;
    // Where an earlier effect spans the constant, the largest level is left out.
    return occupied(sizes).sort((a, b) => sizes[b] - sizes[a])
      .slice(e > 0 || absorbed.length > 0 ? 1 : 0)
      .map((level) => ({ name: effect.name, dummies: [{ of: effect, level }], shift: 0, nested }));
  });
  const regressors = columns.map((column) => ({ ...column, shift: shiftOf(column) }));
  const { numbers } = sample.modelSql, last = numbers.length - 1;
  const y = { name: numbers[last].name, number: last, dummies: [] };
  const outcome = { ...y, shift: shiftOf(y) };
  const all = [...levels, ...regressors, outcome, { name: "the weights", dummies: [], shift: 0 }];
  return { absorbed, levels, regressors, outcome, columns: all, constant, references };
}

function occupied(sizes: readonly number[]): number[] {
  return [...sizes.keys()].filter((level) => sizes[level] > 0);
}

/** The formula layer codes the terms, on a stand-in that has each factor's levels in the sample. */
function codedTerms({ modelSql, passes: { rowCounts }, crossed }: EngineSample) {
  const { model, factors, numbers } = modelSql, variables = variablesOf(model.terms);
  const used = new Map([...factors].map(([key, factor]) => {
    const { sizes, coder: { values } } = crossed.get(factor)!, levels = occupied(sizes);
    if (levels.length > MOST_COLUMNS + 1) {
      throw tooManyColumns(`"${factor.name}" has ${withCommas(levels.length)} levels`);
    }
    return [key, new Map(levels.map((level) => [values[level], level]))];
  }));
  const length = Math.max(1, ...[...used.values()].map(({ size }) => size));
  const standIn = ({ key }: Variable) => {
    const values = [...used.get(key)?.keys() ?? [1]], factor = factors.get(key);
    const type = factor ? rowCounts.keys[factor.keys[0]].type : "number";
    return columnOf(type, Array.from({ length }, (_, row) => values[row % values.length]));
  };
  const data = LazyDataset.of(variables.map(({ key }) => key), length, variables.map(standIn));
  const store = new VariableStore({ data });
  const read = ({ key }: Variable) => ({ kind: "column", name: key }) as const;
  const asColumn = (variable: Variable): Variable => ({ ...variable, expression: read(variable) });
  const terms = model.terms.map((term) => ({ ...term, variables: term.variables.map(asColumn) }));
  try {
    const design = buildDesign({ ...model, terms }, store, indices(length));
    const columns = design.columns.map(({ name, reported, pieces = [] }) => {
      const numeric = pieces.flatMap(({ variable, level }) => level === undefined ? variable : []);
      const { key } = termOf(numeric);
      const number = numeric.length > 0 ? numbers.findIndex((each) => each.key === key) : undefined;
      const dummies = pieces.flatMap(({ variable, level }) => {
        if (level === undefined) return [];
        const value = store.levels(variable).value(level);
        return { of: factors.get(variable.key)!, level: used.get(variable.key)!.get(value)! };
      });
      return { name, reported, number, dummies };
    });
    return { columns, intercept: design.intercept, references: design.references };
  } catch (error) {
    if (!(error instanceof LeaveoutError && error.code === "too-large")) throw error;
    throw tooManyColumns("this model's interactions have more");
  }
}

/** The sample as weighted rows in cluster order: the data's own, or a few that stand for each cell. */
export interface WeightedRows {
  readonly sample: EngineSample;
  readonly design: EngineDesign;
  /**
   * Chunks of the keys, how many of the data's rows a row stands for, the square root of its weight,
   * and its numeric terms. A root of 0 marks a row of deviations from a cell's mean, which is
   * weighted already, and in which the constant and every dummy are 0.
   */
  readonly stream: ChunkStream;
  /** What has been subtracted from each number already. */
  readonly shifts: readonly number[];
}

/** What a pass learns before the nested effects are taken out. */
export interface ColumnTotals {
  /** Each column's sum of squares. The constant's is the total weight. */
  readonly squares: Float64Array;
  /** The weighted sum of the outcome, less its shift. */
  outcome: number;
  rows: number;
  nestedRank: number;
  isRankExact: boolean;
}

/** Works on one column's values, from some row of a batch on. */
type ColumnStep = (column: number, start: number, values: Float64Array) => void;

const BATCH_NUMBERS = 2 ** 19, LEAST_BATCH_ROWS = 2048;

export function afterKeys({ modelSql }: EngineSample, chunk: Chunk): Float64Array[] {
  return chunk.slice(modelSql.keys.length) as Float64Array[];
}

/** Without clusters, a row's last column is its position, where the source has one. */
export function streamedRows(sample: EngineSample, design: EngineDesign): WeightedRows {
  const { modelSql: { weight, numbers, source, keys }, passes, outer } = sample;
  const numbered = outer ? undefined : source.numbered;
  const values = [...weight ? [`sqrt(${weight.sql})`] : [], ...numbers.map(({ sql }) => sql)];
  if (numbered) values.push(numbered.position);
  // Singletons are known by their places in the full order.
  const order = sample.singletons.length > 0
    ? sample.order
    : [...outer?.keys ?? [], ...keysAround(design.absorbed, sample)];
  async function* stream(): AsyncGenerator<Chunk> {
    for await (const chunk of passes.rows(values, order, numbered?.from)) {
      // Each count is 1, and so is each root if there are no weights.
      yield weight ? chunk : chunk.toSpliced(keys.length, 0, chunk[keys.length]);
    }
  }
  return { sample, design, stream, shifts: numbers.map(() => 0) };
}

/** One pass. Each batch is visited in a workspace, as a matrix with a row for each column. */
export async function forEachBatch(
  rows: WeightedRows,
  visit: (matrix: Dense, chunk: Chunk) => void,
): Promise<ColumnTotals> {
  const { sample, design: { columns, absorbed, outcome } } = rows;
  const squares = new Float64Array(columns.length);
  const totals = { squares, outcome: 0, rows: 0, nestedRank: 0, isRankExact: true };
  const step = Math.max(LEAST_BATCH_ROWS, Math.floor(BATCH_NUMBERS / columns.length));
  for await (const batch of wholeRuns(skipSingletons(rows), keysAround(absorbed, sample), step)) {
    const [counts, roots] = afterKeys(sample, batch), { length } = counts;
    const write = writerOf(rows, batch), absorbNested = nestedAbsorber(rows, batch, write, totals);
    totals.rows += sum(counts);
    const even = Math.ceil(length / Math.max(1, Math.floor(length / step)));
    forEachChunk(0, length, even, (start, end) => {
      const matrix = Dense.empty(columns.length, end - start);
      columns.forEach((column, j) => {
        const values = matrix.row(j);
        write(j, start, values);
        squares[j] += dot(values, values);
        if (column === outcome) totals.outcome += dot(values, roots.subarray(start, end));
        absorbNested?.(j, start, values);
      });
      visit(matrix, sliceChunk(batch, start, end));
    });
  }
  return totals;
}

async function* skipSingletons({ sample, stream }: WeightedRows): AsyncGenerator<Chunk> {
  let position = 0, next = 0;
  for await (const chunk of stream()) {
    if (next === sample.singletons.length) {
      yield chunk;
      continue;
    }
    const [counts] = afterKeys(sample, chunk), kept: number[] = [];
    for (let i = 0; i < counts.length; position += counts[i++]) {
      if (counts[i] === 1 && position === sample.singletons[next]) next++;
      else kept.push(i);
    }
    if (kept.length > 0) yield kept.length < counts.length ? pick(chunk, kept) : chunk;
  }
}

/** Makes a function that writes a column's weighted values. */
export function writerOf({ sample, design, shifts }: WeightedRows, batch: Chunk): ColumnStep {
  const [, roots, ...numbers] = afterKeys(sample, batch), coded = new Map<KeySet, Int32Array>();
  return (column, start, out) => {
    const { number, shift, dummies } = design.columns[column];
    if (number === undefined) out.set(roots.subarray(start, start + out.length));
    else {
      const values = numbers[number], offset = shifts[number] - shift;
      for (let i = 0; i < out.length; i++) {
        const root = roots[start + i], value = values[start + i];
        out[i] = root > 0 ? (value + offset) * root : value;
      }
    }
    for (const { of, level } of dummies) {
      const codes = memoize(coded, of, () => sample.crossed.get(of)!.coder.partition(batch).codes);
      for (let i = 0; i < out.length; i++) if (codes[start + i] !== level) out[i] = 0;
    }
  };
}

/**
 * Finds each column's coefficients on the absorbed effects over a batch of whole levels, and makes a
 * function that takes them out of some of its rows. So no more than one column is ever held whole.
 */
function nestedAbsorber(
  { sample, design }: WeightedRows,
  batch: Chunk,
  write: ColumnStep,
  totals: ColumnTotals,
): ColumnStep | undefined {
  if (design.absorbed.length === 0) return undefined;
  const [, roots] = afterKeys(sample, batch), whole = new Float64Array(roots.length);
  const partitions = design.absorbed.map(({ keys }) => new LevelCoder(keys).partition(batch))
    .sort((a, b) => b.count - a.count);
  if (partitions.length === 1) totals.nestedRank += partitions[0].count;
  else {
    const rows = indices(roots.length);
    const clusters = new LevelCoder(sample.outer!.keys).partition(batch);
    const { nested, exact } = effectRanks(arrangeSample(rows, partitions, [clusters], undefined));
    totals.nestedRank += nested;
    totals.isRankExact &&= exact;
  }

  const effects = partitions.map(({ codes, count }) => newEffect(codes, count, roots));
  const absorber = newAbsorber(effects);
  const coefficients = design.columns.map((_, j) => {
    const found = new Float64Array(levelCount(effects));
    write(j, 0, whole);
    // A column that overflows is refused by name once the pass has ended.
    if (Number.isFinite(dot(whole, whole))) absorb([whole], absorber, [found]);
    return byEffect(effects, found);
  });
  return (column, start, values) => {
    const end = start + values.length, some = roots.subarray(start, end);
    effects.forEach(({ codes }, e) =>
      subtractLevels(values, coefficients[column][e], codes.subarray(start, end), some)
    );
  };
}
