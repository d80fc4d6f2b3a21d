/** The rows of some data by unit and time, before any is dropped, and the lags among them. */

import { LeaveoutError } from "../../common/messages.ts";
import { memoize } from "../../common/once.ts";
import { withCommas } from "../../common/phrases.ts";
import type { Dataset } from "../../data/column.ts";
import { rowsByCode } from "../../numeric/vectors.ts";
import { sourcesOf } from "../parse/terms.ts";
import type { Panel } from "./model_frame.ts";
import { type Calendar, calendarOf, mapTimes, type Times, timesOf } from "./periods.ts";
import { VariableStore } from "./variable_store.ts";

/** Periods that differ by less are the same. Only new data off the fit's steps has fractions. */
const SAME_PERIOD = 1e-9;

interface Sorted {
  readonly unit: Panel["unit"];
  readonly times: Times;
  /** The rows that have a unit and a time, by unit and then time. */
  readonly rows: Int32Array;
  /** Where each unit begins, and the last one ends. */
  readonly starts: Int32Array;
}

/** A repeated unit and time is refused at once, even where no lag would meet it. */
export function panelOf(index: Panel["index"], fitted: Dataset): Panel {
  const own = sorted(index, fitted), known = new WeakMap([[fitted, own]]);
  let calendar: Calendar | undefined;
  const periodsOf = (times: Times): Float64Array =>
    mapTimes(times, (calendar ??= calendarOf(own.times)).period);
  return {
    index,
    unit: own.unit,
    get notes() {
      return calendar?.notes ?? [];
    },
    periods: () => periodsOf(own.times),
    rowsBack(back, data) {
      const order = memoize(known, data, () => sorted(index, data)), { name, areDates } = own.times;
      if (order.times.areDates === areDates || order.rows.length === 0) {
        return rowsBack(back, order, periodsOf(order.times));
      }
      throw new LeaveoutError(
        "uneven-time",
        `Cannot take lags in the new data: "${name}" held ${areDates ? "dates" : "numbers"} when ` +
          "the model was fitted. Give it the same here.",
      );
    },
  };
}

function rowsBack(back: number, { rows, starts }: Sorted, periods: Float64Array): Int32Array {
  const earlier = new Int32Array(periods.length).fill(-1);
  for (let unit = 0; unit + 1 < starts.length; unit++) {
    // The rows sought come in the same order as the rows, so one walk finds them all.
    for (let i = starts[unit], j = i, end = starts[unit + 1]; i < end; i++) {
      const sought = periods[rows[i]] - back;
      while (j < end && periods[rows[j]] < sought - SAME_PERIOD) j++;
      if (j < end && periods[rows[j]] <= sought + SAME_PERIOD) earlier[rows[i]] = rows[j];
    }
  }
  return earlier;
}

/** A counting sort by unit, and then a sort of each unit whose times do not already rise. */
function sorted(index: Panel["index"], data: Dataset): Sorted {
  // New data may lack them, and its error should say what they are wanted for.
  for (const { name } of sourcesOf([...index.unit.variables, index.time])) {
    data.column(name, "take lags by");
  }
  const store = new VariableStore({ data }), isSeries = index.unit.variables.length === 0;
  const unit = isSeries
    ? { name: "", codes: new Int32Array(data.length), count: 1, label: String }
    : store.grouping(index.unit);
  const times = timesOf(index.time, store), { codes, count } = unit, { values } = times;
  // The rows with no place are sorted last, and cut off.
  const placed = codes.map((code, row) => code >= 0 && Number.isFinite(values[row]) ? code : count);
  const all = rowsByCode(placed, count + 1), starts = all.starts.subarray(0, count + 1);
  const rows = all.order.subarray(0, starts[count]);
  for (let code = 0; code < count; code++) {
    const own = rows.subarray(starts[code], starts[code + 1]);
    if (own.every((row, i) => i === 0 || values[row] > values[own[i - 1]])) continue;
    own.sort((a, b) => values[a] - values[b] || a - b);
    const at = own.findIndex((row, i) => values[row] === values[own[i + 1]]);
    if (at >= 0) throw repeatedTime(times, own[at], own[at + 1], isSeries ? undefined : unit);
  }
  return { unit, times, rows, starts };
}

function repeatedTime({ name, levels }: Times, a: number, b: number, unit?: Panel["unit"]): Error {
  const rule = unit
    ? `A panel has one row for each unit and time, but "${unit.name}" is ` +
      `"${unit.label(unit.codes[a])}" and`
    : "A single series has one row for each time, but";
  const mend = unit
    ? 'a finer unit, as in "firm^product"'
    : 'the unit too, as in .panel("state", "year")';
  return new LeaveoutError(
    "repeated-time",
    `${rule} "${name}" is ${levels.label(levels.codes[a])} in both data rows ` +
      `${withCommas(a + 1)} and ${withCommas(b + 1)}. Remove the repeat from the data, since ` +
      `lags are taken before where(), or name ${mend}.`,
  );
}
