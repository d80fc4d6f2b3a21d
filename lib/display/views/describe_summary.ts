/** A paper's table of descriptive statistics, and its balance table. */

import type { Note } from "../../common/note.ts";
import { counted, quotedList, withCommas } from "../../common/phrases.ts";
import type { Column } from "../../data/column.ts";
import type { ColumnSummary } from "../../data/statistics.ts";
import { DASH, fixed, greatest, parenthesised, plain, significant } from "../formats/figures.ts";
import { type Cell, type Figure, type GridRow, shortened, type View } from "../formats/view.ts";
import { cellOf } from "./describe_table.ts";

export interface Summary {
  /** One for each column, or with `by`, each column's levels in turn. */
  readonly rows: readonly ColumnSummary[];
  readonly columns: readonly SummarizedColumn[];
  /** The column that splits the rows, and how many rows have no value in it. */
  readonly by?: { readonly name: string; readonly label?: string; readonly missing: number };
  /** The columns that were passed over, when none was named. */
  readonly leftOut: readonly string[];
  readonly notes: readonly Note[];
  readonly isMedianApproximate?: boolean;
}

interface SummarizedColumn extends Pick<Column, "type" | "label"> {
  /** Whether all of its values are whole numbers. */
  readonly isWhole: boolean;
}

const HEADERS = ["N", "Missing", "Mean", "SD", "Min", "Median", "Max"];
const DAY = 86_400_000;
/** The characters across a balance table. Levels that do not fit continue in a panel below. */
const MOST_WIDTH = 110, CELL_PADDING = 3;

export function describeSummary(summary: Summary): View {
  const { by, rows, leftOut } = summary;
  const view = by === undefined || rows.length === 0 ? statisticsView(summary) : shortened(
    [...Array(rows.length / summary.columns.length).keys()],
    "levels",
    (levels) => ({ ...balanceView(summary, levels.length), notes: notesOf(summary) }),
  );
  const advice = `Left out, as text or dates: ${quotedList(leftOut)}.`;
  return { ...view, notes: notesOf(summary), advice: leftOut.length > 0 ? advice : undefined };
}

function notesOf({ by, notes }: Summary): readonly Note[] {
  if (!by?.missing) return notes;
  const message = `Left out ${counted(by.missing, "row")} with a missing value in "${by.name}".`;
  return [{ code: "missing", message }, ...notes];
}

function statisticsView({ rows, columns, isMedianApproximate }: Summary): View {
  const hasLabels = columns.some(({ label }) => label);
  const cellsOf = (row: ColumnSummary, column: SummarizedColumn): Cell[] => {
    const { location, spread, observed } = roundingOf([row], column);
    const median = observed(row.median);
    return [
      row.name,
      ...hasLabels ? [column.label ?? ""] : [],
      ...[row.n, row.missing].map((count) => fixed(count, 0)),
      location(row.mean),
      spread(row.sd),
      observed(row.min),
      isMedianApproximate ? approximate(median) : median,
      observed(row.max),
    ];
  };
  return {
    grid: {
      columns: [
        { header: "Variable", left: true },
        ...hasLabels ? [{ header: "Label", left: true }] : [],
        ...HEADERS.map((header) => ({ header })),
      ],
      rows: rows.map((row, j) => ({ cells: cellsOf(row, columns[j]) })),
    },
    legend: isMedianApproximate ? ["A median marked ~ is approximate."] : [],
  };
}

function approximate(cell: Cell): Cell {
  if (plain(cell) === DASH) return cell;
  return typeof cell === "string" ? `~${cell}` : { ...cell, prefix: "~" };
}

/** A column for each of the first levels, with each mean over its standard deviation. */
function balanceView({ rows, columns, by }: Summary, shownLevels: number): View {
  const count = rows.length / columns.length, hasDifference = count === 2;
  const labels = columns.map(({ label }, j) => label || rows[j * count].name);
  const lines = columns.flatMap((column, j): GridRow[] => {
    const all = rows.slice(j * count, (j + 1) * count), own = all.slice(0, shownLevels);
    const { location, spread } = roundingOf(all, column), { name } = all[0];
    const isShared = labels.indexOf(labels[j]) !== labels.lastIndexOf(labels[j]);
    const line = (
      head: string,
      cell: (row: ColumnSummary) => Cell,
      last: Cell = "",
    ): Cell[] => [head, ...own.map(cell), ...hasDifference ? [last] : []];
    const gap = spread(all.at(-1)!.mean - all[0].mean);
    const inBrackets = ({ n }: ColumnSummary): Cell => `[${withCommas(n)}]`;
    return [
      { cells: line(isShared ? name : labels[j], ({ mean }) => location(mean), gap) },
      { cells: line("", ({ sd }) => inParentheses(spread(sd))), continues: true },
      ...all.some(({ missing }) => missing > 0)
        ? [{ cells: line("", inBrackets), continues: true }]
        : [],
      ...j === columns.length - 1
        ? [{ cells: line("N", ({ n, missing }) => withCommas(n + missing)), ruled: true }]
        : [],
    ];
  });
  const levels = rows.slice(0, shownLevels).map(({ level }) => level!);
  const headers = ["Variable", ...levels, ...hasDifference ? ["Difference"] : []];
  const panels = panelsOf(headers, lines, hasDifference ? 3 : 1), [first] = panels;
  const inPanel = (
    panel: readonly number[],
    cells: readonly Cell[],
  ): Cell[] => [cells[0], ...first.map((_, k) => cells[panel[k]] ?? "")];
  return {
    grid: {
      columns: [
        { header: "Variable", left: true },
        ...first.map((k) => ({
          header: headers[k],
          group: k <= shownLevels ? by!.label || by!.name : undefined,
        })),
      ],
      rows: panels.flatMap((panel, p) => [
        ...p > 0 ? [{ cells: inPanel(panel, headers), ruled: true }] : [],
        ...lines.map((line, at) => ({
          ...line,
          cells: inPanel(panel, line.cells),
          ruled: line.ruled || (p > 0 && at === 0),
        })),
      ]),
    },
    legend: [
      [
        "Means, with standard deviations in parentheses.",
        rows.some(({ missing }) => missing > 0) &&
        "Where some values are missing, the number present is in brackets.",
        hasDifference && "The difference is the second mean less the first.",
      ].filter(Boolean).join(" "),
    ],
  };
}

/** The positions of the columns in each panel. Every panel repeats the first, which has the names. */
function panelsOf(
  headers: readonly string[],
  lines: readonly GridRow[],
  least: number,
): number[][] {
  const [names, ...widths] = headers.map((header, k) =>
    CELL_PADDING + Math.max(header.length, greatest(lines, ({ cells }) => plain(cells[k]).length))
  );
  const widthOf = (size: number): number =>
    [...Map.groupBy(widths, (_, k) => k % size).values()]
      .reduce((sum, stacked) => sum + greatest(stacked, (width) => width), names);
  let size = least;
  while (size < widths.length && widthOf(size + 1) <= MOST_WIDTH) size++;
  return [...Map.groupBy(widths.map((_, k) => k + 1), (k) => Math.floor((k - 1) / size)).values()];
}

function inParentheses(cell: Cell): Cell {
  return typeof cell === "string" ? `(${cell})` : parenthesised(cell);
}

/** One rounding for a column's rows: two decimals, or as many as keep three digits of the SD. */
function roundingOf(
  rows: readonly ColumnSummary[],
  { type, isWhole }: SummarizedColumn,
): Record<"location" | "spread" | "observed", (value: number) => Cell> {
  if (type === "date") {
    const day = (time: number): Cell => cellOf(new Date(Math.floor(time / DAY) * DAY));
    return {
      location: day,
      observed: day,
      spread: (time) => `${plain(significant(time / DAY))} days`,
    };
  }
  const scale = greatest(rows, ({ sd }) => sd || 0) ||
    greatest(rows, ({ mean }) => Math.abs(mean) || 0);
  const power = scale > 0 && scale < Infinity ? Math.floor(Math.log10(scale)) : 0;
  const isYear = isWhole &&
    rows.every(({ n, min, max }) => n === 0 || (min >= 1500 && max <= 2200));
  const ungrouped = (cell: Figure): Figure =>
    isYear ? { ...cell, digits: cell.digits.replace(",", "") } : cell;
  const rounded = (value: number): Figure =>
    ungrouped(
      power < -4 || power > 11
        ? significant(value)
        : fixed(value, power > 4 ? 0 : Math.max(2, 2 - power)),
    );
  const observed = (value: number): Figure =>
    isWhole && Number.isInteger(value) ? ungrouped(fixed(value, 0)) : rounded(value);
  return { location: rounded, spread: rounded, observed };
}
