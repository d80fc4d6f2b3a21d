/** Least squares in an engine, from the first count to the clusters' blocks. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { Dense, lowerProduct } from "../../numeric/dense.ts";
import { dot } from "../../numeric/vectors.ts";
import { forEachChunk } from "../../numeric/workspace.ts";
import type { Engine, Monitor } from "../drivers/engine.ts";
import { ENGINE_LIMITS } from "../limits.ts";
import {
  countLevels,
  keysAround,
  type LevelCounts,
  type SortOrder,
  sortOrders,
} from "../sample/count_levels.ts";
import { accentNotes, checkQuantities, countRows, type RowCounts } from "../sample/count_rows.ts";
import type { KeySet, ModelSql } from "../sample/model_sql.ts";
import { CheckedPasses } from "../sample/passes.ts";
import { CellSums, sumsPerCell, TOLERATED_ROUNDING } from "./cell_sums.ts";
import { designOf, type EngineDesign } from "./design.ts";
import {
  allColumns,
  type EngineFitContext,
  streamedRows,
  type WeightedRows,
  writerOf,
} from "./design_batches.ts";
import {
  type EngineFit,
  engineFit,
  type EngineSolution,
  keptBlocks,
  solve,
} from "./least_squares.ts";
import type { KeptBlocks } from "./stored_blocks.ts";
import { type TwoWayScores, twoWayScores } from "./two_way_scores.ts";

/** The rows that a model can use. */
export interface EngineSample {
  readonly modelSql: ModelSql;
  readonly rowCounts: RowCounts;
  readonly passes: CheckedPasses;
  /** One for each way of clustering, the one to fit by first. */
  readonly sortOrders: readonly SortOrder[];
  readonly levelCounts: LevelCounts;
  readonly route: EngineRoute;
}

export interface FittedSample {
  readonly design: EngineDesign;
  readonly fit: EngineFit;
  readonly notes: readonly Note[];
  /** For each way of clustering whose blocks were made; with no clusters, the rows'. */
  readonly blocks: ReadonlyMap<KeySet | undefined, KeptBlocks>;
  readonly twoWay?: TwoWayScores;
}

/** The inner way's blocks only serve a warning, and are made if rows × columns² is below this. */
const MOST_WORK_FOR_WARNING = 1e11;
const MOST_REFINEMENTS = 3;
/** A dropped column is surely collinear if rounding could hide no more than this share of it. */
const HIDDEN_SHARE = 1e-9;

/**
 * What the engine sends: each cell's sums of products, or the rows. Sums that lose too many digits
 * are refined, and if that is not enough the rows are sent after all.
 */
type EngineRoute = "sums" | "rows";

/** With more numeric terms than this, an engine is slower at their products than at sending them. */
const MOST_SUMMED = 64;
/** A query with more sums than this takes seconds to compile, and needs so many rows for each. */
const QUICKLY_COMPILED = 400, ROWS_PER_SUM = 1000;

let forced: { route?: EngineRoute; taken: string[] } | undefined;

function chooseRoute(
  { clusters, numbers: { length: terms }, dialect }: ModelSql,
  { cells, passed: rows }: RowCounts,
): EngineRoute {
  if (clusters.length === 0) return "rows";
  const each = sumsPerCell(terms), sums = cells * each;
  const isLessToSend = sums < rows * (terms + 1);
  const isQuick = terms <= MOST_SUMMED && sums <= dialect.mostSums &&
    (each <= QUICKLY_COMPILED || rows >= ROWS_PER_SUM * each);
  return forced?.route ?? (isLessToSend && isQuick ? "sums" : "rows");
}

/** For tests: the fits during `work` take this route, if one is given. Lists what they read. */
export async function withEngineRoute(
  route: EngineRoute | undefined,
  work: () => Promise<unknown>,
): Promise<string[]> {
  const { taken } = forced = { route, taken: [] };
  await work().finally(() => forced = undefined);
  return taken;
}

export async function drawSample(
  engine: Engine,
  modelSql: ModelSql,
  monitor: Monitor,
): Promise<EngineSample> {
  const rowCounts = await countRows(engine, modelSql, monitor),
    passes = new CheckedPasses(engine, modelSql, rowCounts, monitor);
  const ways = await sortOrders(modelSql, rowCounts, passes);
  const levelCounts = await countLevels(modelSql, ways[0], passes);
  return {
    modelSql,
    rowCounts,
    passes,
    sortOrders: ways,
    levelCounts,
    route: chooseRoute(modelSql, rowCounts),
  };
}

export async function fitSample(sample: EngineSample): Promise<FittedSample> {
  const { modelSql, rowCounts, passes, levelCounts, sortOrders: [sortOrder, other] } = sample;
  const typical = await passes.typicalValues(),
    design = designOf(modelSql, rowCounts, levelCounts, typical);
  checkQuantities(modelSql, typical);
  const context = { modelSql, sortOrder, levelCounts, design };
  const { rows, solved } = await solveByRoute(context, sample, typical);
  try {
    const fit = engineFit(context, solved);
    const twoWay = other && await twoWayScores(context, rows, solved);
    const inner = other && await blocksBy(other, sample, typical, fit);
    const blocks = new Map([[sortOrder.outer, keptBlocks(context, solved)]]);
    if (inner) blocks.set(other.outer, inner);
    return {
      design,
      fit,
      notes: [
        ...passes.notes,
        ...modelSql.notes,
        ...rowCounts.notes,
        ...accentNotes(passes.decomposed),
      ],
      blocks,
      twoWay,
    };
  } finally {
    solved.blocks.store.discard();
  }
}

/** The same model by the other way of clustering, which shows the clusters that a term needs. */
async function blocksBy(
  sortOrder: SortOrder,
  sample: EngineSample,
  typical: readonly number[],
  fit: EngineFit,
): Promise<KeptBlocks | undefined> {
  const { modelSql, rowCounts, passes } = sample;
  const width = sample.levelCounts.effects
    .filter(({ effect, redundant }) => !redundant && !sortOrder.local.includes(effect))
    .reduce((total, { levels }) => total + levels, fit.kept.length);
  if (width > ENGINE_LIMITS.columns || fit.n * width ** 2 > MOST_WORK_FOR_WARNING) return undefined;
  try {
    const levelCounts = await countLevels(modelSql, sortOrder, passes);
    const context = {
      modelSql,
      sortOrder,
      levelCounts,
      design: designOf(modelSql, rowCounts, levelCounts, typical),
    };
    const { solved } = await solveByRoute(context, sample, typical);
    if (engineFit(context, solved).kept.join() === fit.kept.join()) {
      return keptBlocks(context, solved);
    }
    solved.blocks.store.discard();
  } catch (error) {
    if (!(error instanceof LeaveoutError && error.code === "too-large")) throw error;
  }
}

async function solveByRoute(
  context: EngineFitContext,
  { route, passes }: EngineSample,
  typical: readonly number[],
): Promise<{ rows: WeightedRows; solved: EngineSolution }> {
  const { modelSql, sortOrder, levelCounts, design } = context;
  if (route === "sums") {
    let rows = new CellSums(modelSql, passes, sortOrder.order, { shifts: typical });
    for (let round = 0; round <= MOST_REFINEMENTS && rows.fitsInQuery; round++) {
      forced?.taken.push(round === 0 ? "sums" : "refined sums");
      const solved = await solve(context, rows);
      if (isAccurate(context, rows, solved)) return { rows, solved };
      solved.blocks.store.discard();
      rows = rows.refined();
    }
  }
  forced?.taken.push("rows");
  // Singletons are known by their places in the full order.
  const order = levelCounts.singletons.length > 0
    ? sortOrder.order
    : [...sortOrder.outer?.keys ?? [], ...keysAround(design.absorbed, sortOrder)];
  const rows = streamedRows(modelSql, passes, order);
  return { rows, solved: await solve(context, rows) };
}

/** Whether the rounding in the sums is negligible in Q, the residuals and the dropped columns. */
function isAccurate(context: EngineFitContext, sums: CellSums, solved: EngineSolution): boolean {
  const { recipes, sizes, residualSquares } = solved, size = recipes.length;
  const rows = sums.roundingRows(), write = writerOf(context, sums.shifts, rows);
  const columns = allColumns(context.design).slice(0, size), rounding = new Float64Array(size);
  forEachChunk(0, rows[0].length, 1024, (start, end) => {
    const batch = Dense.empty(size, end - start);
    columns.forEach((column, j) => write(column, start, batch.row(j)));
    const moved = lowerProduct(Dense.fromRows(recipes, 0, size), batch);
    for (let j = 0; j < size; j++) rounding[j] += dot(moved.row(j), moved.row(j));
  });
  const kept = new Set(solved.kept);
  return rounding.every((square, j) =>
    j === size - 1 || kept.has(j)
      ? square <= TOLERATED_ROUNDING * (kept.has(j) ? 1 : residualSquares)
      : square <= (HIDDEN_SHARE * recipes[j][j] * sizes[j].centered) ** 2
  );
}
