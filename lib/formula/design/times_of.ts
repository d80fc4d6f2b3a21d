import type { Variable } from "../parse/variable.ts";
import { type Clock, clockOf } from "./clock.ts";
import { indexNumbers } from "./index_numbers.ts";
import type { Levels } from "./levels.ts";
import type { VariableStore } from "./variable_store.ts";

/** A variable that tells the time, as numbers. */
export function timesOf(time: Variable, store: VariableStore): Float64Array {
  return store.numbers(time, {
    code: "text-time",
    purpose: "count periods in",
    mend: "Time is a number or a date. Number the periods 1, 2, 3… with derive().",
  });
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
    isDate: store.column(time).type === "date",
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
