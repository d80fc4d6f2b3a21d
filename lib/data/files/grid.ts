/** From rows of cells to typed columns, by the same rules for delimited text and for sheets. */

import { LeaveoutError, type Note } from "../../common/messages.ts";
import { counted, quotedList, withCommas } from "../../common/phrases.ts";
import { NumberCollector, TextCollector } from "../collectors.ts";
import type { CellRules, Column } from "../column.ts";
import { checkShape } from "../errors.ts";
import { columnFromText } from "../from_text.ts";
import { type Conventions, DecimalVote, electedMark, finalMark } from "../parse_cell.ts";
import type { CellBatch, CellBatches, RowCells, TableLayout } from "./layout.ts";
import { filledRows, Footer, HEAD_ROWS, isBlank, isFilled } from "./layout.ts";
import { cellRules, namedDataset, Reading, type ReadOptions } from "./reading.ts";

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
  /** What was guessed and noted on the way to the header. */
  readonly guesses: ReadOptions;
  readonly notes: readonly Note[];
}

/** Turns a header and rows of cells into typed columns. */
export async function readGrid(grid: CellGrid, options: ReadOptions): Promise<Reading> {
  const { headings, names, hasHeader } = grid.layout;
  checkShape(grid.rowBound, names.length);
  const decimal = options.decimal ?? finalMark(await decimalVotes(grid, options), grid);
  const rules = cellRules(names, { ...options, decimal })
    .map((rules, index) => ({ ...rules, hasStrings: grid.hasStrings?.(index) }));
  const { columns, length, notes } = await collectColumns(grid, rules, options.skipFooter);

  const isKept = columns.map((column, j) => !hasHeader || headings[j] !== "" || !isEmpty(column));
  const kept = <Item>(items: readonly Item[]): Item[] => items.filter((_, j) => isKept[j]);
  const unnamed = names.filter((_, j) => hasHeader && isKept[j] && headings[j] === "");
  return new Reading(
    namedDataset(kept(headings), length, kept(columns), kept(names)),
    { ...grid.guesses, decimal, header: hasHeader },
    [...grid.notes, ...unnamedNotes(unnamed, grid.layout), ...notes],
  );
}

/** The columns' votes on the decimal mark: from the first rows, or as many as it takes to show it. */
export async function decimalVotes(grid: CellGrid, options: ReadOptions): Promise<DecimalVote[]> {
  const { names, sample, hasHeader } = grid.layout;
  const votes = names.map((name) => new DecimalVote(name));
  const types = new Map(Object.entries(options.types ?? {}));
  const abstains = names.map((name) => (types.get(name) ?? "number") !== "number");
  const count = (row: RowCells): void =>
    votes.forEach((vote, index) => abstains[index] || vote.add(row[index] ?? ""));
  sample.forEach(count);
  const isPlain = grid.groupsByComma && !votes.some(({ ambiguous }) => ambiguous?.includes(","));
  if (isPlain || grid.hasMarks === false) return votes;
  let pastSample = -sample.length - Number(hasHeader);
  for await (const row of filledRows(grid.batches())) {
    if (pastSample >= 0 && pastSample % HEAD_ROWS === 0 && electedMark(votes, grid)) break;
    if (pastSample++ >= 0) count(row);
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

function unnamedNotes(unnamed: string[], { hasRowNames }: TableLayout): Note[] {
  if (unnamed.length === 0) return [];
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
  const end = skipFooter ? await countRows(grid) - skipFooter : Infinity;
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
      const overflows = width > headings.length && !isBlank(row.slice(headings.length));
      if (row.length !== width || overflows) misfit ??= wrongLength(batch, index, layout);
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

async function countRows(grid: CellGrid): Promise<number> {
  let count = 0;
  for await (const { rows } of grid.batches()) count += rows.filter((row) => !isBlank(row)).length;
  return count;
}

function wrongLength(batch: CellBatch, index: number, layout: TableLayout): LeaveoutError {
  const row = batch.rows[index], { headings, hasHeader, hasRowNames, width } = layout;
  const expected = row.length === width ? headings.length : width;
  const isByHeader = hasHeader && !hasRowNames && expected === headings.length;
  const other = isByHeader ? "the header has" : "the rows above have";
  const mend = row.length > expected
    ? 'Put quotes round a cell that holds the delimiter, or set the option "delimiter" or "skip".'
    : 'Give it a cell for each column. If it is a title or a footnote, set the option "skip" or "skipFooter".';
  return new LeaveoutError(
    "row-length",
    `Line ${withCommas(batch.lineOf(index))} has ${counted(row.length, "cell")}, and ${other} ` +
      `${withCommas(expected)}. ${mend}`,
  );
}
