import type { Value } from "../../data/column.ts";
import { counted, withCommas } from "../../common/phrases.ts";
import { DASH, significant } from "../formats/figures.ts";
import { abridged } from "../formats/printable.ts";
import type { Cell, View } from "../formats/view.ts";

const SHOWN_COLUMNS = 14;
const LISTED_COLUMNS = 60;
const LONGEST_TEXT = 32;
const DIGITS = 7;

/** A table's first rows, under its columns' names and types. */
export function describeTable({ names, types, length, rows }: {
  names: readonly string[];
  types: readonly string[];
  length: number;
  rows: readonly (readonly Value[])[];
}): View {
  const columns = names.map((name, column) => ({ name, type: types[column] }));
  const shown = columns.slice(0, SHOWN_COLUMNS);
  const others = columns.slice(SHOWN_COLUMNS);
  const body = rows.map((row, position) => ({
    cells: shown.map((_, column) => cellOf(row[column])),
    ruled: position === 0,
  }));
  return {
    title: `Table of ${counted(length, "row")} and ${counted(names.length, "column")}`,
    grid: shown.length === 0 ? undefined : {
      columns: shown.map(({ name, type }) => ({ header: name, left: type !== "number" })),
      rows: [{ cells: shown.map(({ type }) => type) }, ...body],
    },
    legend: [
      length > rows.length ? [`And ${counted(length - rows.length, "more row")}.`] : [],
      others.length > 0 ? [`Other columns: ${listColumns(others)}.`] : [],
      body.some(({ cells }) => cells.includes(DASH)) ? ["A dash is a missing value."] : [],
    ].flat(),
  };
}

/** `year (number), state (text)`, cut short when there are very many. */
export function listColumns(columns: readonly { name: string; type: string }[]): string {
  const listed = columns.slice(0, LISTED_COLUMNS).map(({ name, type }) => `${name} (${type})`);
  const rest = columns.length - listed.length;
  return listed.join(", ") + (rest > 0 ? ` and ${withCommas(rest)} more` : "");
}

function cellOf(value: Value): Cell {
  if (value === null || Number.isNaN(value)) return DASH;
  if (value instanceof Date) {
    if (Number.isNaN(value.getTime())) return DASH;
    return value.toISOString().replace(/T00:00:00\.000Z|(\.000)?Z/, "").replace("T", " ");
  }
  if (typeof value !== "number") return abridged(String(value), LONGEST_TEXT);
  // Data has years and identifiers, so no commas, and no zeros that were not there.
  if (Number.isSafeInteger(value)) return { digits: String(value) };
  const cell = significant(value, DIGITS);
  if (!Number.isFinite(value)) return cell;
  return { ...cell, digits: String(Number(cell.digits.replaceAll(",", ""))) };
}
