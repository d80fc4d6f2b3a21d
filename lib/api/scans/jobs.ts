/**
 * The work that waits on an engine. It takes and gives plain data, so that any thread can do it.
 */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { caveatOf, type Note } from "../../common/note.ts";
import { type Piece, release } from "../../engines/blocks/spool.ts";
import type { KeptBlocks } from "../../engines/blocks/stored_blocks.ts";
import { firstRows, withEngine } from "../../engines/drivers/connect.ts";
import type { ScanOptions } from "../../engines/drivers/csv_columns.ts";
import type { Chunk, Source, SourceColumn, Watch } from "../../engines/drivers/engine.ts";
import { openFiles } from "../../engines/drivers/open_files.ts";
import { type ClickHouseTable, openTable } from "../../engines/drivers/open_table.ts";
import type { EngineFit } from "../../engines/fit/engine_fit.ts";
import {
  drawSample,
  type EngineSample,
  fitSample,
  type FittedSample,
} from "../../engines/fit/fit_model.ts";
import { changedData } from "../../engines/sample/passes.ts";
import { planOf } from "../../engines/sample/plan.ts";
import { schemaOf } from "../../engines/sample/schema.ts";
import { parseSpecification, type Specification } from "../../formula/parse/specification.ts";
import type { Outline } from "../estimation/findings.ts";
import { allSingletons } from "../estimation/in_memory.ts";

export interface Opened {
  readonly source: Source;
  readonly options: ScanOptions;
  readonly firstRows: Chunk;
}

/** One way of clustering; with no clusters, the rows. */
export interface FittedWay {
  readonly name?: string;
  /** The types of the values that name a cluster. */
  readonly types: readonly SourceColumn["type"][];
  readonly blocks?: KeptBlocks;
  /** For the inner of two ways, its count of clusters and the values that name the first. */
  readonly inner?: { readonly count: number; readonly first: readonly (number | string)[] };
  /** With two ways, each Q_g′û_g. They are kept with the outer way's blocks. */
  readonly scores?: readonly Piece[];
}

export interface Fitted extends Pick<Outline, "outcome" | "references"> {
  readonly fit: EngineFit;
  readonly columns: readonly { readonly name: string; readonly reported: boolean }[];
  readonly intercept: boolean;
  readonly effects: readonly (Outline["effects"][number] & { readonly redundant: boolean })[];
  readonly ways: readonly FittedWay[];
  readonly cellScores?: readonly Piece[];
  readonly singletons: number;
  readonly weightRatio: number;
  readonly notes: readonly (Note & { readonly caveat: string })[];
}

async function opened(source: Source, options: ScanOptions, { signal }: Watch): Promise<Opened> {
  const rows = await withEngine(
    source,
    source.columns.length,
    signal,
    (engine) => firstRows(engine, source),
  );
  return { source, options, firstRows: rows };
}

async function open(
  { target, options }: { target: string | ClickHouseTable; options: ScanOptions },
  watch: Watch,
): Promise<Opened> {
  const source = typeof target === "string" ? openFiles(target, options) : openTable(target);
  return opened(await source, options, watch);
}

async function fit(scan: Opened & { specification: Specification }, watch: Watch): Promise<Fitted> {
  const { source: before, options, specification } = scan;
  // Files may have been added or replaced since they were scanned.
  const { source, firstRows } = before.engine === "DuckDB"
    ? await opened(await openFiles(before.title, options, before.patterns), options, watch)
    : scan;
  const schema = schemaOf(source.columns, firstRows), { version = "" } = source;
  const plan = planOf(parseSpecification(specification, schema), source, schema);
  const width = plan.numbers.length + plan.keys.length;
  return withEngine(source, width, watch.signal, async (engine) => {
    const checkUnchanged = async (): Promise<void> => {
      if (await engine.version() !== version) throw changedData("its files were written to");
    };
    let fitted: FittedSample | undefined;
    try {
      const sample = await drawSample(engine, plan, watch), { rows, singletons } = sample.census;
      const effects = plan.effects.map(({ name }) => name);
      if (rows === 0) throw allSingletons(singletons.length, effects, sample.passes.notes);
      fitted = await fitSample(sample);
      await checkUnchanged();
      watch.signal?.throwIfAborted();
      return described(sample, fitted);
    } catch (error) {
      for (const { file } of fitted?.blocks.values() ?? []) release(file);
      // A file that is being rewritten can fail in any way, and the change is the cause to give.
      if (error instanceof LeaveoutError && error.code !== "changed-data") await checkUnchanged();
      throw error;
    }
  });
}

function described(
  { plan, survey, census, arrangements: [{ outer }] }: EngineSample,
  { design, fit, notes, blocks, twoWay }: FittedSample,
): Fitted {
  const ways = plan.clusters.map((way): FittedWay => ({
    name: way.name,
    types: way.keys.map((key) => survey.keys[key].type),
    blocks: blocks.get(way),
    inner: way === outer
      ? undefined
      : { count: twoWay!.innerCount, first: way.keys.map((key) => twoWay!.firstRow[key][0]) },
    scores: way === outer ? twoWay?.outer : twoWay?.inner,
  }));
  return {
    fit,
    outcome: design.outcome.name,
    columns: design.regressors.map(({ name, reported }) => ({ name, reported })),
    intercept: design.intercept,
    references: design.references,
    effects: census.effects.map(({ effect: { name }, levels, nested, redundant }) => ({
      name,
      levels,
      nested,
      redundant,
    })),
    ways: outer ? ways : [{ types: ["number"], blocks: blocks.get(undefined) }],
    cellScores: twoWay?.cells,
    singletons: census.singletons.length,
    weightRatio: survey.weightRatio,
    notes: notes.map((note) => ({ ...note, caveat: caveatOf(note) })),
  };
}

export const JOBS = { open, fit };
