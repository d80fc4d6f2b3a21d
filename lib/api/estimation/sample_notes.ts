/** What was dropped on the way to a fit, and what limits it. */

import { advisedNote, type Note, noteOf } from "../../common/note.ts";
import { counted, quotedList, withCommas } from "../../common/phrases.ts";
import type { DesignColumn } from "../../formula/design/model_frame.ts";
import type { Goodness } from "../../models/least_squares.ts";
import type { Projection } from "../../projection/projection.ts";
import { activeEffects, weightRatio } from "../../projection/sample/sample.ts";
import { isPerfectFit, type LinearizedFit } from "../../variance/clusters/linearized_fit.ts";

/** The effects' normal equations lose about this factor of precision. */
const WIDEST_WEIGHTS = 1e8;

export function singletonNotes(count: number, effects: readonly string[]): Note[] {
  if (count === 0) return [];
  const message = `Dropped ${counted(count, "singleton row")}, alone in a level of ` +
    `${effects.map((name) => `"${name}"`).join(" or ")}.`;
  return [{ code: "singletons", message }];
}

export function redundantNotes(effects: readonly string[]): Note[] {
  const message = `Absorbing ${quotedList(effects)} adds nothing to the other effects.`;
  return effects.length > 0 ? [{ code: "redundant-effect", message }] : [];
}

export function perfectFitNotes(fit: LinearizedFit, { r2, pseudoR2 }: Goodness): Note[] {
  if (!isPerfectFit(fit)) return [];
  const cause = Number.isFinite(pseudoR2 ?? r2)
    ? "The model fits the outcome exactly"
    : "The outcome is constant";
  return [{
    code: "perfect-fit",
    message: `${cause}, so the variances are only rounding, and give no tests.`,
  }];
}

/** `effects` counts those that add something, and `ratio` is the greatest weight over the least. */
export function precisionNotes(effects: number, ratio: number, isRankExact: boolean): Note[] {
  const notes: Note[] = [];
  if (effects > 1 && ratio > WIDEST_WEIGHTS) {
    notes.push(advisedNote(
      "extreme-weights",
      "The weights span over eight orders of magnitude. With several absorbed effects, the " +
        "results may have few correct digits.",
      "Drop the rows of negligible weight.",
    ));
  }
  if (!isRankExact) {
    notes.push({
      code: "approximate-rank",
      message: "The effects have too many levels to find every redundant one. The count of " +
        "parameters is an upper bound, so CR1 and iid may be a little too large.",
    });
  }
  return notes;
}

export function limitNotes({ sample, ranks, obstacle }: Projection, isWeighted: boolean): Note[] {
  return [
    ...precisionNotes(
      activeEffects(sample).length,
      isWeighted ? weightRatio(sample) : 1,
      ranks.exact,
    ),
    ...obstacle && !sample.twoWay ? [noteOf(obstacle)] : [],
  ];
}

/** Dummies that would be far quicker as an absorbed effect. */

const MANY_DUMMIES = 50;

/** The factor of which a column is one plain dummy. `i()` with a reference asks to see them all. */
function factorOf({ pieces = [], instrumented }: DesignColumn): string[] {
  if (pieces.length !== 1 || pieces[0].level === undefined || instrumented) return [];
  const { name, factor } = pieces[0].variable;
  return factor?.references.length ? [] : [name];
}

/** For the columns that the fit kept. */
export function absorbableNotes(columns: readonly DesignColumn[]): Note[] {
  return [...Map.groupBy(columns.flatMap(factorOf), (name) => name)]
    .filter(([, dummies]) => dummies.length >= MANY_DUMMIES)
    .map(([name, dummies]) =>
      advisedNote(
        "absorbable",
        "",
        `"${name}" takes ${withCommas(dummies.length)} dummies. Absorbing it, after a | in the ` +
          "formula, gives the same slopes and is far quicker: about 0.1 s on 30,000 rows.",
      )
    );
}
