/** A model's terms as the columns of its design. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { counted, INTERCEPT, quotedList, withCommas } from "../../common/phrases.ts";
import type { Dataset } from "../../data/column.ts";
import { LIMITS } from "../parse/scanner.ts";
import type { ParsedModel } from "../parse/specification.ts";
import { type FormulaTerm, termName, termOf } from "../parse/terms.ts";
import { type Design, type DesignColumn, designColumn } from "./model_frame.ts";
import type { CohortCells } from "./sunab.ts";
import { type CodedTerm, type ColumnSpec, TermCoder } from "./term_coder.ts";
import type { VariableStore } from "./variable_store.ts";

/** Puts a model's columns in order, with its terms coded by the levels that the sample has. */
export function buildDesign(
  model: ParsedModel,
  store: VariableStore,
  outcome: DesignColumn,
  cells: CohortCells,
  sample: Int32Array,
): Design {
  const { terms, sunab, offset } = model;
  const absorbs = model.effects.length > 0;
  const intercept = model.intercept && !absorbs;
  const coder = new TermCoder(store, sample);
  // Both stages have the plain terms, which must be coded alike in each, and so come first.
  const codedAfter = (earlier: readonly FormulaTerm[], later: readonly FormulaTerm[]) =>
    later.length === 0
      ? []
      : coder.code([...earlier, ...later], intercept || absorbs).slice(earlier.length);
  const plain = codedAfter([], terms);
  const instrumented = codedAfter(terms, model.instrumented);
  const instruments = codedAfter(terms, model.instruments);
  const cellSizes = !sunab ? [] : [{
    term: { ...termOf([sunab.cohort, sunab.time]), sunab },
    columns: cells.count,
    absorbable: false,
  }];
  checkDesignSize(
    [
      ...plain,
      ...instrumented,
      ...instruments.map((size) => ({ ...size, isInstrument: true })),
      ...cellSizes,
    ],
    intercept,
    sample.length,
  );

  const plainSpecs = (reported: boolean, from: number, to?: number): ColumnSpec[] =>
    plain.slice(from, to).filter((_, i) => terms[from + i].reported === reported)
      .flatMap((term) => term.specs({ reported }));
  const beforeAggregates: ColumnSpec[] = [
    ...intercept ? [{ name: INTERCEPT, reported: true, pieces: [] }] : [],
    ...instrumented.flatMap((term) => term.specs({ reported: true, instrumented: true })),
    ...plainSpecs(true, 0, sunab?.termsBefore ?? 0),
  ];
  const reported = [...beforeAggregates, ...plainSpecs(true, sunab?.termsBefore ?? 0)];
  const regressors = [...reported, ...plainSpecs(false, 0)];
  const named = uniquelyNamed(
    [...regressors, ...instruments.flatMap((term) => term.specs({ reported: true }))],
    cells.aggregates.map(({ name }) => name),
  );
  const [included, excluded] = [named.slice(0, regressors.length), named.slice(regressors.length)];
  checkEnoughInstruments(included.filter((spec) => spec.instrumented), excluded);

  const storeOf = (other?: Dataset): VariableStore => other ? store.over(other) : store;
  const withCells = (specs: readonly ColumnSpec[], other?: Dataset): DesignColumn[] =>
    coder.columns(specs, other).toSpliced(
      specs.filter(({ reported }) => reported).length,
      0,
      ...cells.columnsFrom(storeOf(other)).map((column) => ({ ...column, isCell: true })),
    );
  const columnsIn = (other?: Dataset): DesignColumn[] => withCells(included, other);
  const offsetIn = (other?: Dataset): DesignColumn | undefined =>
    offset && designColumn(offset.name, false, [storeOf(other).numbers(offset, "offset by")]);
  return {
    outcome,
    intercept,
    columns: columnsIn(),
    instruments: coder.columns(excluded),
    offset: offsetIn(),
    aggregates: cells.aggregates.map(({ name, parts }) => ({
      name,
      place: beforeAggregates.length,
      parts: parts.map(({ column, weight }) => ({ column: reported.length + column, weight })),
    })),
    references: [...coder.references([...model.instrumented, ...terms]), ...cells.references],
    columnsIn,
    firstStageIn: (other) => [
      ...withCells(included.filter(({ instrumented }) => !instrumented), other),
      ...coder.columns(excluded, other),
    ],
    offsetIn,
  };
}

function checkEnoughInstruments(
  instrumented: readonly ColumnSpec[],
  instruments: readonly ColumnSpec[],
): void {
  // With no columns at all, the instruments are absorbed.
  if (instruments.length >= instrumented.length || instruments.length === 0) return;
  const listed = (specs: readonly ColumnSpec[]) => quotedList(specs.map(({ name }) => name));
  throw new LeaveoutError(
    "too-few-instruments",
    `Cannot instrument ${listed(instrumented)} with only ${listed(instruments)}: ` +
      `${counted(instrumented.length, "instrumented column")} need at least as many instruments. ` +
      "Add instruments, or instrument fewer terms.",
  );
}

/** Results are keyed by name, so a repeated one becomes "name (2)". */
function uniquelyNamed(specs: readonly ColumnSpec[], reserved: readonly string[]): ColumnSpec[] {
  const taken = new Set(specs.map((spec) => spec.name));
  const copies = new Map(reserved.map((name) => [name, 1]));
  return specs.map((spec) => {
    let copy = (copies.get(spec.name) ?? 0) + 1;
    while (copy > 1 && taken.has(`${spec.name} (${copy})`)) copy++;
    copies.set(spec.name, copy);
    return copy === 1 ? spec : { ...spec, name: `${spec.name} (${copy})` };
  });
}

type DesignTerm = Omit<CodedTerm, "specs"> & { readonly isInstrument?: boolean };

/** Refuses a design past the limits, and names the term that takes most of it. */
function checkDesignSize(sizes: readonly DesignTerm[], intercept: boolean, rows: number): void {
  const columns = sizes.reduce((total, size) => total + size.columns, Number(intercept));
  if (columns <= LIMITS.columns && rows * columns <= LIMITS.cells) return;
  const limit = columns > LIMITS.columns
    ? counted(LIMITS.columns, "column")
    : `${withCommas(LIMITS.cells)} cells`;
  throw new LeaveoutError(
    "too-large",
    `The design would have ${counted(rows, "row")} by ${counted(columns, "column")}, ` +
      `and the limit is ${limit}. ${sizeAdvice(sizes, columns)}`,
  );
}

function sizeAdvice(sizes: readonly DesignTerm[], columns: number): string {
  const [widest] = sizes.toSorted((a, b) => b.columns - a.columns);
  if (widest === undefined || widest.columns < Math.max(2, columns / 10)) {
    return "Use fewer regressors or fewer rows.";
  }
  const share = `"${termName(widest.term)}" makes ${withCommas(widest.columns)} of the columns.`;
  if (widest.term.sunab) return `${share} Use coarser periods, or fewer of them.`;
  if (widest.absorbable && widest.isInstrument) {
    return `${share} Use .jackknifeIv(), which absorbs it.`;
  }
  return widest.absorbable
    ? `${share} Absorb it instead, which makes none: .absorb("${termName(widest.term, "^")}").`
    : `${share} Interact with fewer levels, or absorb what needs no slope.`;
}
