/** A Poisson model in memory: its checks, the rows that it loses, and its notes. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { advisedNote, type Note } from "../../common/note.ts";
import { counted } from "../../common/phrases.ts";
import type { ModelFrame } from "../../formula/design/model_frame.ts";
import { fitGlm, type PoissonModel } from "../../models/glm.ts";
import { valuesOf } from "../../models/least_squares.ts";
import type { Findings, Request } from "./findings.ts";
import { findingsOf, frameOf, prepare, type PreparedModel } from "./in_memory.ts";
import { singletonNotes } from "./sample_notes.ts";
import { afterSeparation } from "./separated.ts";

/** Variances that may be less precise than this get a note. */
const EXPECTED_PRECISION = 1e-7;

/** A negative outcome is refused even in a singleton, which would be dropped. */
function checkOutcome({ frame, rows, design: { outcome } }: PreparedModel): void {
  const y = valuesOf(outcome, frame.rows), first = y.findIndex((value) => value < 0);
  if (first >= 0) {
    const count = y.filter((value) => value < 0).length;
    throw new LeaveoutError(
      "negative-outcome",
      `A Poisson model needs an outcome that is never negative, but "${outcome.name}" is ` +
        `${y[first]} in the row at position ${frame.rows[first]}` +
        `${count > 1 ? `, and negative in ${counted(count - 1, "more row")}` : ""}. Give the ` +
        "outcome itself, not its logarithm, or leave such rows out with .where(), or use lm.",
    );
  }
  if ((rows.length === y.length ? y : valuesOf(outcome, rows)).some((value) => value > 0)) return;
  throw new LeaveoutError(
    "zero-outcome",
    `"${outcome.name}" is zero in every row used, so a Poisson model has nothing to fit. Check ` +
      "the outcome, and any .where().",
  );
}

/** What is left can fail to be a sample, for reasons that the data as given would not explain. */
function prepareRest(
  request: Request,
  frame: ModelFrame,
  rows: Int32Array,
  separated: number,
): PreparedModel {
  try {
    const prepared = prepare(request, frame, rows);
    checkOutcome(prepared);
    return prepared;
  } catch (error) {
    if (!(error instanceof LeaveoutError)) throw error;
    throw new LeaveoutError(
      error.code,
      `${error.message} This is after dropping ${counted(separated, "separated row")}, with an ` +
        "outcome of zero that the model predicts exactly.",
    );
  }
}

function without(rows: Int32Array, dropped: Int32Array): Int32Array {
  const isDropped = new Uint8Array(rows[rows.length - 1] + 1);
  for (const row of dropped) isDropped[row] = 1;
  return rows.filter((row) => !isDropped[row]);
}

function precisionNotes({ precision }: PoissonModel): Note[] {
  if (precision <= EXPECTED_PRECISION) return [];
  return [advisedNote(
    "extreme-weights",
    "The fitted means, times any weights, are so uneven that the results may have few correct " +
      "digits.",
    "Drop the rows whose means are negligible.",
  )];
}

export function findPoisson(request: Request): Findings {
  const { specification } = request;
  if (specification.iv !== undefined) {
    throw new LeaveoutError(
      "needs-least-squares",
      "A Poisson model cannot have instruments. Use lm for two-stage least squares, or leave out " +
        "the instruments.",
    );
  }
  const frame = frameOf(request), whole = prepare(request, frame);
  checkOutcome(whole);
  let prepared = whole, separated = 0, model: PoissonModel | Int32Array;
  while ((model = fitGlm(prepared.sample, prepared.design, frame.effects)) instanceof Int32Array) {
    separated += model.length;
    prepared = prepareRest(request, frame, without(prepared.rows, model), separated);
  }

  const { data, rows, design } = prepared, memory = { data, frame, rows, design, model };
  const singletons = singletonNotes(
    frame.rows.length - rows.length - separated,
    frame.effects.map(({ name }) => name),
  );
  const found = findingsOf(memory, specification.weights, singletons);
  // The projection's weights hold μ, whose spread alone is no cause for a warning.
  const notes = [
    ...found.notes.filter(({ code }) => code !== "extreme-weights"),
    ...precisionNotes(model),
  ];
  return separated > 0
    ? afterSeparation({ ...found, notes }, whole, separated)
    : { ...found, notes };
}
