/** What every model in memory does before its own arithmetic. */

import type { Note } from "../../common/note.ts";
import type { Dataset } from "../../data/column.ts";
import { evaluateModel } from "../../formula/design/evaluate_model.ts";
import type { ModelFrame } from "../../formula/design/model_frame.ts";
import type { EffectRows } from "../../projection/least_squares/effect_predictor.ts";
import { arrangeSample, type Sample } from "../../projection/sample/sample.ts";
import type { InMemory, Request } from "./findings.ts";
import { singletonNotes } from "./sample_notes.ts";
import { usableRows } from "./usable_sample.ts";

export interface Prepared extends Omit<InMemory, "model"> {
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
): Prepared {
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
