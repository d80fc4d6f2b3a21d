import { advisedNote, type Note } from "../common/note.ts";
import { quotedList } from "../common/phrases.ts";
import type { Column } from "./column.ts";

/** How to say one thing of one column, and of several at once. */
interface Wording {
  readonly alone: string;
  /** From the columns' names and all of their `cells`, both as quoted lists. */
  together(names: string, cells: string): string;
  readonly cells?: readonly string[];
  readonly advice?: string;
}

/** Notes that matter only where a column's values are told apart as levels. */
const ON_LEVELS = new Set(["two-spellings", "similar-levels"]);

const WORDINGS = new WeakMap<Note, Wording & { name: string }>();

/** A note on how a column was read, which can be merged with those on other columns. */
export function columnNote(code: string, name: string, wording: Wording): Note {
  const note = advisedNote(code, wording.alone, wording.advice ?? "");
  WORDINGS.set(note, { ...wording, name });
  return note;
}

/** The notes on some columns, with one of each kind. `asLevels` are those used as categories. */
export function mergedNotes(
  columns: readonly Column[],
  asLevels: readonly Column[] = columns,
): Note[] {
  const categories = new Set(asLevels);
  const notes = columns.flatMap((column) =>
    (column.notes ?? []).filter(({ code }) => categories.has(column) || !ON_LEVELS.has(code))
  );
  return Array.from(Map.groupBy(new Set(notes), ({ code }) => code), ([code, alike]) => {
    if (alike.length === 1) return alike[0];
    const wordings = alike.map((note) => WORDINGS.get(note)!);
    const names = quotedList(wordings.map(({ name }) => name));
    const cells = quotedList([...new Set(wordings.flatMap(({ cells = [] }) => cells))]);
    const [{ together, advice = "" }] = wordings;
    return advisedNote(code, together(names, cells), advice);
  });
}
