import type { DecimalMark } from "../cells/cell_rules.ts";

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
}

/** How many rows the guesses look at. */
export const HEAD_ROWS = 200;

export function isFilled(cell: string): boolean {
  return cell.trim() !== "";
}

export function isBlank(row: Cells): boolean {
  return !row.some(isFilled);
}

/** The commonest number of cells in the rows that are not blank. A tie goes to the wider. */
export function usualWidth(rows: readonly Cells[]): number {
  const byWidth = Map.groupBy(rows.filter((row) => !isBlank(row)), (row) => row.length);
  const ranked = [...byWidth].sort(([a, rowsA], [b, rowsB]) =>
    rowsB.length - rowsA.length || b - a
  );
  return ranked[0]?.[0] ?? 0;
}
