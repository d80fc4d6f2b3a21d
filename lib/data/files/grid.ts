import { LeaveoutError } from "../../common/leaveout_error.ts";
import { advisedNote, type Note } from "../../common/note.ts";
import { counted, quotedList, withCommas } from "../../common/phrases.ts";
import { type CodedText, NumberCollector, TextCollector } from "../collectors.ts";
import type { CellRules, Column, DecimalMark, NumericColumn } from "../column.ts";
import { columnFromText } from "../column_from_text.ts";
import { earlyMark, finalMark, type Voter } from "../decimal_mark.ts";
import { checkShape } from "../limits.ts";
import { looksNumeric } from "../parse_cell.ts";
import {
  type CellBatch,
  type CellGrid,
  isBlank,
  isFilled,
  type RowCells,
  type TableLayout,
  tableLayout,
} from "./layout.ts";
import { cellRules, type ReadOptions } from "./options.ts";
import { columnNames, namedDataset, Reading } from "./reading.ts";

/** Turns a header and rows of cells into typed columns. */
export function readGrid(grid: CellGrid, options: ReadOptions): Reading {
  const layout = tableLayout(grid, options);
  const capacity = grid.rowBound(layout.width);
  checkShape(capacity, layout.headings.length);
  const names = columnNames(layout.headings);
  const asked = cellRules(names, options)
    .map((rules, index) => ({ ...rules, hasStrings: grid.hasStrings?.(index) }));
  const voters = (cellsOf: (index: number) => RowCells): Voter[] =>
    asked.map((
      { name, type = "number" },
      index,
    ) => [name, type === "number" ? cellsOf(index) : []]);
  const withMark = (decimal?: DecimalMark): CellRules[] =>
    asked.map((rules) => ({ ...rules, decimal }));

  const early = options.decimal ?? earlyMark(voters((index) => sampled(layout, index)), grid);
  const { gathered, length, notes } = gather(
    grid,
    layout,
    withMark(early),
    capacity,
    options.skipFooter,
  );
  const decimal = early ??
    finalMark(voters((index) => "levels" in gathered[index] ? gathered[index].levels : []), grid);
  const columns = withMark(decimal).map((rules, index) => {
    const cells = gathered[index];
    return "levels" in cells ? columnFromText(cells, rules) : cells;
  });

  const isKept = columns.map((column, index) =>
    !layout.hasHeader || layout.headings[index] !== "" || !isEmpty(column)
  );
  const kept = <Item>(items: readonly Item[]): Item[] => items.filter((_, index) => isKept[index]);
  const unnamed = names.filter((_, index) => isKept[index] && layout.headings[index] === "");
  return new Reading(
    namedDataset(kept(layout.headings), length, kept(columns), kept(names)),
    { decimal, header: layout.hasHeader },
    [...layoutNotes(layout, unnamed), ...notes],
  );
}

function sampled({ sample }: TableLayout, index: number): RowCells {
  return sample.map((row) => row[index] ?? "");
}

/**
 * Keeps no cell's text where the first rows are numbers. A column that later proves otherwise is
 * gathered again as text, in one more pass for all such.
 */
function gather(
  grid: CellGrid,
  layout: TableLayout,
  rules: readonly CellRules[],
  capacity: number,
  skipFooter: number | undefined,
): { gathered: (NumericColumn | CodedText)[]; length: number; notes: Note[] } {
  const collectors = rules.map((own, index) =>
    startsAsNumbers(sampled(layout, index), own)
      ? new NumberCollector(own, capacity)
      : new TextCollector(own.name, capacity)
  );
  const failed = new Uint8Array(rules.length);
  const counts = forEachRow(grid, layout, skipFooter, (row) => {
    for (let index = 0; index < collectors.length; index++) {
      const collector = collectors[index];
      if (collector instanceof TextCollector) collector.add(row[index].trim());
      else if (failed[index] === 0 && !collector.add(row[index])) failed[index] = 1;
    }
  });
  const again = [...failed.keys()].filter((index) => failed[index] === 1);
  for (const index of again) {
    collectors[index] = new TextCollector(rules[index].name, counts.length);
  }
  if (again.length > 0) {
    forEachRow(grid, layout, skipFooter, (row) => {
      for (const index of again) collectors[index].add(row[index].trim());
    });
  }
  return { gathered: collectors.map((collector) => collector.finish()), ...counts };
}

function startsAsNumbers(cells: RowCells, rules: CellRules): boolean {
  const trial = new NumberCollector(rules, cells.length);
  return (rules.type ?? "number") === "number" && cells.every((cell) => trial.add(cell));
}

function isEmpty(column: Column): boolean {
  return column.type !== "text" && column.values.every(Number.isNaN);
}

function layoutNotes(
  { hasHeader, hasRowNames }: TableLayout,
  unnamed: string[],
): Note[] {
  const notes: Note[] = [];
  if (hasRowNames) {
    notes.push({
      code: "row-names",
      message:
        "The header is one name short, so each row's first cell was taken for R's row name, in " +
        `"${unnamed[0]}".`,
    });
  } else if (hasHeader && unnamed.length > 0) {
    notes.push({
      code: "unnamed-columns",
      message: `Named ${counted(unnamed.length, "column")} that had no name: ` +
        `${quotedList(unnamed)}.`,
    });
  }
  return notes;
}

/** Visits each row of data, after checking its length. Counts the rows, and notes what is odd. */
function forEachRow(
  grid: CellGrid,
  layout: TableLayout,
  skipFooter: number | undefined,
  visit: (row: RowCells) => void,
): { length: number; notes: Note[] } {
  const { width, headings } = layout;
  const end = skipFooter ? filledRows(grid) - skipFooter : Infinity;
  const footer = new Footer(skipFooter);
  let [seen, length, blanks, recentBlanks] = [0, 0, 0, 0];
  let misfit: LeaveoutError | undefined;
  for (const batch of grid.batches()) {
    for (let index = 0; index < batch.rows.length && seen < end; index++) {
      const row = batch.rows[index];
      const label = row.find(isFilled);
      if (label === undefined) {
        recentBlanks++;
        continue;
      }
      if (length > 0) blanks += recentBlanks;
      recentBlanks = 0;
      if (seen++ === 0 && layout.hasHeader) continue;
      footer.see(row, label);
      if (
        row.length !== width || (width > headings.length && !isBlank(row.slice(headings.length)))
      ) misfit ??= wrongLength(batch, index, layout);
      if (misfit === undefined) visit(row);
      // A footnote under a total waits, so that one error can say how many rows to skip.
      else if (!footer.hasTotal) throw misfit;
      length++;
    }
  }
  const notes = footer.check();
  if (misfit !== undefined) throw misfit;
  if (blanks > 0) {
    notes.unshift({ code: "blank-rows", message: `Skipped ${counted(blanks, "blank row")}.` });
  }
  return { length, notes };
}

function filledRows(grid: CellGrid): number {
  let count = 0;
  for (const { rows } of grid.batches()) count += rows.filter((row) => !isBlank(row)).length;
  return count;
}

function wrongLength(
  batch: CellBatch,
  index: number,
  { headings, hasHeader, hasRowNames, width }: TableLayout,
): LeaveoutError {
  const row = batch.rows[index];
  const expected = row.length === width || !(hasRowNames || width > headings.length)
    ? headings.length
    : width;
  const other = hasHeader && !hasRowNames && expected === headings.length
    ? "the header has"
    : "the rows above have";
  const mend = row.length > expected
    ? 'Put quotes round a cell that holds the delimiter, or set the option "delimiter" or "skip".'
    : 'Give it a cell for each column. If it is a title or a footnote, set the option "skip" or "skipFooter".';
  return new LeaveoutError(
    "row-length",
    `Line ${withCommas(batch.lineOf(index))} has ${counted(row.length, "cell")}, and ${other} ` +
      `${withCommas(expected)}. ${mend}`,
  );
}

const TOTAL = /^\s*(?:grand )?totals?:?\s*(?:[*†¹²³]+|[([]\w[)\]])?\s*$/i;
const FOOTNOTE = /^\s*(?:(?:sources?|notes?)\b|[*†¹²³#]|[([]\w[)\]]|[^:]+:\s)/i;

/** Watches a table's rows for a total, or footnotes, at the end. */
class Footer {
  readonly #skipped: number | undefined;
  #totals = 0;
  /** The label of a total that only footnotes have followed. */
  #total?: string;
  #footnotes = 0;
  #firstFootnote = "";

  constructor(skipFooter: number | undefined) {
    this.#skipped = skipFooter;
  }

  /** "Total" in several rows is a category, and once at the end it is a sum. */
  get hasTotal(): boolean {
    return this.#total !== undefined && this.#totals === 1;
  }

  see(row: RowCells, label: string): void {
    if (TOTAL.test(label)) {
      [this.#total, this.#footnotes] = [label.trim(), 0];
      this.#totals++;
    } else if (this.#isFootnote(row, label)) {
      if (this.#footnotes++ === 0) this.#firstFootnote = label.trim().slice(0, 60);
    } else {
      this.#total = undefined;
      this.#footnotes = 0;
    }
  }

  /** Refuses a total unless the user has said where the data ends, and notes what is left. */
  check(): Note[] {
    if (this.#skipped === 0 || (!this.hasTotal && this.#footnotes === 0)) return [];
    const count = (this.#skipped ?? 0) + this.#footnotes + Number(this.hasTotal);
    const pass = `Pass { skipFooter: ${count} } to leave`;
    if (!this.hasTotal) {
      const caveat = `Kept ${counted(this.#footnotes, "row")} at the end that may be footnotes, ` +
        `starting "${this.#firstFootnote}".`;
      return [advisedNote("footnote-rows", caveat, `${pass} them out.`)];
    }
    const caveat = `The last row${this.#footnotes > 0 ? " above the footnotes" : ""} is labelled ` +
      `"${this.#total}", and may be a sum of the others.`;
    if (this.#skipped !== undefined) return [advisedNote("total-row", caveat, `${pass} it out.`)];
    throw new LeaveoutError(
      "total-row",
      `${caveat} ${pass} it out, or { skipFooter: ${this.#footnotes} } if it is data.`,
    );
  }

  #isFootnote(row: RowCells, label: string): boolean {
    const isUnderWay = this.#total !== undefined || this.#footnotes > 0;
    if (!isUnderWay && (row.length < 2 || isFilled(row.at(-1)!))) return false;
    const cells = row.filter(isFilled);
    if (cells.length === 1) return isUnderWay || FOOTNOTE.test(label);
    const isRemark = cells.length < row.length && !cells.some((cell) => looksNumeric(cell.trim()));
    return this.#total !== undefined && (isRemark || FOOTNOTE.test(label));
  }
}
