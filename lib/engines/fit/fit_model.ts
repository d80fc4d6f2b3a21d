/** Least squares in an engine, from the first count to the clusters' blocks. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import type { KeptBlocks } from "../blocks/stored_blocks.ts";
import type { Engine, Watch } from "../drivers/engine.ts";
import { LIMITS } from "../limits.ts";
import { type Arrangement, arrangements } from "../sample/arrangement.ts";
import { type Census, takeCensus } from "../sample/census.ts";
import { accentNotes, checkQuantities } from "../sample/identifiers.ts";
import { Passes } from "../sample/passes.ts";
import type { Grouping, Plan } from "../sample/plan.ts";
import { type Survey, takeSurvey } from "../sample/survey.ts";
import { solveByBestRoute } from "./choose_route.ts";
import { designOf, type EngineDesign } from "./design.ts";
import { type EngineFit, engineFit, keptBlocks } from "./engine_fit.ts";
import { type TwoWayScores, twoWayScores } from "./two_way_scores.ts";

/** The rows that a model can use. */
export interface EngineSample {
  readonly plan: Plan;
  readonly survey: Survey;
  readonly passes: Passes;
  /** One for each way of clustering, the one to fit by first. */
  readonly arrangements: readonly Arrangement[];
  readonly census: Census;
}

export interface FittedSample {
  readonly design: EngineDesign;
  readonly fit: EngineFit;
  readonly notes: readonly Note[];
  /** For each way of clustering whose blocks were made; with no clusters, the rows'. */
  readonly blocks: ReadonlyMap<Grouping | undefined, KeptBlocks>;
  readonly twoWay?: TwoWayScores;
}

/** The inner way's blocks only serve a warning, and are made if rows × columns² is below this. */
const MOST_WORK_FOR_WARNING = 1e11;

export async function drawSample(engine: Engine, plan: Plan, watch: Watch): Promise<EngineSample> {
  const survey = await takeSurvey(engine, plan, watch),
    passes = new Passes(engine, plan, survey, watch);
  const ways = await arrangements(plan, survey, passes);
  const census = await takeCensus(plan, survey, ways[0], passes);
  return { plan, survey, passes, arrangements: ways, census };
}

export async function fitSample(sample: EngineSample): Promise<FittedSample> {
  const { plan, survey, passes, census, arrangements: [arrangement, other] } = sample;
  const typical = await passes.typicalValues(), design = designOf(plan, survey, census, typical);
  checkQuantities(plan, typical);
  const setting = { plan, arrangement, census, design };
  const { rows, solved } = await solveByBestRoute(setting, survey, passes, typical);
  try {
    const fit = engineFit(setting, solved);
    const twoWay = other && await twoWayScores(setting, rows, solved);
    const inner = other && await blocksBy(other, sample, typical, fit);
    const blocks = new Map([[arrangement.outer, keptBlocks(setting, solved)]]);
    if (inner) blocks.set(other.outer, inner);
    return {
      design,
      fit,
      notes: [...passes.notes, ...plan.notes, ...survey.notes, ...accentNotes(passes.decomposed)],
      blocks,
      twoWay,
    };
  } finally {
    solved.blocks.spool.discard();
  }
}

/** The same model by the other way of clustering, which shows the clusters that a term needs. */
async function blocksBy(
  arrangement: Arrangement,
  { plan, survey, passes, census: first }: EngineSample,
  typical: readonly number[],
  fit: EngineFit,
): Promise<KeptBlocks | undefined> {
  const width = first.effects.filter(({ effect, redundant }) =>
    !redundant && !arrangement.local.includes(effect)
  )
    .reduce((total, { levels }) => total + levels, fit.kept.length);
  if (width > LIMITS.columns || fit.n * width ** 2 > MOST_WORK_FOR_WARNING) return undefined;
  try {
    const census = await takeCensus(plan, survey, arrangement, passes);
    const setting = { plan, arrangement, census, design: designOf(plan, survey, census, typical) };
    const { solved } = await solveByBestRoute(setting, survey, passes, typical);
    if (engineFit(setting, solved).kept.join() === fit.kept.join()) {
      return keptBlocks(setting, solved);
    }
    solved.blocks.spool.discard();
  } catch (error) {
    if (!(error instanceof LeaveoutError && error.code === "too-large")) throw error;
  }
}
