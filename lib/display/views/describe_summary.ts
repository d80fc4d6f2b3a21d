/** A paper's table of descriptive statistics, and its balance table. */

import type { Note } from "../../common/messages.ts";
import { counted, namesOf, quotedList, withCommas } from "../../common/phrases.ts";
import { DAY } from "../../data/column.ts";
import type { ColumnSummary, SummarizedColumn, Summary } from "../../data/statistics.ts";
import { DASH, fixed, greatest, parenthesised, plain, significant } from "../formats/figures.ts";
import type { Cell, Figure, GridRow, View } from "../formats/view.ts";
import { column, gridOf, leftColumn, present, shortened } from "../formats/view.ts";
import { cellOf } from "./describe_table.ts";

/** The characters across a balance table. Levels that do not fit continue in a panel below. */
const MOST_WIDTH = 110, CELL_PADDING = 3;

export function describeSummary(summary: Summary): View {
  const { by, rows, columns, leftOut } = summary, notes = notesOf(summary);
  const levels = rows.slice(0, rows.length / columns.length).map(({ level }) => level!);
  const advice = leftOut.length > 0
    ? `Left out, as text or dates: ${quotedList(leftOut)}.`
    : undefined;
  if (by === undefined || rows.length === 0) return { ...statisticsView(summary), notes, advice };
  return shortened(levels, "levels", (some) => ({ ...balanceView(summary, some), notes, advice }));
}

function notesOf({ by, notes }: Summary): readonly Note[] {
  if (!by?.missing) return notes;
  const message = `Left out ${counted(by.missing, "row")} with a missing value in "${by.name}".`;
  return [{ code: "missing", message }, ...notes];
}

function statisticsView({ rows, columns, isMedianApproximate }: Summary): View {
  const round = rows.map((row, j) => roundingOf([row], columns[j]));
  const labels = rows.map((_, j) => columns[j].label ?? "");
  const medians = rows.map(({ median }, j) => round[j].observed(median));
  return {
    grid: gridOf([
      leftColumn("Variable", namesOf(rows)),
      columns.some(({ label }) => label) && leftColumn("Label", labels),
      column("N", rows.map(({ n }) => fixed(n, 0))),
      column("Missing", rows.map(({ missing }) => fixed(missing, 0))),
      column("Mean", rows.map(({ mean }, j) => round[j].location(mean))),
      column("SD", rows.map(({ sd }, j) => round[j].spread(sd))),
      column("Min", rows.map(({ min }, j) => round[j].observed(min))),
      column("Median", isMedianApproximate ? medians.map(approximate) : medians),
      column("Max", rows.map(({ max }, j) => round[j].observed(max))),
    ]),
    legend: [isMedianApproximate && "A median marked ~ is approximate."],
  };
}

function approximate(cell: Cell): Cell {
  if (plain(cell) === DASH) return cell;
  return typeof cell === "string" ? `~${cell}` : { ...cell, prefix: "~" };
}

/** A column for each of the first levels, with each mean over its standard deviation. */
function balanceView({ rows, columns, by }: Summary, levels: readonly string[]): View {
  const count = rows.length / columns.length, hasDifference = count === 2;
  const labels = columns.map(({ label }, j) => label || rows[j * count].name);
  const line = (head: string, cells: Cell[], difference: Cell = ""): Cell[] =>
    hasDifference ? [head, ...cells, difference] : [head, ...cells.slice(0, levels.length)];
  const lines = columns.flatMap((column, j) => {
    const own = rows.slice(j * count, (j + 1) * count);
    const { location, spread } = roundingOf(own, column);
    const isShared = labels.indexOf(labels[j]) !== labels.lastIndexOf(labels[j]);
    const means = own.map(({ mean }) => location(mean));
    const difference = spread(own.at(-1)!.mean - own[0].mean);
    return present<GridRow>([
      { cells: line(isShared ? own[0].name : labels[j], means, difference) },
      { cells: line("", own.map(({ sd }) => parenthesised(spread(sd)))), continues: true },
      own.some(({ missing }) => missing > 0) &&
      { cells: line("", own.map(({ n }) => `[${withCommas(n)}]`)), continues: true },
    ]);
  });
  const sizes = rows.slice(-count).map(({ n, missing }) => withCommas(n + missing));
  lines.push({ cells: line("N", sizes), ruled: true });

  const headers = line("Variable", [...levels], "Difference").map(plain);
  const across = hasDifference ? 3 : levelsAcross(headers, lines);
  const inPanel = ([head, ...cells]: readonly Cell[], first: number): Cell[] => {
    return [head, ...Array.from({ length: across }, (_, k) => cells[first + k] ?? "")];
  };
  const body: GridRow[] = [];
  for (let first = 0; first < levels.length; first += across) {
    const panel = lines.map((row) => ({ ...row, cells: inPanel(row.cells, first) }));
    if (first > 0) body.push({ cells: inPanel(headers, first), ruled: true });
    body.push({ ...panel[0], ruled: first > 0 }, ...panel.slice(1));
  }
  const heads = headers.slice(0, across + 1).map((header, k) => ({
    header,
    left: k === 0,
    group: k > 0 && k <= count ? by!.label || by!.name : undefined,
  }));
  const legend = present([
    "Means, with standard deviations in parentheses.",
    rows.some(({ missing }) => missing > 0) &&
    "Where some values are missing, the number present is in brackets.",
    hasDifference && "The difference is the second mean less the first.",
  ]);
  return { grid: { columns: heads, rows: body }, legend: [legend.join(" ")] };
}

/** How many levels fit side by side, when the panels are stacked and each repeats the names. */
function levelsAcross(headers: readonly string[], lines: readonly GridRow[]): number {
  const [names, ...widths] = headers.map((header, k) =>
    CELL_PADDING + Math.max(header.length, greatest(lines, ({ cells }) => plain(cells[k]).length))
  );
  const widthOf = (size: number): number =>
    [...Map.groupBy(widths, (_, k) => k % size).values()]
      .reduce((sum, stacked) => sum + greatest(stacked, (width) => width), names);
  let size = 1;
  while (size < widths.length && widthOf(size + 1) <= MOST_WIDTH) size++;
  return size;
}

/** One rounding for a column's rows: two decimals, or as many as keep three digits of the SD. */
function roundingOf(
  rows: readonly ColumnSummary[],
  { type, isWhole }: SummarizedColumn,
): Record<"location" | "spread" | "observed", (value: number) => Cell> {
  if (type === "date") {
    const day = (time: number): Cell => cellOf(new Date(Math.floor(time / DAY) * DAY));
    const days = (time: number): Cell => `${plain(significant(time / DAY))} days`;
    return { location: day, observed: day, spread: days };
  }
  const scale = greatest(rows, ({ sd }) => sd || 0) ||
    greatest(rows, ({ mean }) => Math.abs(mean) || 0);
  const power = scale > 0 && scale < Infinity ? Math.floor(Math.log10(scale)) : 0;
  const isYear = isWhole &&
    rows.every(({ n, min, max }) => n === 0 || (min >= 1500 && max <= 2200));
  const ungrouped = (cell: Figure): Figure =>
    isYear ? { ...cell, digits: cell.digits.replace(",", "") } : cell;
  const isExtreme = power < -4 || power > 11, decimals = power > 4 ? 0 : Math.max(2, 2 - power);
  const rounded = (value: number): Figure =>
    ungrouped(isExtreme ? significant(value) : fixed(value, decimals));
  const observed = (value: number): Figure =>
    isWhole && Number.isInteger(value) ? ungrouped(fixed(value, 0)) : rounded(value);
  return { location: rounded, spread: rounded, observed };
}
