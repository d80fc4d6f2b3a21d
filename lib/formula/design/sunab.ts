/**
 * Sun and Abraham's (2021) event study for staggered adoption: a dummy for each cohort in each
 * period since its treatment, and weighted means of their coefficients.
 */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { advisedNote, type Note } from "../../common/note.ts";
import { counted, quotedList } from "../../common/phrases.ts";
import type { Sunab } from "../parse/specification.ts";
import { pooled } from "./evaluate_expression.ts";
import { type Aggregate, type DesignColumn, designColumn, type EffectTest } from "./model_frame.ts";
import { type Calendar, calendarOf, holdsDates, mapTimes, timesOf } from "./periods.ts";
import type { VariableStore } from "./variable_store.ts";

/** The period that each effect is measured from: the last before treatment. */
const REFERENCE = -1;

/** When each row is, and when its unit is first treated, in the data's periods from 0. */
interface Timing {
  readonly periods: Float64Array;
  /** The first treated period. Units that share it are one cohort. It is Infinity for a control. */
  readonly cohorts: Float64Array;
  /** Periods since then. It is -Infinity for a control, and NaN where it is not known. */
  readonly relative: Float64Array;
}

/** The sample of an event study: the controls, and the rows that can be compared with them. */
interface EventStudy {
  readonly rows: Int32Array;
  notes(hasEffectsOf: EffectTest): Note[];
  cells(sample: Int32Array, weights?: Float64Array): CohortCells;
}

/** Finds the controls, and drops the rows whose effects they cannot identify. */
export function eventStudy(sunab: Sunab, store: VariableStore, usable: Int32Array): EventStudy {
  const { cohort, time } = sunab;
  const times = timesOf(time, store), starts = timesOf(cohort, store);
  const refuse = (code: string, reason: string) =>
    new LeaveoutError(code, `Cannot fit sunab(${cohort.name}, ${time.name}): ${reason}`);
  if (holdsDates(cohort, store) !== holdsDates(time, store)) {
    throw refuse("uneven-time", "one holds dates and the other numbers. Give both the same.");
  }
  const calendar = calendarOf(time, store, usable), timing = timingOf(sunab, store, calendar);
  const { periods, cohorts, relative } = timing;
  const isControl = (row: number): boolean => cohorts[row] === Infinity;
  const labels = (rows: Int32Array, variable = cohort): string[] => {
    const { codes, label } = store.levels(variable), values = variable === cohort ? starts : times;
    const distinct = new Map(Array.from(rows, (row) => [values[row], codes[row]]));
    return [...distinct].sort(([a], [b]) => a - b).map(([, code]) => label(code));
  };

  const hints = codingHints(cohort.name, starts, usable, times);
  if (!usable.some(isControl)) {
    throw refuse(
      "no-control-group",
      `no cohort starts after the last period, ${labels(usable, time).at(-1)}, so there is no ` +
        `control group. ${hints.map(({ message }) => `${message} `).join("")}If all are treated ` +
        `in the end, use where() to keep the periods before the last cohort, ` +
        `${labels(usable).at(-1)}, which is then the control.`,
    );
  }

  let rows = usable;
  const notes = [...calendar.notes];
  const drop = (
    code: string,
    test: (row: number) => boolean,
    why: (lost: Int32Array) => string,
  ) => {
    const lost = rows.filter((row) => !isControl(row) && test(row));
    if (lost.length === 0) return;
    rows = rows.filter((row) => isControl(row) || !test(row));
    notes.push({ code, message: `Dropped ${counted(lost.length, "row")} ${why(lost)}.` });
  };
  const named = (lost: Int32Array) =>
    `whose "${cohort.name}" is ${quotedList(labels(lost)).replace(/" and /, '" or ')}`;
  drop(
    "always-treated",
    (row) => cohorts[row] <= 0,
    (lost) => `${named(lost)}: treated from the first period`,
  );
  const controlled = new Set(Array.from(rows.filter(isControl), (row) => times[row]));
  drop(
    "no-control-period",
    (row) => !controlled.has(times[row]),
    (lost) => `in periods that no control has: ${quotedList(labels(lost, time))}`,
  );
  const withReference = new Set(
    Array.from(rows.filter((row) => relative[row] === REFERENCE), (row) => cohorts[row]),
  );
  drop(
    "no-reference-period",
    (row) => !withReference.has(cohorts[row]),
    (lost) =>
      `${named(lost)}: not seen in the period before treatment, which effects are measured from`,
  );
  if (!rows.some((row) => relative[row] >= 0)) {
    throw refuse(
      "no-treated-cohort",
      "no cohort is seen both just before treatment and under it. " +
        notes.map(({ message }) => `${message} `).join("") +
        `"${cohort.name}" must be the first period of treatment, and "${time.name}" the ` +
        "calendar period, not the time since treatment.",
    );
  }
  const inside = rows.find((row) => cohorts[row] === periods[row] && starts[row] !== times[row]);
  if (inside !== undefined) {
    const [[start], [period]] = [cohort, time].map((each) => labels(Int32Array.of(inside), each));
    const message = `A "${cohort.name}" that is no value of "${time.name}" counts in the period ` +
      `that holds it, or else the next, as ${start} does in ${period}.`;
    notes.push({ code: "cohort-period", message });
  }
  return {
    rows,
    notes: (hasEffectsOf) => [...notes, ...hints, ...effectNotes(sunab, timing, hasEffectsOf)],
    cells: (sample, weights) => cohortCells(sunab, store, calendar, timing, sample, weights),
  };
}

function timingOf(
  { cohort, time, window }: Sunab,
  store: VariableStore,
  { period, periodOfEvent, lastPeriod }: Calendar,
): Timing {
  const periods = mapTimes(timesOf(time, store), period);
  const starts = mapTimes(timesOf(cohort, store), periodOfEvent);
  const relative = periods.map((period, row) => {
    const since = period - starts[row];
    // New data may show a control after its treatment, where the fit knows nothing.
    if (starts[row] > lastPeriod) return since < 0 ? -Infinity : NaN;
    return window ? pooled(since, window) : since;
  });
  const cohorts = starts.map((start) => start > lastPeriod ? Infinity : start);
  return { periods, cohorts, relative };
}

/** Without both kinds of effect, the dummies take up the cohorts' levels or the common trend. */
function effectNotes(sunab: Sunab, timing: Timing, hasEffectsOf: EffectTest): Note[] {
  const lacking = [
    ...hasEffectsOf(timing.cohorts) ? [] : ["unit"],
    ...hasEffectsOf(timing.periods) ? [] : ["period"],
  ];
  if (lacking.length === 0) return [];
  return [advisedNote(
    "sunab-effects",
    `The model has no ${lacking.join(" or ")} effects, so the estimates of sunab are not ` +
      "differences in differences.",
    `Absorb both the unit and "${sunab.time.name}".`,
  )];
}

/** Other packages code the never treated as missing or as 0, which here would lose them. */
function codingHints(
  name: string,
  cohorts: Float64Array,
  rows: Int32Array,
  times: Float64Array,
): Note[] {
  const readings = [
    ...cohorts.some(Number.isNaN) ? [`A missing "${name}" drops its row.`] : [],
    ...rows.some((row) => cohorts[row] === 0) && rows.every((row) => times[row] >= 0)
      ? [`A "${name}" of 0 counts as treated from the first period.`]
      : [],
  ];
  if (readings.length === 0) return [];
  const mend = "If it means never treated, use derive() to make it a time after the last period, " +
    "such as Infinity.";
  return [advisedNote("cohort-coding", readings.join(" "), mend)];
}

/** One cohort, at one period relative to its treatment. */
interface Cell {
  readonly cohort: number;
  readonly period: number;
  readonly name: string;
  /** The total weight of its rows in the sample. */
  weight: number;
}

/** The dummies of Sun and Abraham's regression, and the means of them that are reported. */
export interface CohortCells {
  readonly count: number;
  readonly references: readonly string[];
  /** The cells' columns are numbered from 0, and `place` is left to the design. */
  readonly aggregates: readonly Omit<Aggregate, "place">[];
  columnsFrom(store: VariableStore): DesignColumn[];
}

export const NO_CELLS: CohortCells = {
  count: 0,
  references: [],
  aggregates: [],
  columnsFrom: () => [],
};

function cohortCells(
  sunab: Sunab,
  store: VariableStore,
  calendar: Calendar,
  timing: Timing,
  sample: Int32Array,
  weights?: Float64Array,
): CohortCells {
  const { cohorts, relative } = timing, levels = store.levels(sunab.cohort);
  const periodName = (period: number): string => `${sunab.time.name}::${period}`;
  const byCohort = new Map<number, Map<number, Cell>>();
  for (const row of sample) {
    const cohort = cohorts[row], period = relative[row];
    if (period === -Infinity) continue;
    if (!byCohort.has(cohort)) byCohort.set(cohort, new Map());
    if (period === REFERENCE) continue;
    const periods = byCohort.get(cohort)!;
    if (!periods.has(period)) {
      const name = `${periodName(period)}:${sunab.cohort.name}::${levels.label(levels.codes[row])}`;
      periods.set(period, { cohort, period, name, weight: 0 });
    }
    periods.get(period)!.weight += weights?.[row] ?? 1;
  }
  const cells = [...byCohort.values()].flatMap((periods) => [...periods.values()])
    .sort((a, b) => a.period - b.period || a.cohort - b.cohort);
  const columns = new Map(cells.map((cell, column) => [cell, column]));

  /** Each row's cell. A control or a reference period gets a spare code, and an unseen cell -1. */
  const codesOf = ({ cohorts, relative }: Timing): Int32Array =>
    Int32Array.from(relative, (period, row) => {
      const periods = byCohort.get(cohorts[row]), cell = periods?.get(period);
      if (cell) return columns.get(cell)!;
      return period === -Infinity || (periods && period === REFERENCE) ? cells.length : -1;
    });

  const averaged = !sunab.reported ? [] : cells.filter(({ period }) => !sunab.att || period >= 0);
  const means = Map.groupBy(averaged, ({ period }) => sunab.att ? "ATT" : periodName(period));
  return {
    count: cells.length,
    references: sunab.reported && !sunab.att ? [periodName(REFERENCE)] : [],
    aggregates: [...means].map(([name, cells]) => ({
      name,
      parts: cells.map((cell) => ({ column: columns.get(cell)!, weight: cell.weight })),
    })),
    columnsFrom(other) {
      const codes = codesOf(other === store ? timing : timingOf(sunab, other, calendar));
      return cells.map(({ name }, level) => designColumn(name, false, [], [{ codes, level }]));
    },
  };
}
