import { isPerfectFit } from "../../models/goodness.ts";
import { activeEffects, weightRatio } from "../../projection/sample/sample.ts";
import type { Note } from "../../common/note.ts";
import { counted, quotedList } from "../../common/phrases.ts";
import type { Estimation } from "../estimation/estimation.ts";

/** A dropped column is named unless there are more than this. */
const MOST_NAMED = 30;
/** The effects' normal equations lose about this factor of precision. */
const WIDEST_WEIGHTS = 1e8;

function collinearNotes(
  { frame, design: { columns }, regression: { solution } }: Estimation,
): Note[] {
  const kept = new Set(solution.kept);
  const dropped = columns.filter((_, j) => !kept.has(j)).map(({ name }) => name);
  if (dropped.length === 0) return [];
  const cause = frame.effects.length > 0
    ? "the absorbed effects or earlier columns"
    : "earlier columns";
  let message = `Dropped ${counted(dropped.length, "column")}, collinear with ${cause}: ` +
    `${quotedList(dropped, MOST_NAMED)}.`;
  const affected = solution.entangled.filter((j) => columns[j].reported).map((j) =>
    columns[j].name
  );
  if (affected.length > 0) {
    message += ` The data cannot tell ${quotedList(affected)} from what was dropped, so ` +
      `${affected.length === 1 ? "its estimate includes" : "their estimates include"} that effect.`;
  }
  return [{ code: "collinear", message }];
}

/** What was dropped on the way to the fit, and what limits it. */
export function sampleNotes(estimation: Estimation): Note[] {
  const { frame, rows, regression } = estimation;
  const notes = [...frame.notes],
    note = (code: string, message: string) => notes.push({ code, message });
  const { sample, solution, obstacle, ranks } = regression;
  if (rows.length < frame.rows.length) {
    note(
      "singletons",
      `Dropped ${counted(frame.rows.length - rows.length, "singleton row")}, alone in a level of ` +
        `${frame.effects.map(({ name }) => `"${name}"`).join(" or ")}.`,
    );
  }
  notes.push(...collinearNotes(estimation));
  const redundant = frame.effects.filter((_, e) => sample.effects[e].redundant).map(({ name }) =>
    name
  );
  if (redundant.length > 0) {
    note(
      "redundant-effect",
      `Absorbing ${quotedList(redundant)} adds nothing to the other effects.`,
    );
  }
  if (isPerfectFit(regression)) {
    const cause = solution.outcome.totalSquares === 0
      ? "The outcome is constant"
      : "The model fits the outcome exactly";
    note(
      "perfect-fit",
      `${cause}, so the standard errors are only rounding.`,
    );
  }
  if (activeEffects(sample).length > 1 && weightRatio(sample) > WIDEST_WEIGHTS) {
    note(
      "extreme-weights",
      "The weights span over eight orders of magnitude. With several absorbed effects, the " +
        "results may have few correct digits. Drop the rows of negligible weight.",
    );
  }
  if (!ranks.exact) {
    note(
      "approximate-rank",
      "The effects have too many levels to find every redundant one. The count of parameters is an " +
        "upper bound, so CR1 and iid may be a little too large.",
    );
  }
  if (obstacle && !sample.twoWay) note(obstacle.code, obstacle.message);
  return notes;
}
