/**
 * Sun and Abraham's (2021) event study for staggered adoption: a dummy for each cohort in each
 * period since its treatment, and weighted means of their coefficients.
 */

import { advisedNote, LeaveoutError, type Note } from "../../common/messages.ts";
import { counted, quotedList } from "../../common/phrases.ts";
import type { ModelTerm } from "../parse/specification.ts";
import { termName } from "../parse/terms.ts";
import { pooled } from "./evaluate_expression.ts";
import { type Aggregate, type DesignColumn, designColumn } from "./model_frame.ts";
import { type Calendar, calendarOf, mapTimes, type Times, timesOf } from "./periods.ts";
import type { VariableStore } from "./variable_store.ts";

/** The period that each effect is measured from: the last before treatment. */
const REFERENCE = -1;

/** The dummies of Sun and Abraham's regression, and the means of them that are reported. */
export interface CohortCells {
  readonly count: number;
  readonly references: readonly string[];
  /** The cells' columns are numbered from 0, and `place` is left to the design. */
  readonly aggregates: readonly Omit<Aggregate, "place">[];
  columnsFrom(store: VariableStore): DesignColumn[];
}

/** When each row is, and when its unit is first treated, in the data's periods from 0. */
interface Timing {
  readonly periods: Float64Array;
  /** The first treated period. Units that share it are one cohort. It is Infinity for a control. */
  readonly cohorts: Float64Array;
  /** Periods since then. It is -Infinity for a control, and NaN where it is not known. */
  readonly relative: Float64Array;
}

/** Whether a model has an effect, absorbed or as dummies, for each of the rows' groups or finer. */
export type EffectTest = (groupOf: ArrayLike<number>) => boolean;

/** The sample of an event study: the controls, and the rows that can be compared with them. */
export class EventStudy {
  readonly #calendar: Calendar;
  readonly #timing: Timing;
  readonly #notes: Note[];

  /** Finds the controls, and drops the rows whose effects they cannot identify. */
  constructor(readonly term: ModelTerm, readonly store: VariableStore, public rows: Int32Array) {
    const [cohort, time] = term.variables;
    const times = timesOf(time, store), starts = timesOf(cohort, store);
    const refuse = (code: string, reason: string): LeaveoutError =>
      new LeaveoutError(code, `Cannot fit ${termName(term)}: ${reason}`);
    if (starts.areDates !== times.areDates) {
      throw refuse("uneven-time", "one holds dates and the other numbers. Give both the same.");
    }
    this.#calendar = calendarOf(times, rows);
    const { periods, cohorts, relative } = this.#timing = this.#timingIn(store);
    const notes = this.#notes = [...this.#calendar.notes], hints = codingHints(starts, times, rows);
    const controlled = valuesIn(times.values, rows.filter((row) => cohorts[row] === Infinity));
    if (controlled.size === 0) {
      const [lastPeriod, lastCohort] = [times, starts].map((each) => labels(each, rows).at(-1));
      throw refuse(
        "no-control-group",
        `no cohort starts after the last period, ${lastPeriod}, so there is no control group. ` +
          `${sentences(hints)}If all are treated in the end, use where() to keep the periods ` +
          `before the last cohort, ${lastCohort}, which is then the control.`,
      );
    }

    const named = (lost: Int32Array): string =>
      `whose "${cohort.name}" is ${quotedList(labels(starts, lost)).replace(/" and /, '" or ')}`;
    this.#drop(
      "always-treated",
      (row) => cohorts[row] <= 0,
      (lost) => `${named(lost)}: treated from the first period`,
    );
    this.#drop(
      "no-control-period",
      (row) => !controlled.has(times.values[row]),
      (lost) => `in periods that no control has: ${quotedList(labels(times, lost))}`,
    );
    const withReference = valuesIn(cohorts, this.rows.filter((row) => relative[row] === REFERENCE));
    this.#drop(
      "no-reference-period",
      (row) => cohorts[row] !== Infinity && !withReference.has(cohorts[row]),
      (lost) =>
        `${named(lost)}: not seen in the period before treatment, which effects are measured from`,
    );
    if (!this.rows.some((row) => relative[row] >= 0)) {
      throw refuse(
        "no-treated-cohort",
        `no cohort is seen both just before treatment and under it. ${sentences(notes)}` +
          `"${cohort.name}" must be the first period of treatment, and "${time.name}" the ` +
          "calendar period, not the time since treatment.",
      );
    }

    const inside = this.rows.find((row) =>
      cohorts[row] === periods[row] && starts.values[row] !== times.values[row]
    );
    if (inside !== undefined) {
      const [[start], [period]] = [starts, times].map((each) => labels(each, [inside]));
      const message =
        `A "${cohort.name}" that is no value of "${time.name}" counts in the period ` +
        `that holds it, or else the next, as ${start} does in ${period}.`;
      notes.push({ code: "cohort-period", message });
    }
    notes.push(...hints);
  }

  /** Without both kinds of effect, the dummies take up the cohorts' levels or the common trend. */
  notes(hasEffectsOf: EffectTest): Note[] {
    const lacking = Object.entries({ unit: this.#timing.cohorts, period: this.#timing.periods })
      .filter(([, groupOf]) => !hasEffectsOf(groupOf)).map(([kind]) => kind);
    if (lacking.length === 0) return this.#notes;
    const caveat = `The model has no ${lacking.join(" or ")} effects, so the estimates of sunab ` +
      "are not differences in differences.";
    const advice = `Absorb both the unit and "${this.term.variables[1].name}".`;
    return [...this.#notes, advisedNote("sunab-effects", caveat, advice)];
  }

  /** A cell is one cohort, at one period relative to its treatment. */
  cells(sample: Int32Array, weights?: Float64Array): CohortCells {
    const { reported, variables: [cohort, time] } = this.term, { att } = this.term.sunab!;
    const { cohorts, relative } = this.#timing, { codes, label } = this.store.levels(cohort);
    const periodName = (period: number): string => `${time.name}::${period}`;
    const treated = sample.filter((row) => isFinite(relative[row]) && relative[row] !== REFERENCE);
    const cells = [...Map.groupBy(treated, (row) => `${cohorts[row]} ${relative[row]}`).values()]
      .sort(([a], [b]) => relative[a] - relative[b] || cohorts[a] - cohorts[b])
      .map((rows, column) => ({
        column,
        cohort: cohorts[rows[0]],
        period: relative[rows[0]],
        name: `${periodName(relative[rows[0]])}:${cohort.name}::${label(codes[rows[0]])}`,
        weight: rows.reduce((total, row) => total + (weights?.[row] ?? 1), 0),
      }));
    // A control or a reference period gets a spare code, and an unseen cell -1.
    const spare = cells.length, columns = new Map<number, Map<number, number>>();
    for (const cohort of valuesIn(cohorts, sample)) {
      columns.set(cohort, new Map([[REFERENCE, spare]]));
    }
    for (const { cohort, period, column } of cells) columns.get(cohort)!.set(period, column);

    const averaged = cells.filter(({ period }) => reported && (!att || period >= 0));
    const means = Map.groupBy(averaged, ({ period }) => att ? "ATT" : periodName(period));
    return {
      count: cells.length,
      references: reported && !att ? [periodName(REFERENCE)] : [],
      aggregates: Array.from(means, ([name, parts]) => ({ name, parts })),
      columnsFrom: (source) => {
        const { cohorts, relative } = this.#timingIn(source);
        const columnOf = (period: number, row: number): number =>
          period === -Infinity ? spare : columns.get(cohorts[row])?.get(period) ?? -1;
        const codes = Int32Array.from(relative, columnOf);
        return cells.map(({ name }, level) =>
          designColumn({ name, reported: false, isCell: true }, [], [{ codes, level }])
        );
      },
    };
  }

  #drop(code: string, test: (row: number) => boolean, why: (lost: Int32Array) => string): void {
    const lost = this.rows.filter(test);
    if (lost.length === 0) return;
    this.rows = this.rows.filter((row) => !test(row));
    this.#notes.push({ code, message: `Dropped ${counted(lost.length, "row")} ${why(lost)}.` });
  }

  #timingIn(store: VariableStore): Timing {
    const [cohort, time] = this.term.variables, { window } = this.term.sunab!;
    const { period, periodOfEvent, lastPeriod } = this.#calendar;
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
}

/** Other packages code the never treated as missing or as 0, which here would lose them. */
function codingHints({ name, values }: Times, times: Times, rows: Int32Array): Note[] {
  const readings = values.some(Number.isNaN) ? [`A missing "${name}" drops its row.`] : [];
  if (rows.some((row) => values[row] === 0) && rows.every((row) => times.values[row] >= 0)) {
    readings.push(`A "${name}" of 0 counts as treated from the first period.`);
  }
  const mend = "If it means never treated, use derive() to make it a time after the last period, " +
    "such as Infinity.";
  return readings.length === 0 ? [] : [advisedNote("cohort-coding", readings.join(" "), mend)];
}

function valuesIn(values: Float64Array, rows: Int32Array): Set<number> {
  return new Set(Array.from(rows, (row) => values[row]));
}

/** The names of the times that some rows have, in order. */
function labels({ values, levels }: Times, rows: ArrayLike<number>): string[] {
  const distinct = new Map(Array.from(rows, (row) => [values[row], levels.codes[row]]));
  return [...distinct].sort(([a], [b]) => a - b).map(([, code]) => levels.label(code));
}

function sentences(notes: readonly Note[]): string {
  return notes.map(({ message }) => `${message} `).join("");
}
