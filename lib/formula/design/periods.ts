import { LeaveoutError } from "../../common/leaveout_error.ts";
import { advisedNote, type Note } from "../../common/note.ts";
import { counted } from "../../common/phrases.ts";
import { parseDate } from "../../data/parse_cell.ts";
import type { Variable } from "../parse/terms.ts";
import type { Refusal } from "./evaluate_expression.ts";
import { indexNumbers, type Levels, usedLevels } from "./levels.ts";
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

/** Turns times into a count of periods. */
export interface Clock {
  /** Whole for a time on the data's steps, and 0 for the first. */
  period(time: number): number;
  /** The step, unless it is plainly 1, and any period that the data skips. */
  readonly notes: readonly Note[];
}

/** One way to read times as evenly spaced numbers. */
interface Scale {
  position(time: number): number;
  /** A step of this length, in words. */
  length(step: number): string;
}

const DAY = 86_400_000;
/** In steps. It lets 2000.083 and 2000.167 be months. */
const ROUNDING = 0.02;

const PLAIN: Scale = { position: (time) => time, length: (step) => String(+step.toPrecision(4)) };
const SECONDS: Scale = {
  position: (time) => time / 1000,
  length: (step) => counted(step, "second"),
};
const MONTHS: Scale = {
  position: (time) => 12 * new Date(time).getUTCFullYear() + new Date(time).getUTCMonth(),
  length: (step) => step % 12 === 0 ? counted(step / 12, "year") : counted(step, "month"),
};

/**
 * Finds the step of some times: the shortest interval, of which all the others must be multiples.
 *
 * @param times distinct, finite and ascending
 */
function clockOf(
  times: readonly number[],
  { name, isDate, label }: { name: string; isDate: boolean; label(time: number): string },
): Clock {
  for (const scale of isDate ? dateScales(times) : numberScales(times)) {
    const positions = times.map(scale.position);
    const step = stepOf(positions);
    if (step === undefined) continue;
    const rounded = !positions.every(Number.isInteger);
    const period = (time: number): number => {
      const steps = (scale.position(time) - positions[0]) / step;
      return rounded && Math.abs(steps - Math.round(steps)) <= ROUNDING ? Math.round(steps) : steps;
    };
    const periods = times.map(period);
    if (!periods.every(Number.isInteger)) continue;

    const notes: Note[] = [];
    if (scale !== PLAIN || step !== 1) {
      const message = `One period of "${name}" is a step of ${scale.length(step)}.`;
      notes.push({ code: "time-step", message });
    }
    const skip = periods.findIndex((period, i) => period !== i);
    if (skip > 0) {
      notes.push(advisedNote(
        "time-gap",
        `No row has a "${name}" between ${label(times[skip - 1])} and ${label(times[skip])}, so ` +
          "that is a gap.",
        "If one period follows the other, number the periods 1, 2, 3… with derive().",
      ));
    }
    return { period, notes };
  }
  throw new LeaveoutError(
    "uneven-time",
    `Cannot count periods in "${name}": its values (${times.slice(0, 5).map(label).join(", ")}` +
      `${times.length > 5 ? "…" : ""}) are not multiples of one step apart. Number the periods ` +
      "1, 2, 3… with derive(), and use that column.",
  );
}

/** The shortest interval. Between rounded fractions, the whole span measures it better. */
function stepOf(positions: readonly number[]): number | undefined {
  const intervals = positions.slice(1).map((position, i) => position - positions[i]);
  if (intervals.length === 0) return 1;
  const least = intervals.reduce((a, b) => Math.min(a, b));
  if (!(least > 0)) return undefined;
  if (positions.every(Number.isInteger)) return least;
  const steps = intervals.reduce((total, interval) => total + Math.round(interval / least), 0);
  return (positions[intervals.length] - positions[0]) / steps;
}

/** The readings to try, the likeliest first. */
function dateScales(times: readonly number[]): Scale[] {
  const dayOfMonth = (time: number): number => new Date(time).getUTCDate();
  const monthly = times.every((time) => dayOfMonth(time) === dayOfMonth(times[0])) ||
    times.every((time) => dayOfMonth(time + DAY) === 1);
  // Whole days, but for the hour of summer time.
  const daysIn = (time: number): number => (time - times[0]) / DAY;
  const daily = times.every((time) => Math.abs(daysIn(time) - Math.round(daysIn(time))) < 0.05);
  const days: Scale = {
    position: (time) => Math.round(daysIn(time)),
    length: (step) => counted(step, "day"),
  };
  return [...monthly ? [MONTHS] : [], ...daily ? [days] : [], SECONDS, MONTHS];
}

/** Numbers such as 202012 are codes for dates, which 202101 follows. */
function numberScales(times: readonly number[]): Scale[] {
  const spell = (pattern: RegExp): boolean => times.every((time) => pattern.test(String(time)));
  const reading = (code: string, scale: Scale, decode: (time: number) => number): Scale => ({
    position: (time) => scale.position(decode(time)),
    length: (step) => `${scale.length(step)}, reading it as ${code}`,
  });
  if (spell(/^(1[6-9]|2[01])\d\d[1-4]$/)) {
    return [reading("yyyyq", MONTHS, (time) => Date.UTC(time / 10, 3 * (time % 10 - 1)))];
  }
  if (spell(/^(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])$/)) {
    return [reading("yyyymm", MONTHS, (time) => Date.UTC(time / 100, time % 100 - 1))];
  }
  if (spell(/^(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])$/)) {
    const date = (time: number) =>
      Date.UTC(time / 1e4, Math.floor(time / 100) % 100 - 1, time % 100);
    return dateScales(times.map(date)).map((scale) => reading("yyyymmdd", scale, date));
  }
  return [PLAIN];
}
