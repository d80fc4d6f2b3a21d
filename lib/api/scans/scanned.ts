/** All that a scan needs of the engines. It is loaded by the first `scanData`. */

import type { Note } from "../../common/note.ts";
import { once } from "../../common/once.ts";
import type { Dataset } from "../../data/column.ts";
import { startProgress } from "../../display/formats/progress.ts";
import type { Summary } from "../../display/views/describe_summary.ts";
import type { ScanOptions } from "../../engines/drivers/csv_columns.ts";
import { findFiles, versionOf } from "../../engines/drivers/find_files.ts";
import { StoredBlocks } from "../../engines/fit/stored_blocks.ts";
import { columnOf, previewDataset, schemaOf } from "../../engines/sample/model_sql.ts";
import { levelsOf } from "../../formula/design/levels.ts";
import { checkFreedom, linearGoodness } from "../../models/least_squares.ts";
import type { Batch, BlockSource } from "../../projection/leave_out/source.ts";
import type { LinearizedFit, Way } from "../../variance/clusters/linearized_fit.ts";
import { commonFindings, oneCluster } from "../estimation/common_findings.ts";
import type { Findings, Request } from "../estimation/findings.ts";
import type { FittedWay, OpenedScan, ScanFit, ScanTarget } from "./jobs.ts";
import { runJob } from "./run_job.ts";

/** Data in its engine. A login stays inside `find`, out of sight of any inspection. */
export interface Scanned {
  readonly title: string;
  readonly engine: string;
  readonly firstRows: Dataset;
  /** What was skipped or assumed in reading those. */
  readonly notes: readonly Note[];
  /** Has the columns' names and types, for checking formulas. */
  readonly schema: Dataset;
  /** Something that changes when the data does. Only files have one. */
  version(): string | undefined;
  find(request: Request): Promise<Findings>;
  /** Takes the arguments of `summary()`. */
  summarize(values: unknown[]): Promise<Summary>;
}

export async function scan(
  target: ScanTarget,
  options: ScanOptions,
): Promise<Scanned> {
  const opened = await runJob("open", { target, options }), { source, firstRows } = opened;
  return {
    title: source.title,
    engine: source.engine,
    firstRows: previewDataset(source, firstRows),
    schema: schemaOf(source, firstRows),
    notes: "files" in source ? source.csv?.notes ?? [] : [],
    version: () => "paths" in target ? versionOf(findFiles(target)) : undefined,
    find: (request) => find(opened, request),
    summarize: (values) => runJob("summarize", { ...opened, values }),
  };
}

async function find(opened: OpenedScan, request: Request): Promise<Findings> {
  const { specification } = request;
  return engineFindings(await runJob("fit", { ...opened, specification }), specification.weights);
}

/** Joins a formula's names to a model's numbers, for data that stays in its engine. */

function labelOf({ types }: FittedWay, names: readonly (number | string)[]): string {
  return names.map((value, k) => {
    if (types[k] === "text" || (types[k] === "number" && Number.isFinite(value))) {
      return String(value);
    }
    const levels = levelsOf(columnOf(types[k], [value]));
    return levels.label(levels.codes[0]);
  }).join("^");
}

/** A pass over many clusters is long, and shows its progress. */
function withBar(source: BlockSource): BlockSource {
  const { plan, count } = source;
  function* batches(): Generator<Batch> {
    const progress = startProgress("Leaving clusters out", count);
    try {
      let done = 0;
      for (const batch of source.batches()) {
        yield batch;
        progress.update(done += batch.starts.length - 1);
      }
    } finally {
      progress.finish();
    }
  }
  return { plan, count, space: () => source.space(), batches };
}

function engineFindings(fitted: ScanFit, weights: string | undefined): Findings {
  const { fit, columns, effects, ways, cellScores } = fitted,
    { n, parameters, nestedRank, squares } = fit;
  const sources = ways.map(({ blocks }) => blocks && new StoredBlocks(blocks, n));
  const outer = sources[ways.findIndex(({ inner }) => !inner)]!;
  const watched = sources.map((source) => source && withBar(source));
  const place = (way: Way = "first"): number => way === "first" ? 0 : 1;
  const clusters = ways.flatMap((way, i) => {
    if (way.name === undefined) return [];
    const count = way.inner?.count ?? sources[i]!.count;
    if (count > 1) return { name: way.name, count };
    throw oneCluster(way.name, labelOf(way, way.inner?.first ?? sources[i]!.names(0)));
  });
  checkFreedom(n, parameters + nestedRank);

  const linearized: LinearizedFit = {
    n,
    clusters: Math.min(n, ...clusters.map(({ count }) => count)),
    clustering: (["none", "one-way", "two-way"] as const)[clusters.length],
    parameters,
    nestedRank,
    residualFreedom: n - parameters - nestedRank,
    hasConstant: fitted.intercept || effects.length > 0,
    residualSquares: squares.residual,
    outcomeSquares: squares.raw,
    outcomeMean: fit.isSwept ? 0 : fit.mean,
    blocks: (way) => watched[place(way)],
    scoreSquares: cellScores &&
      ((contrasts, way) =>
        outer.scoreSquares(way === "cells" ? cellScores : ways[place(way)].scores!, contrasts)),
  };
  const constant = effects.length > 0 ? "absorbed" : fitted.intercept ? "intercept" : "none";
  const leverage = once(() => outer.leverage()), sizes = once(() => outer.sizes());
  return {
    ...commonFindings({
      design: { columns, aggregates: [] },
      solved: fit,
      linearized,
      goodness: linearGoodness(squares, fit.totalWeight, constant),
      outline: {
        method: "OLS",
        outcome: fitted.outcome,
        outcomeMean: fit.mean,
        clusters,
        effects: effects.map(({ name, levels, nested }) => ({ name, levels, nested })),
        weights,
        references: fitted.references,
      },
      notes: fitted.notes,
      singletons: fitted.singletons,
      redundant: effects.filter(({ redundant }) => redundant).map(({ name }) => name),
      weightRatio: fitted.weightRatio,
      isRankExact: fit.isRankExact,
    }),
    clusterLabel: (cluster, way) => labelOf(ways[place(way)], sources[place(way)]!.names(cluster)),
    clusterSizes: () => ({
      get rows() {
        return sizes();
      },
      leverage: leverage(),
    }),
    rowLeverage: clusters.length === 0 ? leverage : undefined,
  };
}
