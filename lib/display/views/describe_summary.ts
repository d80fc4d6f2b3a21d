import { quotedList } from "../../common/phrases.ts";
import { type Column, type Dataset, mergedNotes } from "../../data/column.ts";
import type { ColumnSummary } from "../../data/statistics.ts";
import { fixed, plain, significant } from "../formats/figures.ts";
import type { Cell, Figure, View } from "../formats/view.ts";
import { cellOf, hasFractions } from "./describe_table.ts";

const HEADERS = ["N", "Missing", "Mean", "SD", "Min", "Median", "Max"];
const DAY = 86_400_000;

/** A paper's table of descriptive statistics. `isUnnamed` if no columns were asked for by name. */
export function describeSummary(
  rows: readonly ColumnSummary[],
  data: Dataset,
  isUnnamed: boolean,
): View {
  const columns = rows.map(({ name }) => data.column(name, "summarize"));
  const hasLabels = columns.some(({ label }) => label);
  const included = new Set(rows.map(({ name }) => name));
  const others = isUnnamed ? data.names.filter((name) => !included.has(name)) : [];
  return {
    grid: {
      columns: [
        { header: "Variable", left: true },
        ...hasLabels ? [{ header: "Label", left: true }] : [],
        ...HEADERS.map((header) => ({ header })),
      ],
      rows: rows.map((row, index) => ({
        cells: [
          row.name,
          ...hasLabels ? [columns[index].label ?? ""] : [],
          fixed(row.n, 0),
          fixed(row.missing, 0),
          ...columns[index].type === "date" ? dateCells(row) : numberCells(row, columns[index]),
        ],
      })),
    },
    legend: [],
    notes: mergedNotes(columns, []),
    advice: others.length > 0 ? `Left out, as text or dates: ${quotedList(others)}.` : undefined,
  };
}

/** Two decimals, or as many as keep three digits of the standard deviation. */
function numberCells({ mean, sd, min, median, max }: ColumnSummary, column: Column): Cell[] {
  const spread = sd > 0 ? sd : Math.abs(mean);
  const power = spread > 0 && spread < Infinity ? Math.floor(Math.log10(spread)) : 0;
  const rounded = (value: number): Figure =>
    power < -4 || power > 11
      ? significant(value)
      : fixed(value, power > 4 ? 0 : Math.max(2, 2 - power));
  const isWhole = !hasFractions(column);
  const observed = (value: number): Figure =>
    isWhole && Number.isInteger(value) ? fixed(value, 0) : rounded(value);
  const cells = [rounded(mean), rounded(sd), ...[min, median, max].map(observed)];
  const isYear = isWhole && min >= 1500 && max <= 2200;
  return isYear ? cells.map((cell) => ({ ...cell, digits: cell.digits.replace(",", "") })) : cells;
}

function dateCells({ mean, sd, min, median, max }: ColumnSummary): Cell[] {
  const day = (time: number): Cell => cellOf(new Date(Math.floor(time / DAY) * DAY));
  return [day(mean), `${plain(significant(sd / DAY))} days`, day(min), day(median), day(max)];
}
