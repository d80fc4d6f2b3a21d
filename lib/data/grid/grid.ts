import type { DecimalMark } from "../cell_rules.ts";

export type Cells = readonly string[];

/** Some consecutive rows of a grid. */
export interface Batch {
  readonly rows: readonly Cells[];
  /** The line, from 1, on which one of these rows starts. */
  lineOf(index: number): number;
}

/** How a kind of file usually writes numbers. */
export interface Conventions {
  /** The decimal mark that files of this kind have. Without one, "1.234" is ambiguous. */
  readonly usualMark?: DecimalMark;
  /** Whether "1,234" is thousands when nothing speaks for a decimal comma. */
  readonly groupsByComma?: boolean;
}

/** Rows of cells from a text file or a sheet, starting at the header. */
export interface Grid extends Conventions {
  /** May be called again, and starts over. */
  batches(): Iterable<Batch>;
  /** No fewer than the rows, if each has this many cells. */
  rowBound(width: number): number;
  /** Whether a column has cells that the source marks as text. Delimited text marks none. */
  hasStrings?(column: number): boolean;
}

/** How many rows the guesses look at. */
export const HEAD_ROWS = 200;

export function isFilled(cell: string): boolean {
  return cell.trim() !== "";
}

export function isBlank(row: Cells): boolean {
  return !row.some(isFilled);
}

/** The commonest number of cells in a row, apart from blanks and any one-cell titles on top. */
export function usualWidth(rows: readonly Cells[]): number {
  const filled = rows.filter((row) => !isBlank(row));
  const untitled = filled.slice(Math.max(0, filled.findIndex((row) => row.length > 1)));
  const [width, count] = commonestWidth(untitled);
  return count > 1 ? width : commonestWidth(filled)[0];
}

/** A tie goes to the wider. */
function commonestWidth(rows: readonly Cells[]): [width: number, count: number] {
  const counts = Array.from(
    Map.groupBy(rows, (row) => row.length),
    ([width, alike]): [number, number] => [width, alike.length],
  );
  return counts.sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [0, 0];
}
