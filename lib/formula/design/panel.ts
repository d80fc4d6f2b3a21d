import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { withCommas } from "../../common/phrases.ts";
import type { Dataset } from "../../data/column.ts";
import { columnsOf, type FormulaTerm, type Variable } from "../parse/terms.ts";
import type { Grouping } from "./model_frame.ts";
import { type Calendar, calendarOf, holdsDates, mapTimes, timesOf } from "./periods.ts";
import { VariableStore } from "./variable_store.ts";

/** Periods that differ by less are the same. Only new data off the fit's steps has fractions. */
const SAME_PERIOD = 1e-9;

/** The rows that have a unit and a time, by unit and then time. */
interface Sorted {
  readonly rows: Int32Array;
  readonly times: Float64Array;
  /** Where each unit begins, and the last one ends. */
  readonly starts: Int32Array;
}

/** The rows of some data by unit and time, before any is dropped. It sorts them on first use. */
export class Panel {
  readonly #store: VariableStore;
  /** The panel of the data that was fitted, when this one is of new data. */
  readonly #fitted?: Panel;
  #calendar?: Calendar;
  #sorted?: Sorted;
  #periods?: Float64Array;

  constructor(
    readonly index: { unit: FormulaTerm; time: Variable },
    data: Dataset,
    fitted?: Panel,
  ) {
    this.#store = new VariableStore({ data });
    this.#fitted = fitted;
  }

  get isSingleSeries(): boolean {
    return this.index.unit.variables.length === 0;
  }

  get unit(): Omit<Grouping, "slopes" | "codesIn"> {
    if (!this.isSingleSeries) return this.#store.grouping(this.index.unit);
    const codes = new Int32Array(this.#store.scope.data.length);
    return { name: "", codes, count: 1, label: String };
  }

  /** Each row's period, counted from 0. */
  periods(): Float64Array {
    return mapTimes(timesOf(this.index.time, this.#store), this.#calendarUsed().period);
  }

  /** What counting periods assumed, if any have been counted. */
  get notes(): readonly Note[] {
    return this.#calendar?.notes ?? [];
  }

  /** The panel of other data, whose periods are as long as these. */
  over(other: Dataset): Panel {
    return new Panel(this.index, other, this);
  }

  /** Sorts the rows by unit and time, and refuses a pair that is repeated. */
  sorted(): Sorted {
    if (this.#sorted) return this.#sorted;
    for (const { expression } of [...this.index.unit.variables, this.index.time]) {
      // New data may lack them, and its error should say what they are wanted for.
      for (const name of columnsOf(expression)) this.#store.scope.data.column(name, "take lags by");
    }
    const sorted = sortedRows(this.unit, timesOf(this.index.time, this.#store));
    const { rows, times } = sorted, { codes } = this.unit;
    for (let i = 1; i < rows.length; i++) {
      if (times[i] !== times[i - 1] || codes[rows[i]] !== codes[rows[i - 1]]) continue;
      throw this.#repeated(rows[i - 1], rows[i]);
    }
    return this.#sorted = sorted;
  }

  /** For each row, the row of its unit so many periods earlier, or -1 if there is none. */
  rowsBack(back: number): Int32Array {
    const { rows, times, starts } = this.sorted();
    const periods = this.#periods ??= mapTimes(times, this.#calendarUsed().period);
    const earlier = new Int32Array(this.unit.codes.length).fill(-1);
    for (let unit = 0; unit + 1 < starts.length; unit++) {
      // The rows sought come in the same order as the rows, so one walk finds them all.
      for (let i = starts[unit], j = i, end = starts[unit + 1]; i < end; i++) {
        const sought = periods[i] - back;
        while (j < end && periods[j] < sought - SAME_PERIOD) j++;
        if (j < end && periods[j] <= sought + SAME_PERIOD) earlier[rows[i]] = rows[j];
      }
    }
    return earlier;
  }

  #calendarUsed(): Calendar {
    const { time } = this.index, fitted = this.#fitted;
    if (fitted === undefined) return this.#calendar ??= calendarOf(time, this.#store);
    const [was, is] = [fitted, this].map((panel) => holdsDates(time, panel.#store));
    if (was === is || this.sorted().rows.length === 0) return fitted.#calendarUsed();
    throw new LeaveoutError(
      "uneven-time",
      `Cannot take lags in the new data: "${time.name}" held ${was ? "dates" : "numbers"} when ` +
        "the model was fitted. Give it the same here.",
    );
  }

  #repeated(a: number, b: number): LeaveoutError {
    const { unit, index: { time } } = this, times = this.#store.levels(time);
    const [rule, mend] = this.isSingleSeries
      ? [
        "A single series has one row for each time, but",
        `the unit too, as in .panel("state", "year")`,
      ]
      : [
        `A panel has one row for each unit and time, but "${unit.name}" is ` +
        `"${unit.label(unit.codes[a])}" and`,
        'a finer unit, as in "firm^product"',
      ];
    return new LeaveoutError(
      "repeated-time",
      `${rule} "${time.name}" is ${times.label(times.codes[a])} in both data rows ` +
        `${withCommas(a + 1)} and ${withCommas(b + 1)}. Remove the repeat from the data, since ` +
        `lags are taken before where(), or name ${mend}.`,
    );
  }
}

function sortedRows({ codes, count }: Panel["unit"], times: Float64Array): Sorted {
  const placed = (row: number): boolean => codes[row] >= 0 && Number.isFinite(times[row]);
  const starts = new Int32Array(count + 1);
  for (let row = 0; row < codes.length; row++) if (placed(row)) starts[codes[row] + 1]++;
  for (let unit = 0; unit < count; unit++) starts[unit + 1] += starts[unit];
  const order = new Int32Array(starts[count]), next = starts.slice();
  const unsorted = new Set<number>();
  for (let row = 0; row < codes.length; row++) {
    if (!placed(row)) continue;
    const unit = codes[row], at = next[unit]++;
    order[at] = row;
    if (at > starts[unit] && times[row] < times[order[at - 1]]) unsorted.add(unit);
  }
  for (const unit of unsorted) {
    order.subarray(starts[unit], starts[unit + 1]).sort((a, b) => times[a] - times[b] || a - b);
  }
  const sortedTimes = new Float64Array(order.length);
  for (let i = 0; i < order.length; i++) sortedTimes[i] = times[order[i]];
  return { rows: order, times: sortedTimes, starts };
}
