import type { Note } from "../../common/messages.ts";
import { counted } from "../../common/phrases.ts";
import { type Column, type Dataset, exactValue, type Value } from "../../data/column.ts";
import { DASH, fixed, significant } from "../formats/figures.ts";
import { abridged, listed } from "../formats/names.ts";
import { type Cell, gridOf, type GridRow, type View } from "../formats/view.ts";

const FIRST_ROWS = 6;
/** A table this short is previewed whole. */
const FEW_ROWS = 20;
const SHOWN_COLUMNS = 14;
const LISTED_COLUMNS = 60;
const LONGEST_TEXT = 32;
const DIGITS = 7;

/** Every cell of a table. With `decimals`, each column that has fractions is rounded to them. */
export function describeTable(data: Dataset, decimals?: number): View {
  const { names, length } = data;
  const grid = gridOf(names.map((header) => {
    const column = data.column(header, "show");
    const places = hasFractions(column) ? decimals : undefined;
    const cells = Array.from({ length }, (_, row) => cellOf(exactValue(column, row), places));
    const left = column.type !== "number" && !(column.type === "text" && column.stray);
    return { header, cells, left };
  }));
  return { grid: names.length > 0 ? grid : undefined, legend: dashLegend(grid.rows) };
}

/** A table's first rows, under its columns' names and types. */
export function previewTable(data: Dataset, notes: readonly Note[]): View {
  const { names, length } = data;
  const columns = names.map((name) => ({ name, ...data.column(name, "show") }));
  const [shown, others] = [columns.slice(0, SHOWN_COLUMNS), columns.slice(SHOWN_COLUMNS)];
  const body = Array.from({ length: length <= FEW_ROWS ? length : FIRST_ROWS }, (_, row) => ({
    cells: shown.map((column) => cellOf(exactValue(column, row)))
      .map((cell) => typeof cell === "string" ? abridged(cell, LONGEST_TEXT) : cell),
    ruled: row === 0,
  }));
  const labels = columns.filter(({ label }) => label).map(({ name, label }) => `${name}: ${label}`);
  return {
    title: `Table of ${counted(length, "row")} and ${counted(names.length, "column")}`,
    grid: shown.length === 0 ? undefined : {
      columns: shown.map(({ name, type }) => ({ header: name, left: type !== "number" })),
      rows: [{ cells: shown.map(({ type }) => type) }, ...body],
    },
    legend: [
      length > body.length && `And ${counted(length - body.length, "more row")}.`,
      others.length > 0 && `Other columns: ${listColumns(others)}.`,
      labels.length > 0 && `Labels. ${listed(labels, LISTED_COLUMNS, "; ")}`,
      ...dashLegend(body),
    ],
    notes,
  };
}

/** `year (number), state (text)`, cut short when there are very many. */
export function listColumns(columns: readonly { name: string; type: string }[]): string {
  return listed(columns.map(({ name, type }) => `${name} (${type})`), LISTED_COLUMNS);
}

function dashLegend(rows: readonly GridRow[]): string[] {
  return rows.some(({ cells }) => cells.includes(DASH)) ? ["A dash is a missing value."] : [];
}

export function hasFractions(column: Column): boolean {
  return column.type === "number" && column.values.some((value) => Math.abs(value % 1) > 0);
}

/** A value as the data has it. */
export function cellOf(value: Value, decimals?: number): Cell {
  if (value === null || Number.isNaN(value)) return DASH;
  if (value instanceof Date) {
    if (Number.isNaN(value.getTime())) return DASH;
    return value.toISOString().replace(/T00:00:00\.000Z|(\.000)?Z/, "").replace("T", " ");
  }
  if (typeof value !== "number") return String(value);
  if (decimals !== undefined) return fixed(value, decimals);
  // Data has years and identifiers, so no commas, and no zeros that were not there.
  if (Number.isSafeInteger(value)) return { digits: String(value) };
  const cell = significant(value, DIGITS);
  if (!Number.isFinite(value)) return cell;
  return { ...cell, digits: String(Number(cell.digits.replaceAll(",", ""))) };
}
