/** Reads a column as time, and counts it in evenly spaced periods. */

import { advisedNote, LeaveoutError, type Note } from "../../common/messages.ts";
import { counted } from "../../common/phrases.ts";
import { DAY } from "../../data/column.ts";
import { parseDate } from "../../data/parse_cell.ts";
import { valuesAt } from "../../numeric/vectors.ts";
import type { Variable } from "../parse/terms.ts";
import { type Levels, usedLevels } from "./levels.ts";
import type { VariableStore } from "./variable_store.ts";

/** A variable that tells the time, as numbers for each row and for each of its levels. */
export interface Times {
  readonly name: string;
  readonly areDates: boolean;
  readonly values: Float64Array;
  readonly levels: Levels;
  readonly ofLevel: Float64Array;
}

/** Text may spell dates. Any other text is refused. */
export function timesOf(time: Variable, store: VariableStore): Times {
  const levels = store.levels(time), { type } = store.column(time);
  const ofLevel = new Float64Array(levels.count).map((_, code) =>
    type === "text" ? dateSpelled(levels.label(code)) : Number(levels.value(code))
  );
  const areDates = type === "date" ||
    (type === "text" && usedLevels(levels).every((code) => !Number.isNaN(ofLevel[code])));
  if (!areDates) store.numbers(time, "count periods in");
  return { name: time.name, areDates, values: valuesAt(ofLevel, levels.codes), levels, ofLevel };
}

/** A month or a quarter counts as its first day. */
function dateSpelled(text: string): number {
  const [, year, quarter, month] =
    /^(\d{4})(?:[- ]?q([1-4])|(?:m|-(?=\d\d))(\d\d?))$/i.exec(text) ?? [];
  return parseDate(year ? `${year}-${month ?? 3 * Number(quarter) - 2}-1` : text);
}

/** A function of each row's time, called once for each distinct time. */
export function mapTimes({ ofLevel, levels }: Times, map: (time: number) => number): Float64Array {
  return valuesAt(ofLevel.map(map), levels.codes);
}

/** Turns times into a count of periods. */
export interface Calendar {
  /** Whole for a time on the data's steps, and 0 for the first. */
  period(time: number): number;
  /** The whole period that an event at any time falls in, or the next if it falls in none. */
  periodOfEvent(time: number): number;
  readonly lastPeriod: number;
  /** The step, unless it is plainly 1, and any period that the data skips. */
  readonly notes: readonly Note[];
}

/** One way to read times as evenly spaced numbers. */
interface Scale {
  position(time: number): number;
  /** An event's position: that of the day, month, quarter or year in which it falls. */
  eventPosition?(time: number): number;
  /** Set if a period lasts until the next time. If not, an event in between counts at the next. */
  readonly runsForward?: boolean;
  /** A step of this length, in words. */
  length(step: number): string;
}

/** In steps. It lets 2000.083 and 2000.167 be months. */
const ROUNDING = 0.02;

const SECONDS: Scale = {
  position: (time) => time / 1000,
  runsForward: true,
  length: (step) => counted(step, "second"),
};
const FRACTIONS: Scale = {
  position: (time) => time,
  runsForward: true,
  length: (step) => String(+step.toPrecision(4)),
};
/** The year 1990 holds 1990.5, but a census of 1990 does not hold 1993. */
const WHOLE_NUMBERS: Scale = { ...FRACTIONS, eventPosition: Math.floor, runsForward: false };

/**
 * The calendar of the times in some rows, or in all. Its step is their shortest interval, of which
 * all the others must be multiples.
 */
export function calendarOf(variable: Times, rows?: Int32Array): Calendar {
  const { name, areDates, levels, ofLevel } = variable;
  const codes = new Map(usedLevels(levels, rows).map((code) => [ofLevel[code], code]));
  const times = [...codes.keys()].filter(Number.isFinite).sort((a, b) => a - b);
  const label = (time: number): string => levels.label(codes.get(time)!);

  for (const scale of areDates ? dateScales(times) : numberScales(times)) {
    const positions = times.map(scale.position);
    const step = stepOf(positions);
    if (step === undefined) continue;
    const rounded = !positions.every(Number.isInteger);
    const stepsTo = (position: number): number => {
      const steps = (position - positions[0]) / step;
      return rounded && Math.abs(steps - Math.round(steps)) <= ROUNDING ? Math.round(steps) : steps;
    };
    const period = (time: number): number => stepsTo(scale.position(time));
    const periods = times.map(period);
    if (!periods.every(Number.isInteger)) continue;

    const notes: Note[] = [];
    if ((scale !== WHOLE_NUMBERS && scale !== FRACTIONS) || step !== 1) {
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
    const round = scale.runsForward ? Math.floor : Math.ceil;
    const periodOfEvent = (time: number): number => {
      const steps = stepsTo((scale.eventPosition ?? scale.position)(time));
      // A code for "never", such as Infinity, may be no date at all.
      return Number.isNaN(steps) ? (time - times[0]) * Infinity : round(steps);
    };
    return { period, periodOfEvent, lastPeriod: periods.at(-1)!, notes };
  }
  throw new LeaveoutError(
    "uneven-time",
    `Cannot count periods in "${name}": its values (${times.slice(0, 5).map(label).join(", ")}` +
      `${times.length > 5 ? "…" : ""}) are not multiples of one step apart. Number the periods ` +
      "1, 2, 3… with derive(), and use that column.",
  );
}

/** The shortest interval. For rounded fractions, the span over its count of steps is more exact. */
function stepOf(positions: readonly number[]): number | undefined {
  const intervals = positions.slice(1).map((position, i) => position - positions[i]);
  if (intervals.length === 0) return 1;
  const least = intervals.reduce((a, b) => Math.min(a, b));
  if (!(least > 0)) return undefined;
  if (positions.every(Number.isInteger)) return least;
  const steps = intervals.reduce((total, interval) => total + Math.round(interval / least), 0);
  return (positions[intervals.length] - positions[0]) / steps;
}

/** The scales to try, the likeliest first. */
function dateScales(times: readonly number[]): Scale[] {
  const dayOfMonth = (time: number): number => new Date(time).getUTCDate();
  const monthly = times.every((time) => dayOfMonth(time) === dayOfMonth(times[0])) ||
    areMonthEnds(times);
  const daysIn = (time: number): number => (time - times[0]) / DAY;
  // Whole days, but for the hour of summer time.
  const isWhole = (time: number) => Math.abs(daysIn(time) - Math.round(daysIn(time))) < 0.05;
  const days: Scale = {
    position: (time) => Math.round(daysIn(time)),
    eventPosition: (time) =>
      isWhole(time) ? days.position(time) : Math.floor(time / DAY) - Math.floor(times[0] / DAY),
    runsForward: true,
    length: (step) => counted(step, "day"),
  };
  const months = monthScale(times);
  return [...monthly ? [months] : [], ...times.every(isWhole) ? [days] : [], SECONDS, months];
}

function areMonthEnds(times: readonly number[]): boolean {
  return times.every((time) => new Date(time + DAY).getUTCDate() === 1);
}

/** A date stands for the calendar's month, quarter or year, unless it is where a period ends. */
function monthScale(times: readonly number[]): Scale {
  const position = (time: number): number =>
    12 * new Date(time).getUTCFullYear() + new Date(time).getUTCMonth();
  const first = position(times[0]), sizes = areMonthEnds(times) ? [] : [12, 6, 4, 3, 2];
  const size = sizes.find((size) => times.every((time) => (position(time) - first) % size === 0)) ??
    1;
  return {
    position,
    eventPosition: (time) => size * Math.floor(position(time) / size) + first % size,
    length: (step) => step % 12 === 0 ? counted(step / 12, "year") : counted(step, "month"),
  };
}

/** Numbers such as 202012 are codes for dates, which 202101 follows. */
function numberScales(times: readonly number[]): Scale[] {
  const spell = (pattern: RegExp): boolean => times.every((time) => pattern.test(String(time)));
  const decoded = (code: string, decode: (time: number) => number): Scale[] =>
    dateScales(times.map(decode)).map(({ position, eventPosition = position, ...scale }) => ({
      ...scale,
      position: (time) => position(decode(time)),
      eventPosition: (time) => eventPosition(decode(time)),
      length: (step) => `${scale.length(step)}, reading it as ${code}`,
    }));
  if (spell(/^(1[6-9]|2[01])\d\d[1-4]$/)) {
    return decoded("yyyyq", (time) => Date.UTC(time / 10, 3 * (time % 10 - 1))).slice(0, 1);
  }
  if (spell(/^(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])$/)) {
    return decoded("yyyymm", (time) => Date.UTC(time / 100, time % 100 - 1)).slice(0, 1);
  }
  if (spell(/^(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])$/)) {
    const date = (time: number) =>
      Date.UTC(time / 1e4, Math.floor(time / 100) % 100 - 1, time % 100);
    return decoded("yyyymmdd", date);
  }
  return [times.every(Number.isInteger) ? WHOLE_NUMBERS : FRACTIONS];
}
