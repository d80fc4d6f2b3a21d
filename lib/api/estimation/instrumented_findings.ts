/** Two-stage least squares and jackknife IV in memory: their checks, their rows and their notes. */

import { advisedNote, LeaveoutError, type Note, termNote } from "../../common/messages.ts";
import { counted, INTERCEPT, namesOf, quotedList } from "../../common/phrases.ts";
import type { Design, DesignColumn, Grouping } from "../../formula/design/model_frame.ts";
import { reachOf } from "../../formula/parse/terms.ts";
import type { Stages } from "../../models/instruments.ts";
import { keptInstruments, twoStageLeastSquares, unidentified } from "../../models/instruments.ts";
import { jackknifeIv } from "../../models/jackknife_iv.ts";
import { linearize, linearModel, netOutcome, valuesOf } from "../../models/least_squares.ts";
import { addScaled, dot } from "../../numeric/vectors.ts";
import { needsInverse } from "../../projection/leave_out/hat.ts";
import { project } from "../../projection/projection.ts";
import { arrangeSample } from "../../projection/sample/sample.ts";
import { isPerfectFit } from "../../variance/clusters/linearized_fit.ts";
import { smallSampleFactor } from "../../variance/estimators/sandwich.ts";
import { type Findings, MOST_NAMED, type Request } from "./findings.ts";
import { clusterLabels, findingsOf, prepare, type PreparedModel, without } from "./in_memory.ts";

/** Less than this share of a column's sum of squares is rounding. */
const ROUNDING = 1e-20;
/** The standard errors by which the outcome's level may move a jackknife estimate without a note. */
const MOST_FROM_LEVEL = 0.5;

export function findInstrumented(request: Request): Findings {
  const prepared = prepare(request), { design } = prepared;
  const [second, stages] = twoStageLeastSquares(prepared.sample, design);
  function findings(stage: number): Findings {
    const own = { ...prepared, design: stageDesign(design, stage) };
    const found = findingsOf(own, stages.model(stage), "OLS");
    // The instruments are shown where the instrumented terms were.
    const others = [...found.terms], moved = others.splice(-stages.instruments.length);
    return { ...found, terms: others.toSpliced(Number(design.intercept), 0, ...moved) };
  }
  const found = findingsOf(prepared, second, "2SLS");
  const notes = [...found.notes, ...instrumentNotes(design, stages.instruments)];
  return { ...found, notes, stages: { ...stages, findings } };
}

/** The instruments take the place of the instrumented columns. Past stage 0, one of those is y. */
function stageDesign(design: Design, stage: number): Design {
  const exogenous = design.columns.filter(({ instrumented }) => !instrumented);
  const endogenous = design.columns.filter(({ instrumented }) => instrumented);
  const moved = endogenous.length, outcome = endogenous[stage - 1];
  return {
    ...design,
    ...stage > 0 && { outcome, offset: undefined, offsetIn: () => undefined },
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
function* instrumentNotes(design: Design, kept: Stages["instruments"]): Generator<Note> {
  const isKept = new Set(kept), dropped = design.instruments.filter((one) => !isKept.has(one));
  if (dropped.length > 0) {
    const message = `Dropped ${counted(dropped.length, "instrument")}, collinear with the ` +
      `effects, the controls or earlier instruments: ${quotedList(namesOf(dropped), MOST_NAMED)}.`;
    yield { code: "collinear", message };
  }
  const endogenous = design.columns.filter(({ instrumented }) => instrumented);
  const suspect = [...design.columns, ...design.instruments]
    .filter((column) => !column.instrumented && endogenous.some((own) => isMadeFrom(column, own)));
  if (suspect.length === 0) return;
  const sources = endogenous.filter((own) => suspect.some((column) => isMadeFrom(column, own)));
  const verb = suspect.length > 1 ? "are" : "is";
  const fault = ` ${verb} taken as exogenous, though made from the instrumented `;
  const wording = [{ terms: namesOf(suspect) }, fault, { terms: namesOf(sources) }, "."];
  const advice = "If that is not meant, instrument each such term too, as in x + x:w ~ z + z:w.";
  yield termNote("taken-as-exogenous", wording, advice);
}

/** Whether a column reads all the data that another does, in the same periods. */
function isMadeFrom(column: DesignColumn, source: DesignColumn): boolean {
  const [own, needed] = [column, source].map(({ pieces = [] }) =>
    pieces.flatMap(({ variable }) => reachOf(variable.expression))
  );
  return needed.length > 0 &&
    needed.every(({ name, least, most }) =>
      own.some((other) => other.name === name && other.least <= least && other.most >= most)
    );
}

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
  const [prepared, notes] = withoutLoneLevels(prepare(request));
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

  const residuals = [ofY, ofX, firstStage].map(({ residuals }) => residuals);
  const found = jackknifeIv(short, long, [y, x], residuals);
  if (typeof found === "number") {
    const label = clusterLabels(frame, sample)(found);
    const where = sample.clustered ? `the cluster "${label}"` : `the row at position ${label}`;
    throw refusal(
      "instrument-in-one-cluster",
      "each instrument to vary in several clusters",
      `Given the rest of the model, one varies in ${where} alone. Leave that out with .where(), ` +
        "or use fewer instruments or coarser effects.",
    );
  }

  // The rest of the model is least squares with β̂x as an offset.
  const { estimate, variance, strength } = found, rest = withOffset(design, x, estimate);
  const solution = short.solve(netOutcome(rest));
  const model = linearModel(short, solution, rest.offset, "jackknife IV");
  const findings = findingsOf({ ...prepared, sample, design: rest }, model, "Jackknife IV");
  notes.push(...findings.notes, ...instrumentNotes(design, kept));
  const errors = Math.abs(found.fromLevel) / Math.sqrt(variance);
  if (errors > MOST_FROM_LEVEL && !isPerfectFit(model.linearized)) {
    const caveat =
      "The outcome's level, with what the controls explain of it, moves the estimate " +
      `by ${errors.toFixed(1)} standard errors, which do not allow for that.`;
    const advice = "Subtract the outcome's mean, or its fit on the controls.";
    notes.push(advisedNote("outcome-level", caveat, advice));
  }
  const named = namesOf([...frame.absorbedInstruments, ...kept]);
  return {
    ...findings,
    terms: [{ name: x.name, estimate, contrast: Float64Array.of(1) }],
    dropped: [],
    outline: { ...findings.outline, offset: design.offset?.name, references: [] },
    // R² is of y itself, not of what the offset leaves.
    goodness: linearModel(short, { ...ofY, residuals: solution.residuals }).goodness,
    linearized: {
      ...findings.linearized,
      residualFreedom: shortFit.residualFreedom - 1,
      hasOnlyScores: true,
      scoreSquares: (contrasts) =>
        Float64Array.from(contrasts.flatMap((a) => contrasts.map((b) => dot(a, b) * variance))),
    },
    notes,
    jackknife: { instruments: named, count, strength: strength / smallSampleFactor(longFit) },
  };
}

/** Drops each level of an absorbed instrument that is seen in one cluster, again and again. */
function withoutLoneLevels(whole: PreparedModel): [PreparedModel, Note[]] {
  const { absorbedInstruments: factors, clusters: [clusters] } = whole.frame;
  const names = quotedList(namesOf(factors)), unit = clusters ? "cluster" : "row";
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
    prepared = without(prepared, lone);
  }
  const message = `Dropped ${counted(lost, "row")} in levels of ${names} that are seen in one ` +
    `${unit}, since nothing is left to predict them from.`;
  return [prepared, lost > 0 ? [{ code: "lone-instrument", message }] : []];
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
