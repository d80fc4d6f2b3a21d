/** A Poisson or logit model in memory: its checks, the rows that it loses, and its notes. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { advisedNote, type Note } from "../../common/note.ts";
import { counted, quotedList } from "../../common/phrases.ts";
import type { Design, DesignColumn } from "../../formula/design/model_frame.ts";
import { FAMILIES, type GlmFamily } from "../../models/families.ts";
import { fitGlm, type GlmModel } from "../../models/glm.ts";
import { valuesOf } from "../../models/least_squares.ts";
import { project } from "../../projection/projection.ts";
import type { Sample } from "../../projection/sample/sample.ts";
import {
  collinearNotes,
  type Findings,
  type InMemory,
  MOST_NAMED,
  type Request,
} from "./findings.ts";
import {
  dummyCounts,
  evaluate,
  findingsOf,
  prepare,
  type PreparedModel,
  rowsOtherThan,
} from "./in_memory.ts";

/** Results that may be less precise than this get a note. */
const EXPECTED_PRECISION = 1e-7;
/** With this many rows for each level, a logit's slopes are still about 5% too large. */
const FEW_ROWS = 20;

/** What differs between the families, in words. */
const WORDING = {
  poisson: {
    method: "Poisson",
    code: "negative-outcome",
    range: "that is never negative",
    outside: "negative",
    mend: "Give the outcome itself, not its logarithm",
    separated: "an outcome of zero",
  },
  logit: {
    method: "Logit",
    code: "outcome-out-of-range",
    range: "from 0 to 1",
    outside: "outside that range",
    mend: "Code it as 0 and 1, as I(y > 0) does",
    separated: "an outcome of 0 or 1",
  },
} as const;

export function findGlm(request: Request, name: keyof typeof FAMILIES): Findings {
  const family = FAMILIES[name], wording = WORDING[name];
  if (request.specification.iv !== undefined) {
    throw new LeaveoutError(
      "needs-least-squares",
      `A ${family.name} model cannot have instruments. Use lm for two-stage least squares, or ` +
        "leave out the instruments.",
    );
  }
  const whole = prepare(evaluate(request)), { frame } = whole;
  checkRange(whole, name);
  checkVaries(whole, family);

  let prepared = whole, separated = 0, model: GlmModel | Int32Array;
  const lostRows = (): string =>
    `${
      counted(separated, "separated row")
    }, with ${wording.separated} that the model predicts exactly`;
  while (
    (model = fitGlm(family, prepared.sample, prepared.design, frame.effects)) instanceof Int32Array
  ) {
    separated += model.length;
    prepared = prepareRest(whole, rowsOtherThan(prepared.rows, model), family, lostRows());
  }

  // The note on precision covers the user's weights too.
  const singletons = frame.rows.length - prepared.rows.length - separated;
  const { projection, precision } = model;
  const sample = { ...prepared.sample, rootWeights: undefined };
  const found = findingsOf({ ...prepared, sample, singletons }, model, wording.method);
  const kept = projection.factorization.kept.map((j) => prepared.design.columns[j]);
  const notes = [
    ...found.notes,
    ...precisionNotes(precision),
    ...name === "logit" ? incidentalNotes(prepared, dummyCounts(kept)) : [],
  ];
  return separated > 0
    ? afterSeparation({ ...found, notes }, whole, lostRows())
    : { ...found, notes };
}

/** An impossible outcome is refused even in a singleton, which would be dropped. */
function checkRange(
  { frame, design: { outcome } }: PreparedModel,
  name: keyof typeof FAMILIES,
): void {
  const family = FAMILIES[name], { code, range, outside, mend } = WORDING[name];
  const isOutside = (value: number): boolean => value < 0 || value > family.greatest;
  const y = valuesOf(outcome, frame.rows), first = y.findIndex(isOutside);
  if (first < 0) return;
  const more = y.filter(isOutside).length - 1;
  throw new LeaveoutError(
    code,
    `A ${family.name} model needs an outcome ${range}, but "${outcome.name}" is ${y[first]} in ` +
      `the row at position ${frame.rows[first]}` +
      `${more > 0 ? `, and ${outside} in ${counted(more, "more row")}` : ""}. ${mend}, or leave ` +
      "such rows out with .where(), or use lm.",
  );
}

function checkVaries({ rows, design: { outcome } }: PreparedModel, family: GlmFamily): void {
  const y = valuesOf(outcome, rows);
  if ((y[0] > 0 && y[0] < family.greatest) || y.some((value) => value !== y[0])) return;
  throw new LeaveoutError(
    y[0] === 0 ? "zero-outcome" : "constant-outcome",
    `"${outcome.name}" is ${y[0] || "zero"} in every row used, so a ${family.name} model has ` +
      "nothing to fit. Check the outcome, and any .where().",
  );
}

/** What is left can fail to be a sample, for reasons that the data as given would not explain. */
function prepareRest(
  whole: PreparedModel,
  rows: Int32Array,
  family: GlmFamily,
  lostRows: string,
): PreparedModel {
  if (rows.length === 0) {
    throw new LeaveoutError(
      "no-rows",
      "No rows are left: all were separated, since the regressors and effects predict " +
        `"${whole.design.outcome.name}" perfectly. Remove the term or effect that does, or use lm.`,
    );
  }
  try {
    const prepared = prepare(whole, rows);
    checkVaries(prepared, family);
    return prepared;
  } catch (error) {
    if (!(error instanceof LeaveoutError)) throw error;
    throw new LeaveoutError(error.code, `${error.message} This is after dropping ${lostRows}.`);
  }
}

function precisionNotes(precision: number): Note[] {
  if (precision <= EXPECTED_PRECISION) return [];
  return [advisedNote(
    "extreme-weights",
    "The fitted means, times any weights, are so uneven that the results may have few correct " +
      "digits.",
    "Drop the rows whose means are negligible.",
  )];
}

/** Neyman and Scott's (1948) incidental parameters, be they absorbed or dummies. */
function incidentalNotes(
  { frame, sample, rows }: PreparedModel,
  dummies: ReturnType<typeof dummyCounts>,
): Note[] {
  const effects = frame.effects.map(({ name, slopes }, e) => {
    const levels = sample.effects[e].weights.length;
    return { name, levels, parameters: levels * (1 + slopes.length) };
  });
  const factors = dummies.filter(([, count]) => count > 1)
    .map(([name, count]) => ({ name, levels: count + 1, parameters: count + 1 }));
  const [finest] = [...effects, ...factors].sort((a, b) => b.parameters - a.parameters);
  if (finest === undefined || rows.length >= FEW_ROWS * finest.parameters) return [];
  return [advisedNote(
    "incidental-parameters",
    `With about ${counted(Math.round(rows.length / finest.levels), "row")} for each level of ` +
      `"${finest.name}", the estimates have the incidental-parameter bias: they are too far from ` +
      "zero, twice over with two rows. No standard error allows for it.",
    "A linear model, by lm, has no such bias.",
  )];
}

/** Names of columns. */
interface Collinearity {
  readonly dropped: readonly string[];
  /** The kept columns that stand in for the dropped ones. */
  readonly entangled: readonly string[];
}

const namesOf = (named: readonly { name: string }[]): string[] => named.map(({ name }) => name);

function collinearity(
  sample: Sample,
  columns: readonly DesignColumn[],
  intercept: boolean,
): Collinearity {
  const { kept, entangled } = project(sample, columns, intercept)[0].factorization;
  return {
    dropped: namesOf(columns.filter((_, j) => !kept.includes(j))),
    entangled: entangled.map((j) => columns[j].name),
  };
}

/** The columns that were collinear in `whole` already, and the collinearity that is new. */
function losses(
  { design, model }: InMemory,
  whole: PreparedModel,
): Collinearity & { already: readonly string[] } {
  const { columns, intercept } = design, { sample, factorization } = model.projection;
  if (factorization.kept.length === columns.length) {
    return { already: [], dropped: [], entangled: [] };
  }
  const already = collinearity(whole.sample, whole.design.columns, intercept).dropped;
  const others = columns.filter(({ name }) => !already.includes(name));
  return { already, ...collinearity(sample, others, intercept) };
}

/** The means of cells that take in any of these columns. */
function aggregatesOver({ aggregates, columns }: Design, names: ReadonlySet<string>): string[] {
  return namesOf(
    aggregates.filter(({ parts }) => parts.some(({ column }) => names.has(columns[column].name))),
  );
}

function separatedNote(lostRows: string, lost: string[], bases: string[], partial: string[]): Note {
  const about = (names: string[], one: string, several: string): string =>
    names.length === 0
      ? ""
      : ` ${quotedList(names, MOST_NAMED)} ${names.length > 1 ? several : one}.`;
  const others = "only the other cells, and not the infinite ones";
  return {
    code: "separated",
    message: `Dropped ${lostRows}.` +
      about(lost, "has no finite estimate", "have no finite estimate") +
      about(bases, "is now the base level", "are now base levels") +
      about(partial, `averages ${others}`, `average ${others}`),
  };
}

/**
 * The findings of a fit that lost some of the rows of `whole`. A column that stands in for a
 * dropped one has no finite coefficient of its own, so it stays in the fit but is not reported.
 */
function afterSeparation(
  findings: Findings,
  whole: PreparedModel,
  lostRows: string,
): Findings {
  const memory = findings.memory!, { frame, rows, design } = memory;
  const { already, dropped, entangled } = losses(memory, whole);
  // A mean of cells is infinite if a cell that still has rows is, even the one that was dropped.
  const infinite = new Set([...entangled, ...dropped]);
  const hidden = new Set([...entangled, ...aggregatesOver(design, infinite)]);
  const terms = findings.terms.filter(({ name }) => !hidden.has(name)),
    reported = new Set(namesOf(terms));

  // A level with no rows left has no column, and nor has one that took a lost base's place.
  const coded = new Set(namesOf(design.columns));
  const uncoded = whole.design.columns.filter(({ name }) => !coded.has(name));
  const bases = namesOf(uncoded.filter((column) => valuesOf(column, rows).some((x) => x !== 0)));
  const empty = namesOf(uncoded).filter((name) => !bases.includes(name));
  const lostColumns = new Set([...infinite, ...empty]);
  const touched = aggregatesOver(whole.design, lostColumns);
  const lost = [
    ...namesOf(whole.design.columns).filter((name) => lostColumns.has(name)),
    ...touched.filter((name) => !reported.has(name)),
  ];

  const fates = {
    ...findings,
    terms,
    dropped: [...new Set([...findings.dropped, ...lost])],
    separated: [...lost, ...bases],
    entangled: findings.entangled.filter((name) => reported.has(name)),
  };
  const independent = [...design.columns.keys()].filter((j) =>
    !already.includes(design.columns[j].name)
  );
  const collinear = collinearNotes(design.columns, independent, fates, frame.effects.length > 0);
  const note = separatedNote(lostRows, lost, bases, touched.filter((name) => reported.has(name)));
  return {
    ...fates,
    memory: { ...memory, separated: dropped },
    notes: findings.notes.flatMap((own) => own.code === "collinear" ? collinear : own)
      .toSpliced(frame.notes.length, 0, note),
  };
}
