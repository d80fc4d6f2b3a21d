/** What becomes of the terms that only separated rows could identify. */

import type { Note } from "../../common/note.ts";
import { quotedList } from "../../common/phrases.ts";
import type { Design, DesignColumn } from "../../formula/design/model_frame.ts";
import { valuesOf } from "../../models/least_squares.ts";
import { project } from "../../projection/projection.ts";
import type { Sample } from "../../projection/sample/sample.ts";
import { collinearNotes, MOST_NAMED } from "./common_findings.ts";
import type { Findings, InMemory } from "./findings.ts";
import type { PreparedModel } from "./in_memory.ts";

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
export function afterSeparation(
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
