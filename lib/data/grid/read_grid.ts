import type { Note } from "../../common/note.ts";
import { counted, quotedList } from "../../common/phrases.ts";
import type { CellRules, DecimalMark } from "../cell_rules.ts";
import { columnFromText } from "../cells/column_from_text.ts";
import { NumberCollector } from "../cells/number_collector.ts";
import { type CodedText, TextCollector } from "../cells/text_collector.ts";
import { cellRules } from "../reading/check_options.ts";
import type { Column, NumericColumn } from "../column.ts";
import { columnNames, namedDataset } from "../reading/column_names.ts";
import { checkShape } from "../limits.ts";
import type { ReadOptions } from "../reading/read_options.ts";
import { Reading } from "../reading/reading.ts";
import { earlyMark, finalMark, type Voter } from "./decimal_mark.ts";
import { forEachRow } from "./for_each_row.ts";
import type { Cells, Grid } from "./grid.ts";
import { type Layout, layoutOf } from "./layout.ts";

/** Turns a header and rows of cells into typed columns. */
export function readGrid(grid: Grid, options: ReadOptions): Reading {
  const layout = layoutOf(grid, options);
  const capacity = grid.rowBound(layout.width);
  checkShape(capacity, layout.headings.length);
  const names = columnNames(layout.headings);
  const asked = cellRules(names, options)
    .map((rules, index) => ({ ...rules, hasStrings: grid.hasStrings?.(index) }));
  const voters = (cellsOf: (index: number) => Cells): Voter[] =>
    asked.map((
      { name, type = "number" },
      index,
    ) => [name, type === "number" ? cellsOf(index) : []]);
  const withMark = (decimal?: DecimalMark): CellRules[] =>
    asked.map((rules) => ({ ...rules, decimal }));

  const early = options.decimal ?? earlyMark(voters((index) => sampled(layout, index)), grid);
  const { gathered, length, notes } = gather(
    grid,
    layout,
    withMark(early),
    capacity,
    options.skipFooter,
  );
  const decimal = early ??
    finalMark(voters((index) => "levels" in gathered[index] ? gathered[index].levels : []), grid);
  const columns = withMark(decimal).map((rules, index) => {
    const cells = gathered[index];
    return "levels" in cells ? columnFromText(cells, rules) : cells;
  });

  const isKept = columns.map((column, index) =>
    !layout.hasHeader || layout.headings[index] !== "" || !isEmpty(column)
  );
  const kept = <Item>(items: readonly Item[]): Item[] => items.filter((_, index) => isKept[index]);
  const unnamed = names.filter((_, index) => isKept[index] && layout.headings[index] === "");
  return new Reading(
    namedDataset(kept(layout.headings), length, kept(columns), kept(names)),
    { decimal, header: layout.hasHeader },
    [...layoutNotes(layout, unnamed), ...notes],
  );
}

function sampled({ sample }: Layout, index: number): Cells {
  return sample.map((row) => row[index] ?? "");
}

/**
 * Keeps no cell's text where the first rows are numbers. A column that later proves otherwise is
 * gathered again as text, in one more pass for all such.
 */
function gather(
  grid: Grid,
  layout: Layout,
  rules: readonly CellRules[],
  capacity: number,
  skipFooter: number | undefined,
): { gathered: (NumericColumn | CodedText)[]; length: number; notes: Note[] } {
  const collectors = rules.map((own, index) =>
    startsAsNumbers(sampled(layout, index), own)
      ? new NumberCollector(own, capacity)
      : new TextCollector(own.name, capacity)
  );
  const failed = new Uint8Array(rules.length);
  const counts = forEachRow(grid, layout, skipFooter, (row) => {
    for (let index = 0; index < collectors.length; index++) {
      const collector = collectors[index];
      if (collector instanceof TextCollector) collector.add(row[index].trim());
      else if (failed[index] === 0 && !collector.add(row[index])) failed[index] = 1;
    }
  });
  const again = [...failed.keys()].filter((index) => failed[index] === 1);
  for (const index of again) {
    collectors[index] = new TextCollector(rules[index].name, counts.length);
  }
  if (again.length > 0) {
    forEachRow(grid, layout, skipFooter, (row) => {
      for (const index of again) collectors[index].add(row[index].trim());
    });
  }
  return { gathered: collectors.map((collector) => collector.finish()), ...counts };
}

function startsAsNumbers(cells: Cells, rules: CellRules): boolean {
  const trial = new NumberCollector(rules, cells.length);
  return (rules.type ?? "number") === "number" && cells.every((cell) => trial.add(cell));
}

function isEmpty(column: Column): boolean {
  return column.type !== "text" && column.values.every(Number.isNaN);
}

function layoutNotes(
  { hasHeader, hasRowNames }: Layout,
  unnamed: string[],
): Note[] {
  const notes: Note[] = [];
  if (hasRowNames) {
    notes.push({
      code: "row-names",
      message:
        "The header is one name short, so each row's first cell was taken for R's row name, in " +
        `"${unnamed[0]}".`,
    });
  } else if (hasHeader && unnamed.length > 0) {
    notes.push({
      code: "unnamed-columns",
      message: `Named ${counted(unnamed.length, "column")} that had no name: ` +
        `${quotedList(unnamed)}.`,
    });
  }
  return notes;
}
