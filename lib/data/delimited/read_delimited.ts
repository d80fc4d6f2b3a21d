import { LeaveoutError } from "../../common/leaveout_error.ts";
import { TextFile } from "../files/text_file.ts";
import { lineBreaks, type Lines, wholeLines } from "../files/whole_lines.ts";
import { findHeader } from "../grid/find_header.ts";
import { type Grid, HEAD_ROWS } from "../grid/grid.ts";
import { readGrid } from "../grid/read_grid.ts";
import { titleNotes } from "../grid/title_notes.ts";
import { checkShape } from "../limits.ts";
import type { ReadOptions } from "../reading/read_options.ts";
import { Reading } from "../reading/reading.ts";
import { guessDelimiter } from "./guess_delimiter.ts";
import { linesIn, rowBatches } from "./row_batches.ts";
import { splitCells } from "./split_cells.ts";

const HEAD_CHARACTERS = 2 ** 18;
const QUOTING_FAULTS = ["bad-quote", "row-length"];

type LinesAfter = (skip: number) => Iterable<Lines>;

/** Reads text whose cells are set apart by commas, tabs, semicolons, bars or spaces. */
export function readDelimited(bytes: Uint8Array, options: ReadOptions): Reading {
  const file = new TextFile(bytes, options.encoding);
  try {
    return readLines(file, (skip) => wholeLines(file, skip), options);
  } catch (error) {
    // R's write.table, and some databases, put \" for a quote inside a cell.
    const hasEscapes = error instanceof LeaveoutError && QUOTING_FAULTS.includes(error.code) &&
      file.pieces().some((piece) => piece.includes("\\"));
    if (!hasEscapes) throw error;
    const doubled = (skip: number) =>
      wholeLines(file, skip).map(({ text, line }) => ({
        text: text.replaceAll('\\"', '""'),
        line,
      }));
    try {
      return readLines(file, doubled, options);
    } catch (second) {
      throw second instanceof LeaveoutError && QUOTING_FAULTS.includes(second.code)
        ? error
        : second;
    }
  }
}

function readLines(file: TextFile, lines: LinesAfter, options: ReadOptions): Reading {
  const declared = /^"?sep=([^"\n])"?[,;\t ]*\n/i.exec(headOf(lines, 0))?.[1];
  const start = Math.max(options.skip ?? 0, declared === undefined ? 0 : 1);
  const head = headOf(lines, start);
  const delimiter = options.delimiter ?? declared ?? guessDelimiter(head);
  const { rows } = splitCells(head, delimiter);
  checkShape(0, rows[0]?.length ?? 0);
  const isPlaced = options.skip !== undefined || options.header === false;
  const titles = isPlaced ? [] : rows.slice(0, findHeader(rows));
  const skip = start + linesIn(titles);
  const grid: Grid = {
    batches: () => rowBatches(lines(skip), delimiter),
    rowBound: (width) => Math.min(file.lineBound(), Math.ceil(file.bytes.length / width) + 1),
    usualMark: delimiter === ";" ? undefined : ".",
    groupsByComma: delimiter === ",",
  };
  const { dataset, guesses, notes } = readGrid(grid, options);
  return new Reading(
    dataset,
    { format: "csv", encoding: file.encoding, delimiter, skip, ...guesses },
    [...file.notes, ...titleNotes(titles), ...notes],
  );
}

/** The first lines: enough to guess from, and few if they are very long. */
function headOf(lines: LinesAfter, skip: number): string {
  let head = "";
  for (const { text } of lines(skip)) {
    head += text;
    const count = lineBreaks(head);
    if (count >= HEAD_ROWS || (count > 3 && head.length > HEAD_CHARACTERS)) break;
  }
  return head.split("\n").slice(0, -1).slice(0, HEAD_ROWS).map((line) => `${line}\n`).join("");
}
