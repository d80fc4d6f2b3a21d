/** From rows of cells to typed columns, by the same rules for delimited text and for sheets. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { counted, quotedList, withCommas } from "../../common/phrases.ts";
import { NumberCollector, TextCollector } from "../collectors.ts";
import type { CellRules, Column } from "../column.ts";
import { checkShape } from "../errors.ts";
import { columnFromText } from "../from_text.ts";
import { type Conventions, DecimalVote, electedMark, finalMark } from "../parse_cell.ts";
import {
  type CellBatch,
  type CellBatches,
  Footer,
  HEAD_ROWS,
  isBlank,
  isFilled,
  type RowCells,
  type TableLayout,
} from "./layout.ts";
import { cellRules, columnNames, namedDataset, Reading, type ReadOptions } from "./reading.ts";

/** Rows of cells from a text file or a sheet, starting at the header. */
export interface CellGrid extends Conventions {
  readonly layout: TableLayout;
  /** May be called again, and starts over. */
  batches(): CellBatches;
  /** No fewer than the rows. */
  readonly rowBound: number;
  /** False if no cell has a point or a comma. */
  readonly hasMarks?: boolean;
  /** Whether a column has cells that the source marks as text. Delimited text marks none. */
  hasStrings?(column: number): boolean;
  /** Where each column stands in the source, if empty ones were left out. */
  readonly places?: readonly number[];
  /** What was guessed and noted on the way to the header. */
  readonly guesses: ReadOptions;
  readonly notes: readonly Note[];
}

/** Turns a header and rows of cells into typed columns. */
export async function readGrid(grid: CellGrid, options: ReadOptions): Promise<Reading> {
  const { layout } = grid;
  checkShape(grid.rowBound, layout.headings.length);
  const names = columnNames(layout.headings, grid.places);
  const decimal = options.decimal ?? finalMark(await decimalVotes(grid, options), grid);
  const rules = cellRules(names, { ...options, decimal })
    .map((rules, index) => ({ ...rules, hasStrings: grid.hasStrings?.(index) }));
  const { columns, length, notes } = await collectColumns(grid, rules, options.skipFooter);

  const isKept = columns.map((column, index) =>
    !layout.hasHeader || layout.headings[index] !== "" || !isEmpty(column)
  );
  const kept = <Item>(items: readonly Item[]): Item[] => items.filter((_, index) => isKept[index]);
  const unnamed = names.filter((_, index) => isKept[index] && layout.headings[index] === "");
  return new Reading(
    namedDataset(kept(layout.headings), length, kept(columns), kept(names)),
    { ...grid.guesses, decimal, header: layout.hasHeader },
    [...grid.notes, ...layoutNotes(layout, unnamed), ...notes],
  );
}

/** The columns' votes on the decimal mark: from the first rows, or as many as it takes to show it. */
export async function decimalVotes(grid: CellGrid, options: ReadOptions): Promise<DecimalVote[]> {
  const { headings, sample, hasHeader } = grid.layout;
  const votes = columnNames(headings, grid.places).map((name) => new DecimalVote(name));
  const otherTypes = Object.entries(options.types ?? {}).filter(([, type]) => type !== "number");
  const abstains = votes.map((vote) => otherTypes.some(([name]) => name === vote.name));
  const count = (row: RowCells): void =>
    votes.forEach((vote, index) => abstains[index] || vote.add(row[index] ?? ""));
  sample.forEach(count);
  const isPlain = grid.groupsByComma && !votes.some(({ ambiguous }) => ambiguous?.includes(","));
  if (isPlain || grid.hasMarks === false) return votes;
  let position = hasHeader ? -1 : 0;
  for await (const { rows } of grid.batches()) {
    for (const row of rows.filter((row) => !isBlank(row))) {
      const pastSample = position++ - sample.length;
      if (pastSample < 0) continue;
      if (pastSample % HEAD_ROWS === 0 && electedMark(votes, grid) !== undefined) return votes;
      count(row);
    }
  }
  return votes;
}

/**
 * Keeps no cell's text where the first rows are numbers. A column that later proves otherwise is
 * collected again as text, in one more pass for all such.
 */
async function collectColumns(
  grid: CellGrid,
  rules: readonly CellRules[],
  skipFooter: number | undefined,
): Promise<{ columns: Column[]; length: number; notes: Note[] }> {
  const collectors = rules.map((own, index) =>
    startsAsNumbers(grid.layout.sample.map((row) => row[index] ?? ""), own)
      ? new NumberCollector(own, grid.rowBound)
      : new TextCollector(own.name, grid.rowBound)
  );
  const failed = new Uint8Array(rules.length);
  const { length, notes } = await forEachRow(grid, skipFooter, (row) => {
    for (let index = 0; index < collectors.length; index++) {
      const collector = collectors[index];
      if (collector instanceof TextCollector) collector.add(row[index].trim());
      else if (failed[index] === 0 && !collector.add(row[index])) failed[index] = 1;
    }
  });
  const again = [...failed.keys()].filter((index) => failed[index] === 1);
  for (const index of again) collectors[index] = new TextCollector(rules[index].name, length);
  if (again.length > 0) {
    await forEachRow(grid, skipFooter, (row) => {
      for (const index of again) collectors[index].add(row[index].trim());
    });
  }
  const columns = collectors.map((collector, index) =>
    collector instanceof TextCollector
      ? columnFromText(collector.finish(), rules[index])
      : collector.finish()
  );
  return { columns, length, notes };
}

function startsAsNumbers(cells: RowCells, rules: CellRules): boolean {
  const trial = new NumberCollector(rules, cells.length);
  return (rules.type ?? "number") === "number" && cells.every((cell) => trial.add(cell));
}

function isEmpty(column: Column): boolean {
  return column.type !== "text" && column.values.every(Number.isNaN);
}

function layoutNotes({ hasHeader, hasRowNames }: TableLayout, unnamed: string[]): Note[] {
  if (!hasHeader || unnamed.length === 0) return [];
  const message = hasRowNames
    ? "The header is one name short, so each row's first cell was taken for R's row name, in " +
      `"${unnamed[0]}".`
    : `Named ${counted(unnamed.length, "column")} that had no name: ${quotedList(unnamed)}.`;
  return [{ code: hasRowNames ? "row-names" : "unnamed-columns", message }];
}

/** Visits each row of data, after checking its length. Counts the rows, and notes what is odd. */
export async function forEachRow(
  grid: CellGrid,
  skipFooter: number | undefined,
  visit: (row: RowCells) => void,
): Promise<{ length: number; notes: Note[] }> {
  const { layout } = grid, { width, headings } = layout;
  const end = skipFooter ? await filledRows(grid) - skipFooter : Infinity;
  const footer = new Footer(skipFooter);
  let [seen, length, blanks, recentBlanks] = [0, 0, 0, 0];
  let misfit: LeaveoutError | undefined;
  for await (const batch of grid.batches()) {
    for (let index = 0; index < batch.rows.length && seen < end; index++) {
      const row = batch.rows[index];
      const label = row.find(isFilled);
      if (label === undefined) {
        recentBlanks++;
        continue;
      }
      const followsGap = length > 0 && recentBlanks > 0;
      if (followsGap) blanks += recentBlanks;
      recentBlanks = 0;
      if (seen++ === 0 && layout.hasHeader) continue;
      footer.see(row, label, followsGap);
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

async function filledRows(grid: CellGrid): Promise<number> {
  let count = 0;
  for await (const { rows } of grid.batches()) count += rows.filter((row) => !isBlank(row)).length;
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
