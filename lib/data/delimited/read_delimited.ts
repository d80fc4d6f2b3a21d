import { TextFile } from "../files/text_file.ts";
import { lineBreaks, wholeLines } from "../files/whole_lines.ts";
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

/** Reads text whose cells are set apart by commas, tabs, semicolons, bars or spaces. */
export function readDelimited(bytes: Uint8Array, options: ReadOptions): Reading {
  const file = new TextFile(bytes, options.encoding);
  const declared = /^"?sep=([^"\n])"?[,;\t ]*\n/i.exec(headOf(file, 0))?.[1];
  const start = Math.max(options.skip ?? 0, declared === undefined ? 0 : 1);
  const head = headOf(file, start);
  const delimiter = options.delimiter ?? declared ?? guessDelimiter(head);
  const { rows } = splitCells(head, delimiter);
  checkShape(0, rows[0]?.length ?? 0);
  const isPlaced = options.skip !== undefined || options.header === false;
  const titles = isPlaced ? [] : rows.slice(0, findHeader(rows));
  const skip = start + linesIn(titles);
  const grid: Grid = {
    batches: () => rowBatches(wholeLines(file, skip), delimiter),
    rowBound: (width) => Math.min(file.lineBound(), Math.ceil(bytes.length / width) + 1),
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
function headOf(file: TextFile, skip: number): string {
  let head = "";
  for (const { text } of wholeLines(file, skip)) {
    head += text;
    const lines = lineBreaks(head);
    if (lines >= HEAD_ROWS || (lines > 3 && head.length > HEAD_CHARACTERS)) break;
  }
  return head.split("\n").slice(0, -1).slice(0, HEAD_ROWS).map((line) => `${line}\n`).join("");
}
