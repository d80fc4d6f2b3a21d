/** Text whose cells are set apart by commas, tabs, semicolons, bars or spaces. */

import Papa from "npm:papaparse@5.7.2";
import { LeaveoutError } from "../../common/messages.ts";
import { memoize } from "../../common/once.ts";
import { withCommas } from "../../common/phrases.ts";
import { checkShape, DATA_LIMITS } from "../errors.ts";
import { looksNumeric } from "../parse_cell.ts";
import { type CellGrid, forEachRow, readGrid } from "./grid.ts";
import type { CellBatch, RowCells } from "./layout.ts";
import { findHeader, findLayout, HEAD_ROWS, isBlank, titleNotes, usualWidth } from "./layout.ts";
import type { Reading, ReadOptions } from "./reading.ts";
import type { ByteSource, Lines, TextFile } from "./text_file.ts";
import { lineBreaks, openText, wholeLines } from "./text_file.ts";

const HEAD_CHARACTERS = 2 ** 18;
const PREVIEW_BYTES = 2 ** 18;
const QUOTING_FAULTS = ["bad-quote", "row-length"];

export async function readDelimited(bytes: Uint8Array, options: ReadOptions): Promise<Reading> {
  return readGrid(await openDelimited(() => [bytes], options), options);
}

/**
 * Finds a file's encoding, delimiter and header. Given `mostRows`, the grid ends after that
 * many, and little more of the file is read.
 */
export async function openDelimited(
  source: ByteSource,
  options: ReadOptions,
  mostRows = Infinity,
): Promise<CellGrid> {
  const mostBytes = mostRows < Infinity ? PREVIEW_BYTES : Infinity;
  const file = await openText(source, options.encoding, mostBytes);
  if (!file.mayHold("\\")) return gridOf(file, options, mostRows);
  const faults: LeaveoutError[] = [];
  for (const hasEscapedQuotes of [false, true]) {
    try {
      const grid = await gridOf({ ...file, hasEscapedQuotes }, options, mostRows);
      await forEachRow(grid, options.skipFooter, () => {});
      return grid;
    } catch (error) {
      if (!(error instanceof LeaveoutError && QUOTING_FAULTS.includes(error.code))) throw error;
      faults.push(error);
    }
  }
  throw faults[0];
}

async function gridOf(file: TextFile, options: ReadOptions, mostRows: number): Promise<CellGrid> {
  const top = await headOf(file, 0);
  const declared = /^"?sep=([^"\n])"?[,;\t ]*\n/i.exec(top)?.[1];
  const start = Math.max(options.skip ?? 0, declared === undefined ? 0 : 1);
  const head = start === 0 ? top : await headOf(file, start);
  const delimiter = options.delimiter ?? declared ?? guessDelimiter(head);
  const { rows } = splitCells(head, delimiter);
  checkShape(0, rows[0]?.length ?? 0);
  const isPlaced = options.skip !== undefined || options.header === false;
  const titles = isPlaced ? [] : rows.slice(0, findHeader(rows));
  const skip = start + linesIn(titles);
  async function* batches(): AsyncGenerator<CellBatch> {
    let left = mostRows;
    for await (const { rows, lineOf } of rowBatches(file, skip, delimiter)) {
      yield { rows: rows.length > left ? rows.slice(0, left) : rows, lineOf };
      if ((left -= rows.length) <= 0) return;
    }
  }
  const layout = await findLayout(batches(), options);
  const rowsInFile = Math.min(file.lineBound, Math.ceil(file.size / layout.width) + 1);
  return {
    layout,
    batches,
    rowBound: mostRows < Infinity ? mostRows : rowsInFile,
    usualMark: delimiter === ";" ? undefined : ".",
    groupsByComma: delimiter === ",",
    hasMarks: file.mayHold(".") || file.mayHold(","),
    guesses: { format: "csv", encoding: file.encoding, delimiter, skip },
    notes: [...file.notes, ...titleNotes(titles, skip, "line")],
  };
}

/** The first lines: enough to guess from, and few if they are very long. */
async function headOf(file: TextFile, skip: number): Promise<string> {
  let head = "";
  for await (const { text } of wholeLines(file, skip)) {
    head += text;
    const count = lineBreaks(head);
    if (count >= HEAD_ROWS || (count > 3 && head.length > HEAD_CHARACTERS)) break;
  }
  return head.split("\n").slice(0, -1).slice(0, HEAD_ROWS).map((line) => `${line}\n`).join("");
}

/** In order of preference: a comma is the likeliest to be part of a cell. */
const DELIMITERS = ["\t", ";", "|", ","];
const JUDGED_CELLS = 50;

interface DelimiterTrial {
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
function guessDelimiter(head: string): string {
  const trials = DELIMITERS.filter((each) => head.includes(each))
    .map((each) => tryDelimiter(head, each));
  const score = ({ regular, numeric }: DelimiterTrial): number => regular + numeric;
  const best = trials.filter(({ linesUp }) => linesUp).sort((a, b) => score(b) - score(a))[0];
  if (best !== undefined && (best.isCut || (best.regular > 0.5 && best.numeric > 0))) {
    return best.delimiter;
  }
  // Any sentence has spaces, so they count only where they set numbers apart.
  const spaced = tryDelimiter(head, " ");
  const { numeric = 0, regular = 0 } = best ?? {};
  if (spaced.linesUp && spaced.numeric > numeric && spaced.regular >= regular) return " ";
  const [widest] = trials.toSorted((a, b) => b.headings - a.headings);
  return best?.delimiter ?? (widest?.headings > 1 ? widest.delimiter : ",");
}

function tryDelimiter(head: string, delimiter: string): DelimiterTrial {
  const { rows, fault } = splitCells(head, delimiter);
  const sound = rows.slice(0, fault?.row);
  const [header = [], ...body] = sound.slice(findHeader(sound)).filter((row) => !isBlank(row));
  const width = body.length === 0 ? header.length : usualWidth(body);
  const cells = body.flatMap((row) => row.slice(0, JUDGED_CELLS)).map((cell) => cell.trim());
  const share = <Item>(items: Item[], test: (item: Item) => boolean): number =>
    items.filter(test).length / Math.max(1, items.length);
  return {
    delimiter,
    linesUp: header.length > 1 && width > 1 && Math.abs(width - header.length) <= 1,
    headings: header.length,
    isCut: fault !== undefined,
    regular: share(body, (row) => row.length === width),
    numeric: share(cells, (cell) => looksNumeric(cell) && !/\s/.test(cell)),
  };
}

/** The rows of delimited text, a batch at a time, so that its cells are never all in memory. */
async function* rowBatches(
  file: TextFile,
  skip: number,
  delimiter: string,
): AsyncGenerator<CellBatch> {
  // The start of a row whose quoted cell runs on past the end of a piece.
  let open: Lines | undefined;
  let tried = 0;
  function* flush({ text, line }: Lines, isLast: boolean): Generator<CellBatch> {
    const { rows, fault } = splitCells(text, delimiter);
    const lineOf = (index: number): number => line + linesIn(rows.slice(0, index));
    yield { rows: fault === undefined ? rows : rows.slice(0, fault.row), lineOf };
    open = fault && { text: afterLines(text, lineOf(fault.row) - line), line: lineOf(fault.row) };
    tried = open?.text.length ?? 0;
    const mayCloseLater = fault?.isUnclosed && !isLast && tried <= DATA_LIMITS.rowCharacters;
    if (open !== undefined && !mayCloseLater) throw badQuote(open.line);
  }
  for await (const piece of wholeLines(file, skip)) {
    open = open === undefined ? piece : { text: open.text + piece.text, line: open.line };
    // Trying again only at twice the length keeps a very long cell from costing quadratic time.
    if (open.text.length >= 2 * tried) yield* flush(open, false);
  }
  if (open !== undefined) yield* flush(open, true);
}

/** How many lines some rows take, which is more than their number if cells hold line breaks. */
function linesIn(rows: readonly RowCells[]): number {
  return rows.reduce((sum, row) => sum + 1 + lineBreaks(row.join("")), 0);
}

function afterLines(text: string, count: number): string {
  let start = 0;
  for (let line = 0; line < count; line++) start = text.indexOf("\n", start) + 1;
  return text.slice(start);
}

function badQuote(line: number): LeaveoutError {
  return new LeaveoutError(
    "bad-quote",
    `Line ${withCommas(line)} has a cell that opens with a quote and does not end with one. ` +
      'Close the quote, and double any quote inside the cell: "5"" pipe".',
  );
}

/** Whole lines, split into cells. */
interface Split {
  readonly rows: string[][];
  /** The first row with a quote that is never closed, or is closed in the middle of a cell. */
  readonly fault?: { readonly row: number; readonly isUnclosed: boolean };
}

interface Parser {
  parse(text: string): { data: string[][]; errors: { code: string; row: number }[] };
}

/**
 * Papa.parse makes a parser at each call, which keeps its rows alive until a full collection and
 * so halves the speed. Its "fast" mode is the slower one in V8.
 */
const PARSERS = new Map<string, Parser>();
const QUOTED = '"[^"]*(?:""[^"]*)*"';
const QUOTED_OR_SPACES = new RegExp(`(?<![^ \\t\\n])${QUOTED}|[ \\t]+`, "g");

/** Splits text whose every line ends in "\n". A space as the delimiter means any run of them. */
function splitCells(text: string, delimiter: string): Split {
  const isSpaced = delimiter === " ";
  const options = { delimiter: isSpaced ? "\t" : delimiter, newline: "\n", fastMode: false };
  const { data, errors: [error] } = memoize(PARSERS, delimiter, () => new Papa.Parser(options))
    .parse(isSpaced ? spacesToTabs(text) : trimBeforeQuotes(text, delimiter));
  if (error === undefined) return { rows: data.slice(0, -1) };
  return { rows: data, fault: { row: error.row, isUnclosed: error.code === "MissingQuotes" } };
}

/** One tab between cells, and nothing at the ends of a line. */
function spacesToTabs(text: string): string {
  if (!text.includes('"')) return text.replace(/[ \t]+/g, "\t").replace(/^\t|\t$/gm, "");
  return text.replace(QUOTED_OR_SPACES, (match, at: number) => {
    if (match.startsWith('"')) return match;
    return at === 0 || text[at - 1] === "\n" || text[at + match.length] === "\n" ? "" : "\t";
  });
}

/** Without the spaces before an opening quote, which would make the parser take it literally. */
function trimBeforeQuotes(text: string, delimiter: string): string {
  if (!text.includes(' "')) return text;
  const start = `(^|\\u${delimiter.charCodeAt(0).toString(16).padStart(4, "0")})`;
  const quoted = `(?:(${QUOTED})|("[^"]*(?:""[^"]*)*$(?!\\n)))`;
  return text.replace(new RegExp(`${start} *${quoted}`, "gm"), "$1$2$3");
}
