/** A model with instruments, in memory. */

import { advisedNote, type Note } from "../../common/note.ts";
import { counted, quotedList } from "../../common/phrases.ts";
import type { Design, DesignColumn } from "../../formula/design/model_frame.ts";
import { reachOf } from "../../formula/parse/terms.ts";
import { combinedSolution, twoStageLeastSquares } from "../../models/instruments.ts";
import { linearize, linearModel } from "../../models/least_squares.ts";
import { addScaled } from "../../numeric/vectors.ts";
import { MOST_NAMED } from "./common_findings.ts";
import type { Findings, OnInstruments, Request, Stages } from "./findings.ts";
import { evaluate, findingsOf, prepare } from "./in_memory.ts";

const namesOf = (named: readonly { name: string }[]): string[] => named.map(({ name }) => name);

export function findInstrumented(request: Request): Findings {
  const prepared = prepare(evaluate(request)), { sample, design } = prepared;
  const { second, first, kept, solutions, coordinates, structural } = twoStageLeastSquares(
    sample,
    design,
  );
  const instrumented = design.columns.filter(({ instrumented }) => instrumented);
  const instruments = namesOf(kept), width = first.contrasts.length, from = width - kept.length;

  function findings(outcome: number): Findings {
    const reduced = reducedDesign(design), offsetIn = (): undefined => undefined;
    const own = outcome === 0
      ? reduced
      : { ...reduced, outcome: instrumented[outcome - 1], offset: undefined, offsetIn };
    const model = linearModel(first, solutions()[outcome], own.offset);
    const found = findingsOf({ ...prepared, design: own }, model, "OLS");
    // The instruments are shown where the instrumented terms were.
    const others = found.terms.slice(0, -instruments.length);
    return {
      ...found,
      terms: others.toSpliced(Number(design.intercept), 0, ...found.terms.slice(others.length)),
    };
  }

  function regress(multiples: readonly number[]): OnInstruments {
    const solution = combinedSolution(solutions(), multiples), along = new Float64Array(width);
    multiples.forEach((multiple, i) => addScaled(along, coordinates[i], multiple));
    return {
      linearized: linearize(first, solution),
      terms: instruments.map((name, j) => ({
        name,
        estimate: solution.coefficients[from + j],
        contrast: first.contrasts[from + j],
      })),
      orthonormal: instruments.map((name, j) => ({
        name,
        estimate: along[from + j],
        contrast: new Float64Array(width).fill(1, from + j, from + j + 1),
      })),
    };
  }

  const stages: Stages = {
    instrumented: namesOf(instrumented),
    instruments,
    findings,
    regress,
    structural: () => linearize(first, structural),
  };
  const found = findingsOf(prepared, second, "2SLS");
  return { ...found, notes: [...found.notes, ...instrumentNotes(design, kept)], stages };
}

/** The design of the reduced form: the instruments take the place of the instrumented columns. */
function reducedDesign(design: Design): Design {
  const exogenous = design.columns.filter(({ instrumented }) => !instrumented);
  const moved = design.columns.length - exogenous.length;
  return {
    ...design,
    columns: [...exogenous, ...design.instruments],
    instruments: [],
    aggregates: design.aggregates.map(({ name, place, parts }) => ({
      name,
      place: place - moved,
      parts: parts.map(({ column, weight }) => ({ column: column - moved, weight })),
    })),
    columnsIn: design.firstStageIn,
  };
}

/** On the instruments that were not kept, and on terms that are doubtfully exogenous. */
export function instrumentNotes(design: Design, kept: readonly { name: string }[]): Note[] {
  const isKept = new Set(kept), notes: Note[] = [];
  const dropped = design.instruments.filter((column) => !isKept.has(column));
  if (dropped.length > 0) {
    const message =
      `Dropped ${counted(dropped.length, "instrument")}, collinear with the effects, ` +
      `the controls or earlier instruments: ${quotedList(namesOf(dropped), MOST_NAMED)}.`;
    notes.push({ code: "collinear", message });
  }
  const { endogenous = [], exogenous = [] } = Object.groupBy(
    [...design.columns, ...design.instruments],
    ({ instrumented }) => instrumented ? "endogenous" : "exogenous",
  );
  const suspect = exogenous.filter((column) => endogenous.some((own) => isMadeFrom(column, own)));
  if (suspect.length > 0) {
    const sources = endogenous.filter((own) => suspect.some((column) => isMadeFrom(column, own)));
    notes.push(advisedNote(
      "taken-as-exogenous",
      `${quotedList(namesOf(suspect))} ${suspect.length > 1 ? "are" : "is"} taken as exogenous, ` +
        `though made from the instrumented ${quotedList(namesOf(sources))}.`,
      "If that is not meant, instrument each such term too, as in x + x:w ~ z + z:w.",
    ));
  }
  return notes;
}

/** Whether a column reads all the data that another does, in the same periods. */
function isMadeFrom(column: DesignColumn, source: DesignColumn): boolean {
  const readings = ({ pieces = [] }: DesignColumn): ReturnType<typeof reachOf> =>
    pieces.flatMap(({ variable }) => reachOf(variable.expression));
  const own = readings(column), needed = readings(source);
  return needed.length > 0 &&
    needed.every(({ name, least, most }) =>
      own.some((other) => other.name === name && other.least <= least && other.most >= most)
    );
}
