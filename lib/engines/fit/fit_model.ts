/** Least squares in an engine, from the first count to the clusters' blocks. */

import { LeaveoutError, type Note } from "../../common/messages.ts";
import type { SourceColumn } from "../drivers/engine.ts";
import { countLevels, type EngineSample, MOST_COLUMNS } from "../sample/count_levels.ts";
import type { ModelSql } from "../sample/model_sql.ts";
import { CellSums } from "./cell_sums.ts";
import { designOf, type EngineDesign, streamedRows } from "./design.ts";
import { type EngineEstimates, type EngineSolution, estimatesOf, solve } from "./least_squares.ts";
import type { SpillStore } from "./spill_store.ts";
import type { KeptBlocks } from "./stored_blocks.ts";
import { type TwoWayScores, twoWayScores } from "./two_way_scores.ts";

/** One way of clustering; with no clusters, the rows. */
interface FittedWay {
  readonly name?: string;
  /** The types of the values that name a cluster. */
  readonly types: readonly SourceColumn["type"][];
  readonly blocks?: KeptBlocks;
}

/** Plain data, which can pass between threads. */
export interface EngineFit extends EngineEstimates {
  readonly design: EngineDesign;
  readonly effects: EngineSample["effects"];
  readonly ways: readonly FittedWay[];
  /** The position among them of the way that the rows were sorted by. */
  readonly outer: number;
  readonly twoWay?: TwoWayScores;
  readonly singletons: number;
  readonly weightRatio: number;
  readonly notes: readonly Note[];
}

/** What the engine sends: each cell's sums of products, or the rows. */
type EngineRoute = "sums" | "rows";

/** The inner way's blocks only serve a warning, and are made if rows × columns² is below this. */
const MOST_WORK_FOR_WARNING = 1e11;
const MOST_REFINEMENTS = 3;
/** With more numeric terms than this, an engine is slower at their products than at sending them. */
const MOST_SUMMED = 64;
/** A query with more sums than this takes seconds to compile, and needs so many rows for each. */
const QUICKLY_COMPILED = 400, ROWS_PER_SUM = 1000;

export async function fitSample(sample: EngineSample, store: SpillStore): Promise<EngineFit> {
  const { modelSql, passes, otherOrder } = sample, { keys, weightRatio } = passes.rowCounts;
  const typical = await passes.typicalValues();
  checkQuantities(modelSql, typical);
  const solved = await solveSample(sample, typical, store), estimates = estimatesOf(solved);
  const twoWay = otherOrder && await twoWayScores(solved, store);
  store.commit();
  const innerBlocks = await blocksByInner(sample, estimates, typical, store);
  const ways = modelSql.clusters.map((way): FittedWay => ({
    name: way.name,
    types: way.keys.map((key) => keys[key].type),
    blocks: way === sample.outer ? solved.blocks : innerBlocks,
  }));
  return {
    ...estimates,
    design: solved.rows.design,
    effects: sample.effects,
    ways: sample.outer ? ways : [{ types: ["number"], blocks: solved.blocks }],
    outer: sample.outer ? modelSql.clusters.indexOf(sample.outer) : 0,
    twoWay,
    singletons: sample.singletons.length,
    weightRatio,
    notes: passes.notes,
  };
}

/** The same model by the other way of clustering, which shows the clusters that a term needs. */
async function blocksByInner(
  { effects, passes, otherOrder: order }: EngineSample,
  { n, kept }: EngineEstimates,
  typical: readonly number[],
  store: SpillStore,
): Promise<KeptBlocks | undefined> {
  if (order === undefined) return undefined;
  const crossed = effects.filter((own) => !own.redundant && !order.local.includes(own.effect));
  const width = crossed.reduce((total, { levels }) => total + levels, kept.length);
  if (width > MOST_COLUMNS || n * width ** 2 > MOST_WORK_FOR_WARNING) return undefined;
  try {
    const solved = await solveSample(await countLevels(passes, order), typical, store);
    if (estimatesOf(solved).kept.join() === kept.join()) return solved.blocks;
  } catch (error) {
    if (!(error instanceof LeaveoutError && error.code === "too-large")) throw error;
  }
}

/** Refuses a column of whole numbers whose typical value has lost digits in becoming a double. */
function checkQuantities({ numbers, source }: ModelSql, typical: readonly number[]): void {
  const large = numbers.filter((_, j) => Math.abs(typical[j]) > Number.MAX_SAFE_INTEGER);
  const long = source.columns.find(({ sql, digits, scale }) =>
    digits && !scale && large.some((number) => [sql, `(${sql})`].includes(number.sql))
  );
  if (long === undefined) return;
  throw new LeaveoutError(
    "stray-text",
    `Cannot compute with "${long.name}": it has whole numbers with more digits than a number ` +
      "holds. For categories, write factor() around it. For a quantity, store it as a double.",
  );
}

/** Sums that lose too many digits are refined, and if that is not enough the rows are sent. */
async function solveSample(
  sample: EngineSample,
  typical: readonly number[],
  store: SpillStore,
): Promise<EngineSolution> {
  const design = designOf(sample, typical);
  if (chooseRoute(sample) === "sums") {
    let sums = new CellSums(sample, design, typical);
    for (let round = 0; round <= MOST_REFINEMENTS && sums.fitsInQuery; round++) {
      forced?.taken.push(round === 0 ? "sums" : "refined sums");
      const solved = await solve(sums, store);
      if (sums.isAccurateFor(solved)) return solved;
      sums = sums.refined();
    }
  }
  forced?.taken.push("rows");
  return solve(streamedRows(sample, design), store);
}

function chooseRoute({ modelSql, passes: { rowCounts } }: EngineSample): EngineRoute {
  if (modelSql.clusters.length === 0) return "rows";
  const terms = modelSql.numbers.length, rows = rowCounts.passed;
  const perCell = (terms + 1) * (terms + 2) / 2, sums = rowCounts.cells * perCell;
  const isLessToSend = sums < rows * (terms + 1);
  const isQuick = terms <= MOST_SUMMED && sums <= modelSql.dialect.mostSums &&
    (perCell <= QUICKLY_COMPILED || rows >= ROWS_PER_SUM * perCell);
  return forced?.route ?? (isLessToSend && isQuick ? "sums" : "rows");
}

let forced: { route?: EngineRoute; taken: string[] } | undefined;

/** For tests: the fits during `work` take this route, if one is given. Lists what they read. */
export async function withEngineRoute(
  route: EngineRoute | undefined,
  work: () => Promise<unknown>,
): Promise<string[]> {
  const { taken } = forced = { route, taken: [] };
  await work().finally(() => forced = undefined);
  return taken;
}
