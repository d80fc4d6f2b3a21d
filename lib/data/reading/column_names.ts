import type { Column } from "../column.ts";
import { columnNote } from "../column_notes.ts";
import { LazyDataset } from "../table/lazy_dataset.ts";

/** Distinct names for headings that may be empty or repeated. */
export function columnNames(written: readonly string[]): string[] {
  const headings = written.map((heading) => heading.normalize());
  const taken = new Set(headings);
  const lastSuffix = new Map<string, number>();
  return headings.map((heading, index) => {
    const stem = heading || `column${index + 1}`;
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
