import { looksNumeric } from "../cells/parse_number.ts";
import { findHeader } from "../grid/find_header.ts";
import { type Cells, isBlank, usualWidth } from "../grid/grid.ts";
import { splitCells } from "./split_cells.ts";

/** In order of preference: a comma is the likeliest to be part of a cell. */
const DELIMITERS = ["\t", ";", "|", ","];
const JUDGED_CELLS = 50;

interface Trial {
  readonly delimiter: string;
  /** Whether the header has several cells, and about as many as the rows. */
  readonly linesUp: boolean;
  readonly headings: number;
  /** Whether a broken quote ended the trial, which reading will then report. */
  readonly isCut: boolean;
  /** The shares of rows that have the usual length, and of cells that are numbers. */
  readonly regular: number;
  readonly numeric: number;
}

/** The delimiter that makes the best table of a file's first lines. */
export function guessDelimiter(head: string): string {
  const trials = DELIMITERS.filter((delimiter) => head.includes(delimiter)).map((delimiter) =>
    trial(head, delimiter)
  );
  const score = ({ regular, numeric }: Trial): number => regular + numeric;
  const best = trials.filter(({ linesUp }) => linesUp).sort((a, b) => score(b) - score(a))[0];
  if (best !== undefined && (best.isCut || (best.regular > 0.5 && best.numeric > 0))) {
    return best.delimiter;
  }
  // Any sentence has spaces, so they count only where they set numbers apart.
  const spaced = trial(head, " ");
  if (
    spaced.linesUp && spaced.numeric > (best?.numeric ?? 0) &&
    spaced.regular >= (best?.regular ?? 0)
  ) return " ";
  return (best ??
    trials.filter(({ headings }) => headings > 1).sort((a, b) => b.headings - a.headings)[0])
    ?.delimiter ?? ",";
}

function trial(head: string, delimiter: string): Trial {
  const { rows, fault } = splitCells(head, delimiter);
  const sound = rows.slice(0, fault?.row);
  const [header = [], ...body]: Cells[] = sound.slice(findHeader(sound)).filter((row) =>
    !isBlank(row)
  );
  const width = body.length === 0 ? header.length : usualWidth(body);
  const cells = body.flatMap((row) => row.slice(0, JUDGED_CELLS));
  return {
    delimiter,
    linesUp: header.length > 1 && width > 1 && Math.abs(width - header.length) <= 1,
    headings: header.length,
    isCut: fault !== undefined,
    regular: body.filter((row) => row.length === width).length / Math.max(1, body.length),
    numeric: cells.filter((cell) => looksNumeric(cell.trim()) && !/\s/.test(cell.trim())).length /
      Math.max(1, cells.length),
  };
}
