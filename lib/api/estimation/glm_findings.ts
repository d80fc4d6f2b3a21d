/** A Poisson or logit model in memory: its checks, the rows that it loses, and its notes. */

import type { Note, Wording } from "../../common/messages.ts";
import { advisedNote, LeaveoutError, reworded, termNote } from "../../common/messages.ts";
import { counted, namesOf } from "../../common/phrases.ts";
import type { Design } from "../../formula/design/model_frame.ts";
import { FAMILIES, type GlmFamily } from "../../models/families.ts";
import { fitGlm, type GlmModel } from "../../models/glm.ts";
import { valuesOf } from "../../models/least_squares.ts";
import { project } from "../../projection/projection.ts";
import type { Findings, InMemory, Request } from "./findings.ts";
import { collinearNotes, MOST_NAMED } from "./findings.ts";
import { dummyCounts, findingsOf, prepare, type PreparedModel, without } from "./in_memory.ts";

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
  const whole = prepare(request);
  checkRange(whole, name);
  checkVaries(whole, family);

  for (let prepared = whole, separated = 0, lostRows = "";;) {
    const model = fitGlm(family, prepared.sample, prepared.design, whole.frame.effects);
    if (model instanceof Int32Array) {
      separated += model.length;
      lostRows = `${counted(separated, "separated row")}, with ${wording.separated} that the ` +
        "model predicts exactly";
      prepared = withoutSeparated(prepared, model, family, lostRows);
      continue;
    }
    // The note on precision covers the user's weights too.
    const sample = { ...prepared.sample, rootWeights: undefined };
    const found = findingsOf({ ...prepared, sample }, model, wording.method);
    const findings = { ...found, notes: [...found.notes, ...glmNotes(prepared, model, family)] };
    return separated > 0 ? afterSeparation(findings, whole, lostRows) : findings;
  }
}

/** An impossible outcome is refused even in a singleton, which would be dropped. */
function checkRange({ frame, design }: PreparedModel, name: keyof typeof FAMILIES): void {
  const { outcome } = design, family = FAMILIES[name];
  const { code, range, outside, mend } = WORDING[name];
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
function withoutSeparated(
  prepared: PreparedModel,
  separated: Int32Array,
  family: GlmFamily,
  lostRows: string,
): PreparedModel {
  if (separated.length === prepared.rows.length) {
    throw new LeaveoutError(
      "no-rows",
      "No rows are left: all were separated, since the regressors and effects predict " +
        `"${prepared.design.outcome.name}" perfectly. Remove the term or effect that does, or use lm.`,
    );
  }
  return reworded(() => {
    const rest = without(prepared, separated);
    checkVaries(rest, family);
    return rest;
  }, (message) => `${message} This is after dropping ${lostRows}.`);
}

function* glmNotes(prepared: PreparedModel, model: GlmModel, family: GlmFamily): Generator<Note> {
  if (!(model.precision <= EXPECTED_PRECISION)) {
    const caveat = "The fitted means, times any weights, are so uneven that the results may have " +
      "few correct digits.";
    yield advisedNote("extreme-weights", caveat, "Drop the rows whose means are negligible.");
  }
  if (family.name !== "logit") return;
  // Neyman and Scott's (1948) incidental parameters, be they absorbed or dummies.
  const { frame, design, sample, rows } = prepared;
  const effects = frame.effects.map(({ name, slopes }, e) => {
    const levels = sample.effects[e].weights.length;
    return { name, levels, parameters: levels * (1 + slopes.length) };
  });
  const factors = dummyCounts(design, model).filter(([, count]) => count > 1)
    .map(([name, count]) => ({ name, levels: count + 1, parameters: count + 1 }));
  const [finest] = [...effects, ...factors].sort((a, b) => b.parameters - a.parameters);
  if (finest === undefined || rows.length >= FEW_ROWS * finest.parameters) return;
  yield advisedNote(
    "incidental-parameters",
    `With about ${counted(Math.round(rows.length / finest.levels), "row")} for each level of ` +
      `"${finest.name}", the estimates have the incidental-parameter bias: they are too far from ` +
      "zero, twice over with two rows. No standard error allows for it.",
    "A linear model, by lm, has no such bias.",
  );
}

/**
 * The names of the columns that were collinear in `whole` already, of those that are so only now,
 * and of the kept ones that stand in for the latter.
 */
function collinearity(
  { design: { columns, intercept }, model: { projection } }: InMemory,
  whole: PreparedModel,
): Record<"already" | "dropped" | "entangled", string[]> {
  if (projection.factorization.kept.length === columns.length) {
    return { already: [], dropped: [], entangled: [] };
  }
  const before = project(whole.sample, whole.design.columns, intercept)[0].factorization;
  const already = namesOf(whole.design.columns.filter((_, j) => !before.kept.includes(j)));
  const others = columns.filter(({ name }) => !already.includes(name));
  const { kept, entangled } = project(projection.sample, others, intercept)[0].factorization;
  const dropped = namesOf(others.filter((_, j) => !kept.includes(j)));
  return { already, dropped, entangled: entangled.map((j) => others[j].name) };
}

/** The means of cells that take in any of these columns. */
function aggregatesOver({ aggregates, columns }: Design, names: ReadonlySet<string>): string[] {
  return namesOf(
    aggregates.filter(({ parts }) => parts.some(({ column }) => names.has(columns[column].name))),
  );
}

function separatedNote(lostRows: string, lost: string[], bases: string[], partial: string[]): Note {
  const about = (terms: string[], one: string, several: string): Wording =>
    terms.length > 0
      ? [" ", { terms, most: MOST_NAMED }, ` ${terms.length > 1 ? several : one}.`]
      : [];
  const others = "only the other cells, and not the infinite ones";
  return termNote("separated", [
    `Dropped ${lostRows}.`,
    ...about(lost, "has no finite estimate", "have no finite estimate"),
    ...about(bases, "is now the base level", "are now base levels"),
    ...about(partial, `averages ${others}`, `average ${others}`),
  ]);
}

/**
 * The findings of a fit that lost some of the rows of `whole`. A column that stands in for a
 * dropped one has no finite coefficient of its own, so it stays in the fit but is not reported.
 */
function afterSeparation(findings: Findings, whole: PreparedModel, lostRows: string): Findings {
  const memory = findings.memory!, { frame, rows, design } = memory;
  const { already, dropped, entangled } = collinearity(memory, whole);
  // A mean of cells is infinite if a cell that still has rows is, even the one that was dropped.
  const infinite = new Set([...entangled, ...dropped]);
  const hidden = new Set([...entangled, ...aggregatesOver(design, infinite)]);
  const terms = findings.terms.filter(({ name }) => !hidden.has(name));
  const reported = new Set(namesOf(terms));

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
  const independent = design.columns.flatMap(({ name }, j) => already.includes(name) ? [] : j);
  const collinear = collinearNotes(design.columns, independent, fates, frame.effects.length > 0);
  const note = separatedNote(lostRows, lost, bases, touched.filter((name) => reported.has(name)));
  return {
    ...fates,
    memory: { ...memory, separated: dropped },
    notes: findings.notes.flatMap((own) => own.code === "collinear" ? collinear : own)
      .toSpliced(frame.notes.length, 0, note),
  };
}
