/** What every model in memory does before its own arithmetic. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { counted, quotedList } from "../../common/phrases.ts";
import type { Dataset } from "../../data/column.ts";
import { evaluateModel } from "../../formula/design/evaluate_model.ts";
import type { ModelFrame } from "../../formula/design/model_frame.ts";
import { sum } from "../../numeric/vectors.ts";
import type { EffectRows } from "../../projection/least_squares/effect_predictor.ts";
import { arrangeSample, clusterRuns, type Sample } from "../../projection/sample/sample.ts";
import { withoutSingletons } from "../../projection/sample/partition.ts";
import {
  collinearNotes,
  columnFates,
  type Findings,
  type InMemory,
  type Outline,
  type Request,
} from "./findings.ts";
import {
  absorbableNotes,
  limitNotes,
  perfectFitNotes,
  redundantNotes,
  singletonNotes,
} from "./sample_notes.ts";

export interface PreparedModel extends Omit<InMemory, "model"> {
  /** It holds the effects, with their slopes. */
  readonly sample: Sample;
  /** The rows that were lost after the frame was made. */
  readonly notes: readonly Note[];
}

export function frameOf({ specification, data, filters }: Request): ModelFrame {
  return evaluateModel(specification, data, filters);
}

/** A frame's effects, over other data. */
export function effectsIn({ effects }: ModelFrame, other: Dataset): EffectRows[] {
  return effects.map((effect) => ({
    codes: effect.codesIn(other),
    slopes: effect.slopes.map((slope) => ({ values: slope.valuesIn(other) })),
  }));
}

/** The design and the sample of `candidates`, less their singletons. */
export function prepare(
  request: Request,
  frame: ModelFrame = frameOf(request),
  candidates: Int32Array = frame.rows,
): PreparedModel {
  const { effects, clusters, weights } = frame, rows = usableRows(frame, candidates);
  return {
    data: request.data,
    frame,
    rows,
    design: frame.design(rows),
    sample: arrangeSample(rows, effects, clusters, weights),
    notes: singletonNotes(candidates.length - rows.length, effects.map(({ name }) => name)),
  };
}

export function allSingletons(
  count: number,
  effects: readonly string[],
  notes: readonly Note[],
): LeaveoutError {
  return new LeaveoutError(
    "no-rows",
    `No rows are left: all ${counted(count, "row")} were singletons, alone in a level of ` +
      `${quotedList(effects)}. Absorb a coarser effect, or use more rows.` +
      notes.map(({ message }) => ` ${message}`).join(""),
  );
}

export function oneCluster(name: string, label: string): LeaveoutError {
  return new LeaveoutError(
    "one-cluster",
    `Cannot cluster by "${name}": every row used is in the one cluster "${label}". Cluster by a ` +
      "column with at least two values, or leave out .cluster().",
  );
}

/** These rows of a frame, less the singletons. They must lie in several clusters. */
function usableRows(
  { effects, clusters, notes }: ModelFrame,
  candidates: Int32Array,
): Int32Array {
  const rows = withoutSingletons(candidates, effects);
  if (rows.length === 0) {
    throw allSingletons(
      candidates.length,
      effects.map(({ name }) => name),
      notes,
    );
  }
  for (const { codes, name, label } of clusters) {
    if (rows.every((row) => codes[row] === codes[rows[0]])) {
      throw oneCluster(name, label(codes[rows[0]]));
    }
  }
  return rows;
}

/** Joins a formula's names to a model's numbers, for data in memory. */

function outlineOf({ frame, design, model }: InMemory, weights: string | undefined): Outline {
  const { sample } = model.projection, ways = ["first", "second"] as const;
  return {
    outcome: design.outcome.name,
    outcomeMean: model.outcomeMean,
    clusters: frame.clusters.map(({ name }, i) => ({
      name,
      count: clusterRuns(sample, ways[i]).starts.length - 1,
    })),
    effects: frame.effects.map(({ name, slopes }, e) => ({
      name: slopes.length > 0 ? `${name}[${slopes.map((slope) => slope.name).join(", ")}]` : name,
      levels: sample.effects[e].weights.length,
      nested: sample.effects[e].nested,
    })),
    weights,
    offset: design.offset?.name,
    references: design.references,
  };
}

/** `notes` tell of the rows that were lost after the frame was made. */
export function findingsOf(
  memory: InMemory,
  weights: string | undefined,
  notes: readonly Note[],
): Findings {
  const { frame, design, model } = memory,
    { projection, linearized, goodness, coefficients } = model;
  const { sample, contrasts, factorization: { kept, entangled } } = projection;
  const fates = columnFates(design, { kept, entangled, coefficients, contrasts });
  return {
    ...fates,
    linearized,
    goodness,
    memory,
    outline: outlineOf(memory, weights),
    notes: [
      ...frame.notes,
      ...notes,
      ...collinearNotes(design.columns, kept, fates, frame.effects.length > 0),
      ...redundantNotes(
        frame.effects.filter((_, e) => sample.effects[e].redundant).map(({ name }) => name),
      ),
      ...absorbableNotes(kept.map((j) => design.columns[j])),
      ...perfectFitNotes(linearized, goodness),
      ...limitNotes(projection, weights !== undefined),
    ],
    clusterLabel(cluster, way = "first"): string {
      const { starts, order } = clusterRuns(sample, way),
        grouping = frame.clusters[way === "first" ? 0 : 1];
      const row = sample.order[order?.[starts[cluster]] ?? starts[cluster]];
      return grouping ? grouping.label(grouping.codes[row]) : String(row);
    },
    clusterSizes() {
      const { starts } = sample,
        each = Array.from(
          starts.subarray(1),
          (end, g) => projection.leverage.subarray(starts[g], end),
        );
      return { rows: each.map(({ length }) => length), leverage: each.map(sum) };
    },
    rowLeverage: () => projection.leverage,
  };
}
