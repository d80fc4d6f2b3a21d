/** What the readers of all formats share: their result, and names for columns. */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { quotedList } from "../../common/phrases.ts";
import { type Column, columnNote, type Dataset } from "../column.ts";
import { LazyDataset } from "../dataset.ts";
import { unsupported } from "../errors.ts";
import type { Format, ReadOptions } from "./options.ts";

/** A file's data, and what was assumed to get it. */
export class Reading {
  constructor(
    readonly dataset: Dataset,
    readonly guesses: ReadOptions = {},
    readonly notes: readonly Note[] = [],
  ) {}
}

/** Distinct names for headings that may be empty or repeated. An empty one is named by its place. */
export function columnNames(written: readonly string[], places?: readonly number[]): string[] {
  const headings = written.map((heading) => heading.normalize());
  const taken = new Set(headings);
  const lastSuffix = new Map<string, number>();
  return headings.map((heading, index) => {
    const stem = heading || `column${(places?.[index] ?? index) + 1}`;
    let suffix = lastSuffix.get(stem) ?? 1;
    let name = stem;
    if (lastSuffix.has(stem) || (heading === "" && taken.has(stem))) {
      do name = `${stem}_${++suffix}`; while (taken.has(name));
    }
    lastSuffix.set(stem, suffix);
    taken.add(name);
    return name;
  });
}

/** Columns under their headings. Those that shared one say so to any fit that uses them. */
export function namedDataset(
  headings: readonly string[],
  length: number,
  columns: readonly Column[],
  names: readonly string[] = columnNames(headings),
): LazyDataset {
  const sharers = Map.groupBy(headings, (heading) => heading);
  const noted = columns.map((column, index) => {
    const heading = headings[index];
    const count = sharers.get(heading)!.length;
    if (heading === "" || count === 1) return column;
    const note = columnNote("repeated-name", names[index], {
      alone: `The file has ${count} columns named "${heading}". Column ${index + 1} is ` +
        `"${names[index]}".`,
      cells: [heading],
      together: (names, cells) =>
        `The file has several columns named ${cells}. In order, they are ${names}.`,
    });
    return { ...column, notes: [note, ...column.notes ?? []] };
  });
  return LazyDataset.of(names, length, noted);
}

/** How the libraries refuse a type, an encoding or a compression that is valid. */
const UNSUPPORTED = /not supported|unsupported(?! page)/i;

/** Reads a column at a time, so that one of a kind that cannot be read costs no others. */
export async function readColumns(
  format: Format,
  names: readonly string[],
  length: number,
  read: (name: string, index: number) => Column | Promise<Column>,
): Promise<Reading> {
  const [kept, columns, lost] = [[] as string[], [] as Column[], [] as string[]];
  let reason = "";
  for (const [index, name] of names.entries()) {
    try {
      columns.push(await read(name, index));
      kept.push(name);
    } catch (error) {
      const isUnsupported = error instanceof Error && !(error instanceof LeaveoutError) &&
        UNSUPPORTED.test(error.message);
      if (!isUnsupported) throw error;
      lost.push(name);
      reason ||= error.message;
    }
  }
  const message = `Left out ${quotedList(lost)}, of a kind that cannot be read (${reason}).`;
  if (kept.length === 0 && lost.length > 0) {
    throw unsupported(`${message} Save the data as numbers or text.`);
  }
  const notes = lost.length > 0 ? [{ code: "unread-columns", message }] : [];
  return new Reading(namedDataset(kept, length, columns), { format }, notes);
}
