import { parseDate } from "../../data/cells/parse_date.ts";
import type { Variable } from "../parse/variable.ts";
import { type Clock, clockOf } from "./clock.ts";
import { indexNumbers } from "./index_numbers.ts";
import { type Levels, usedLevels } from "./levels.ts";
import type { Refusal } from "./numbers_of.ts";
import type { VariableStore } from "./variable_store.ts";

const TEXT_TIME: Refusal = {
  code: "text-time",
  purpose: "count periods in",
  mend: "Time is a number, or a date such as 2020-01-31, 2020-01 or 2020Q1. " +
    "Number the periods 1, 2, 3… with derive().",
};

/** A variable that tells the time, as numbers. Text may spell dates. */
export function timesOf(time: Variable, store: VariableStore): Float64Array {
  const column = store.column(time);
  if (column.type !== "text" || !holdsDates(time, store)) return store.numbers(time, TEXT_TIME);
  const dates = column.levels.map(dateSpelled);
  return Float64Array.from(column.codes, (code) => code < 0 ? NaN : dates[code]);
}

export function holdsDates(time: Variable, store: VariableStore): boolean {
  const { type } = store.column(time);
  if (type !== "text") return type === "date";
  const levels = store.levels(time);
  return usedLevels(levels).every((code) => !Number.isNaN(dateSpelled(levels.label(code))));
}

/** A month or a quarter counts as its first day. */
function dateSpelled(text: string): number {
  const [, year, quarter, month] =
    /^(\d{4})(?:[- ]?q([1-4])|(?:m|-(?=\d\d))(\d\d?))$/i.exec(text) ?? [];
  return parseDate(year ? `${year}-${month ?? 3 * Number(quarter) - 2}-1` : text);
}

/** The clock of the times that some rows have, or that all do. */
export function clockIn(time: Variable, store: VariableStore, rows?: Int32Array): Clock {
  const values = timesOf(time, store), levels = store.levels(time);
  const codes = new Map<number, number>();
  for (const row of rowForEachLevel(levels, rows)) {
    if (Number.isFinite(values[row])) codes.set(values[row], levels.codes[row]);
  }
  return clockOf([...codes.keys()].sort((a, b) => a - b), {
    name: time.name,
    isDate: holdsDates(time, store),
    label: (value) => levels.label(codes.get(value)!),
  });
}

function rowForEachLevel({ codes, count }: Levels, rows?: Int32Array): Int32Array {
  const found = new Int32Array(count).fill(-1);
  for (let i = 0, { length } = rows ?? codes; i < length; i++) {
    const row = rows ? rows[i] : i;
    if (codes[row] >= 0) found[codes[row]] = row;
  }
  return found.filter((row) => row >= 0);
}

/** A function of each row's time, called once for each distinct time. */
export function mapTimes(times: Float64Array, map: (time: number) => number): Float64Array {
  const { codes, count, value } = indexNumbers(times);
  const mapped = Float64Array.from({ length: count }, (_, code) => map(value(code)));
  const out = new Float64Array(times.length);
  for (let i = 0; i < out.length; i++) out[i] = codes[i] < 0 ? NaN : mapped[codes[i]];
  return out;
}
