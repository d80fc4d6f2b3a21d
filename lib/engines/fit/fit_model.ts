/** Least squares in an engine, from the first count to the clusters' blocks. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import type { Engine, Monitor, SourceColumn } from "../drivers/engine.ts";
import { ENGINE_LIMITS } from "../limits.ts";
import {
  countLevels,
  keysAround,
  type LevelCounts,
  type SortOrder,
  sortOrders,
} from "../sample/count_levels.ts";
import { accentNotes, checkQuantities, countRows, type RowCounts } from "../sample/count_rows.ts";
import type { ModelSql } from "../sample/model_sql.ts";
import { CheckedPasses } from "../sample/passes.ts";
import { CellSums, sumsPerCell } from "./cell_sums.ts";
import { designOf, type EngineDesign } from "./design.ts";
import { type EngineFitContext, streamedRows, type WeightedRows } from "./design_batches.ts";
import {
  type EngineEstimates,
  type EngineSolution,
  estimatesOf,
  keptBlocks,
  solve,
} from "./least_squares.ts";
import type { StoredArray } from "./spill_store.ts";
import type { KeptBlocks } from "./stored_blocks.ts";
import { twoWayScores } from "./two_way_scores.ts";

/** The rows that a model can use. */
interface EngineSample {
  readonly modelSql: ModelSql;
  readonly rowCounts: RowCounts;
  readonly passes: CheckedPasses;
  /** One for each way of clustering, the one to fit by first. */
  readonly sortOrders: readonly SortOrder[];
  readonly levelCounts: LevelCounts;
}

/** One way of clustering; with no clusters, the rows. */
interface FittedWay {
  readonly name?: string;
  /** The types of the values that name a cluster. */
  readonly types: readonly SourceColumn["type"][];
  readonly blocks?: KeptBlocks;
  /** For the inner of two ways, its count of clusters and the values that name the first. */
  readonly inner?: { readonly count: number; readonly first: readonly (number | string)[] };
  /** With two ways, each Q_g′û_g. They are kept with the outer way's blocks. */
  readonly scores?: readonly StoredArray[];
}

/** Plain data, which can pass between threads. */
export interface EngineFit extends EngineEstimates {
  readonly design: EngineDesign;
  readonly effects: LevelCounts["effects"];
  readonly ways: readonly FittedWay[];
  /** With two ways, Q_g′û_g for each cell where they meet. */
  readonly cellScores?: readonly StoredArray[];
  readonly singletons: number;
  readonly weightRatio: number;
  readonly notes: readonly Note[];
}

/** The inner way's blocks only serve a warning, and are made if rows × columns² is below this. */
const MOST_WORK_FOR_WARNING = 1e11;
const MOST_REFINEMENTS = 3;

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
  const rowCounts = await countRows(engine, modelSql, monitor);
  const passes = new CheckedPasses(engine, modelSql, rowCounts, monitor);
  const orders = await sortOrders(modelSql, rowCounts, passes);
  const levelCounts = await countLevels(modelSql, orders[0], passes);
  return { modelSql, rowCounts, passes, sortOrders: orders, levelCounts };
}

export async function fitSample(sample: EngineSample): Promise<EngineFit> {
  const { modelSql, rowCounts, passes, levelCounts, sortOrders: [first, second] } = sample;
  const typical = await passes.typicalValues();
  checkQuantities(modelSql, typical);
  const { context, rows, solved } = await solveInOrder(sample, first, typical);
  try {
    const estimates = estimatesOf(context, solved), { design } = context;
    const twoWay = second && await twoWayScores(context, rows, solved);
    const innerBlocks = second &&
      await blocksBy(second, sample, typical, estimates);
    const blocks = keptBlocks(context, solved);
    const ways = modelSql.clusters.map((way): FittedWay => ({
      name: way.name,
      types: way.keys.map((key) => rowCounts.keys[key].type),
      ...way === first.outer
        ? { blocks, scores: twoWay?.outer }
        : { blocks: innerBlocks, scores: twoWay.inner, inner: twoWay.innerClusters },
    }));
    return {
      ...estimates,
      design,
      effects: levelCounts.effects,
      ways: first.outer ? ways : [{ types: ["number"], blocks }],
      cellScores: second ? twoWay.cells : undefined,
      singletons: levelCounts.singletons.length,
      weightRatio: rowCounts.weightRatio,
      notes: [
        ...passes.notes,
        ...modelSql.notes,
        ...rowCounts.notes,
        ...accentNotes(passes.decomposed),
      ],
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
  { n, kept }: EngineEstimates,
): Promise<KeptBlocks | undefined> {
  const width = sample.levelCounts.effects
    .filter(({ effect, redundant }) => !redundant && !sortOrder.local.includes(effect))
    .reduce((total, { levels }) => total + levels, kept.length);
  if (width > ENGINE_LIMITS.columns || n * width ** 2 > MOST_WORK_FOR_WARNING) return undefined;
  try {
    const levelCounts = await countLevels(sample.modelSql, sortOrder, sample.passes);
    const { context, solved } = await solveInOrder({ ...sample, levelCounts }, sortOrder, typical);
    if (estimatesOf(context, solved).kept.join() === kept.join()) {
      return keptBlocks(context, solved);
    }
    solved.blocks.store.discard();
  } catch (error) {
    if (!(error instanceof LeaveoutError && error.code === "too-large")) throw error;
  }
}

async function solveInOrder(
  { modelSql, rowCounts, levelCounts, passes }: EngineSample,
  sortOrder: SortOrder,
  typical: readonly number[],
): Promise<{ context: EngineFitContext; rows: WeightedRows; solved: EngineSolution }> {
  const design = designOf(modelSql, rowCounts, levelCounts, typical);
  const context = { modelSql, sortOrder, levelCounts, design };
  if (chooseRoute(modelSql, rowCounts) === "sums") {
    let rows = new CellSums(modelSql, passes, sortOrder.order, { shifts: typical });
    for (let round = 0; round <= MOST_REFINEMENTS && rows.fitsInQuery; round++) {
      forced?.taken.push(round === 0 ? "sums" : "refined sums");
      const solved = await solve(context, rows);
      if (rows.isAccurateFor(context, solved)) return { context, rows, solved };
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
  return { context, rows, solved: await solve(context, rows) };
}
