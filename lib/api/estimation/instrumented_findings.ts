/** A model with instruments, in memory. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { advisedNote, type Note } from "../../common/note.ts";
import { counted, INTERCEPT, quotedList } from "../../common/phrases.ts";
import type { Design, DesignColumn, Grouping } from "../../formula/design/model_frame.ts";
import { reachOf } from "../../formula/parse/terms.ts";
import {
  combinedSolution,
  keptInstruments,
  twoStageLeastSquares,
  unidentified,
} from "../../models/instruments.ts";
import { jackknifeIv } from "../../models/jackknife_iv.ts";
import {
  linearGoodness,
  linearize,
  linearModel,
  netOutcome,
  valuesOf,
} from "../../models/least_squares.ts";
import { addScaled, dot, multiplyEach } from "../../numeric/vectors.ts";
import { needsInverse } from "../../projection/leave_out/hat.ts";
import { project } from "../../projection/projection.ts";
import type { Source } from "../../projection/sample/partition.ts";
import { arrangeSample } from "../../projection/sample/sample.ts";
import { isPerfectFit } from "../../variance/clusters/linearized_fit.ts";
import { smallSampleFactor } from "../../variance/estimators/sandwich.ts";
import {
  type Findings,
  MOST_NAMED,
  type OnInstruments,
  type Request,
  type Stages,
} from "./findings.ts";
import {
  clusterLabels,
  evaluate,
  findingsOf,
  prepare,
  type PreparedModel,
  rowsOtherThan,
} from "./in_memory.ts";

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
function instrumentNotes(design: Design, kept: readonly { name: string }[]): Note[] {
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

/** Less than this share of a column's sum of squares is rounding. */
const ROUNDING = 1e-20;
const MOST_FROM_LEVEL = 0.5;

function refusal(code: string, need: string, mend: string): LeaveoutError {
  return new LeaveoutError(code, `.jackknifeIv() needs ${need}. ${mend}`);
}

export function findJackknifeIv(request: Request): Findings {
  const { family, iv, clusters } = request.specification;
  if (family !== "gaussian") throw refusal("needs-least-squares", "a linear model", "Use lm.");
  if (iv === undefined) {
    throw refusal("needs-instruments", "instruments", 'Name them, as in .iv("x ~ factor(judge)").');
  }
  if (clusters.length > 1) {
    throw refusal("needs-one-way", "one-way clusters", "Give .cluster() one column.");
  }
  const [prepared, lostNotes] = withoutLoneLevels(prepare(evaluate(request)));
  const { frame, rows, design } = prepared, { intercept, instruments } = design;
  const [x, ...more] = design.columns.filter(({ instrumented }) => instrumented);
  if (more.length > 0) {
    throw refusal("needs-one-instrumented", "one instrumented term", "Leave it out for several.");
  }

  // No level of an instrument lies inside a cluster, so both samples have the rows in one order.
  const [sample, longSample] = [frame.effects, [...frame.effects, ...frame.absorbedInstruments]]
    .map((effects) => arrangeSample(rows, effects, frame.clusters, frame.weights));
  const y = netOutcome(design), others = design.columns.filter((column) => column !== x);
  const [short, [ofY, ofX]] = project(sample, others, intercept, [y, x]);
  const longIntercept = intercept && frame.absorbedInstruments.length === 0;
  const [long, [firstStage]] = project(longSample, [...others, ...instruments], longIntercept, [x]);
  if ([short, long].some(({ plan }) => plan.leavingOut === "folds")) {
    throw needsInverse("Jackknife IV", "Absorb coarser effects, or use two-stage least squares.");
  }
  const [shortFit, longFit] = [linearize(short, ofX), linearize(long, firstStage)];
  const count = shortFit.residualFreedom - longFit.residualFreedom;
  const needed = frame.absorbedInstruments.length > 0 ? 0 : 1;
  const kept = keptInstruments(long, instruments, others.length, needed);
  if (count < 1) keptInstruments(long, frame.absorbedInstruments, Infinity, 1);
  if (shortFit.residualSquares <= ROUNDING * ofX.outcome.totalSquares) {
    throw unidentified(x.name, true);
  }

  const weighted = (source: Source): Float64Array => {
    const values = valuesOf(source, sample.order);
    return sample.rootWeights ? multiplyEach(values, sample.rootWeights) : values;
  };
  const partialled = [ofY.residuals, ofX.residuals], v = firstStage.residuals;
  const found = jackknifeIv(short, long, { y: weighted(y), x: weighted(x), partialled, v });
  if (typeof found === "number") {
    const label = clusterLabels(frame, sample)(found);
    throw refusal(
      "instrument-in-one-cluster",
      "each instrument to vary in several clusters",
      `Given the rest of the model, one varies in ${
        sample.clustered ? `the cluster "${label}"` : `the row at position ${label}`
      } alone. Leave that out with .where(), or use fewer instruments or coarser effects.`,
    );
  }

  // The rest of the model is least squares with β̂x as an offset.
  const { estimate, variance, strength } = found, rest = withOffset(design, x, estimate);
  const model = linearModel(short, short.solve(netOutcome(rest)), rest.offset, "jackknife IV");
  const findings = findingsOf({ ...prepared, sample, design: rest }, model, "Jackknife IV");
  const { rawSquares: raw, totalSquares: total } = ofY.outcome, { rootWeights } = sample;
  const squares = {
    residual: model.linearized.residualSquares,
    raw,
    total,
    within: ofY.withinSquares,
  };
  const totalWeight = rootWeights ? dot(rootWeights, rootWeights) : rows.length;
  return {
    ...findings,
    terms: [{ name: x.name, estimate, contrast: Float64Array.of(1) }],
    dropped: [],
    outline: { ...findings.outline, offset: design.offset?.name, references: [] },
    goodness: linearGoodness(squares, totalWeight, short.constant),
    linearized: {
      ...findings.linearized,
      residualFreedom: shortFit.residualFreedom - 1,
      hasOnlyScores: true,
      scoreSquares: (contrasts) =>
        Float64Array.from(contrasts.flatMap((a) => contrasts.map((b) => dot(a, b) * variance))),
    },
    notes: [
      ...lostNotes,
      ...findings.notes,
      ...instrumentNotes(design, kept),
      ...isPerfectFit(model.linearized) ? [] : levelNotes(found.fromLevel / Math.sqrt(variance)),
    ],
    jackknife: {
      instruments: [...frame.absorbedInstruments, ...kept].map(({ name }) => name),
      count,
      strength: strength / smallSampleFactor(longFit),
    },
  };
}

/** `errors` is how far the outcome's level moves the estimate, in standard errors. */
function levelNotes(errors: number): Note[] {
  if (!(Math.abs(errors) > MOST_FROM_LEVEL)) return [];
  return [advisedNote(
    "outcome-level",
    `The outcome's level, with what the controls explain of it, moves the estimate by ` +
      `${Math.abs(errors).toFixed(1)} standard errors, which do not allow for that.`,
    "Subtract the outcome's mean, or its fit on the controls.",
  )];
}

/** Drops each level of an absorbed instrument that is seen in one cluster, again and again. */
function withoutLoneLevels(whole: PreparedModel): [PreparedModel, Note[]] {
  const { absorbedInstruments: factors, clusters: [clusters] } = whole.frame;
  const names = quotedList(factors.map(({ name }) => name)), unit = clusters ? "cluster" : "row";
  let prepared = whole, lost = 0;
  for (let lone; (lone = loneRows(prepared.rows, factors, clusters)).length > 0;) {
    if (lone.length === prepared.rows.length) {
      throw refusal(
        "instrument-in-one-cluster",
        `the levels of ${names} to be seen in several ${unit}s`,
        "None is. Use a coarser instrument, or finer clusters.",
      );
    }
    lost += lone.length;
    prepared = prepare(whole, rowsOtherThan(prepared.rows, lone));
  }
  const message = `Dropped ${counted(lost, "row")} in levels of ${names} that are seen in one ` +
    `${unit}, since nothing is left to predict them from.`;
  const singletons = whole.frame.rows.length - prepared.rows.length - lost;
  return [{ ...prepared, singletons }, lost > 0 ? [{ code: "lone-instrument", message }] : []];
}

function loneRows(rows: Int32Array, factors: readonly Grouping[], clusters?: Grouping): Int32Array {
  const clusterOf = (row: number): number => clusters?.codes[row] ?? row;
  const tests = factors.map(({ codes, count }) => {
    const last = new Int32Array(count), isShared = new Uint8Array(count);
    for (const row of rows) last[codes[row]] = clusterOf(row);
    for (const row of rows) if (last[codes[row]] !== clusterOf(row)) isShared[codes[row]] = 1;
    return (row: number): boolean => !isShared[codes[row]];
  });
  return rows.filter((row) => tests.some((isLone) => isLone(row)));
}

/** The design with a multiple of one column moved into the offset, and the others as controls. */
function withOffset(design: Design, x: DesignColumn, multiple: number): Design {
  const place = design.columns.indexOf(x);
  const offsetOf = (column: DesignColumn, offset?: DesignColumn): DesignColumn => ({
    name: x.name,
    reported: false,
    write(rows, out) {
      addScaled(out.fill(0), valuesOf(column, rows), multiple);
      if (offset) addScaled(out, valuesOf(offset, rows), 1);
    },
  });
  return {
    ...design,
    columns: design.columns.toSpliced(place, 1)
      .map((column) => ({ ...column, reported: column.name === INTERCEPT, isCell: false })),
    aggregates: [],
    offset: offsetOf(x, design.offset),
    columnsIn: (other) => design.columnsIn(other).toSpliced(place, 1),
    offsetIn: (other) => offsetOf(design.columnsIn(other)[place], design.offsetIn(other)),
  };
}
