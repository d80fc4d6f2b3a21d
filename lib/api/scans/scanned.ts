/** All that a scan needs of the engines. It is loaded by the first `scanData`. */

import type { Note } from "../../common/messages.ts";
import { once } from "../../common/once.ts";
import type { Dataset } from "../../data/column.ts";
import type { Summary } from "../../data/statistics.ts";
import { startProgress } from "../../display/formats/progress.ts";
import { findFiles, versionOf } from "../../engines/drivers/find_files.ts";
import type { EngineFit } from "../../engines/fit/fit_model.ts";
import { type SpillReader, spillReader } from "../../engines/fit/spill_store.ts";
import { StoredBlocks } from "../../engines/fit/stored_blocks.ts";
import { levelName, previewDataset, schemaOf } from "../../engines/sample/model_sql.ts";
import { unreadableNotes } from "../../engines/sample/translate.ts";
import { fitCounts } from "../../models/least_squares.ts";
import type { LinearizedFit, Way } from "../../variance/clusters/linearized_fit.ts";
import { commonFindings, type Findings, oneCluster, type Request } from "../estimation/findings.ts";
import type { ScanRequest } from "./jobs.ts";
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

/** `check` refuses a model that cannot be fitted in an engine. */
export async function scan(request: ScanRequest, check: (fit: Request) => void): Promise<Scanned> {
  const source = await runJob("open", request), { target } = request;
  return {
    title: source.title,
    engine: source.engine,
    firstRows: previewDataset(source),
    schema: schemaOf(source),
    notes: "files" in source
      ? source.csv?.notes ?? []
      : [...source.notes ?? [], ...unreadableNotes(source.columns)],
    version: () => "paths" in target ? versionOf(findFiles(target)) : undefined,
    async find(model) {
      check(model);
      const { specification } = model;
      const { file, ...fit } = await runJob("fit", { ...request, specification });
      return engineFindings(fit, spillReader(file), specification.weights);
    },
    summarize: (values) => runJob("summarize", { ...request, values }),
  };
}

/** Joins a formula's names to a model's numbers, for data that stays in its engine. */
function engineFindings(fit: EngineFit, read: SpillReader, weights: string | undefined): Findings {
  const { n, design, effects, ways, twoWay, squares, mean } = fit;
  const sources = ways.map(({ blocks }) =>
    blocks && new StoredBlocks(blocks, read, startProgress, n)
  );
  const outer = sources[fit.outer]!;
  const place = (way: Way = "first"): number => way === "first" ? 0 : 1;
  const label = (w: number, names: readonly (number | string)[]): string =>
    names.map((value, k) => levelName(ways[w].types[k], value)).join("^");
  const clusters = ways.flatMap(({ name }, w) => {
    if (name === undefined) return [];
    const inner = w === fit.outer ? undefined : twoWay!.innerClusters, { count } = inner ?? outer;
    if (count > 1) return { name, count };
    throw oneCluster(name, label(w, inner?.first ?? outer.names(0)));
  });

  const linearized: LinearizedFit = {
    ...fitCounts(n, clusters.map(({ count }) => count), fit.parameters, fit.nestedRank),
    hasConstant: design.constant !== "none",
    residualSquares: squares.residual,
    outcomeSquares: squares.raw,
    outcomeMean: design.absorbed.length > 0 ? 0 : mean,
    blocks: (way) => sources[place(way)],
    scoreSquares: twoWay && ((contrasts, way) => {
      const side = place(way) === fit.outer ? "outer" : "inner";
      return outer.scoreSquares(twoWay.scores[way === "cells" ? way : side], contrasts);
    }),
  };
  const leverage = once(() => outer.leverage()), sizes = once(() => outer.sizes());
  return {
    ...commonFindings({
      ...fit,
      design: { columns: design.regressors, aggregates: [] },
      solved: fit,
      linearized,
      outline: {
        method: "OLS",
        outcome: design.outcome.name,
        outcomeMean: mean,
        clusters,
        effects: effects.map(({ effect: { name }, levels, nested }) => ({ name, levels, nested })),
        weights,
        references: design.references,
      },
      redundant: effects.filter(({ redundant }) => redundant).map(({ effect }) => effect.name),
    }),
    clusterLabel: (cluster, way) => label(place(way), sources[place(way)]!.names(cluster)),
    clusterSizes: () => ({
      get rows() {
        return sizes();
      },
      leverage: leverage(),
    }),
    rowLeverage: clusters.length === 0 ? leverage : undefined,
  };
}
