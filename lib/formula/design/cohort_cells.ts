import { type Cohorts, REFERENCE, type Timing } from "./cohorts.ts";
import { designColumn } from "./design_column.ts";
import type { Aggregate, DesignColumn } from "./model_frame.ts";
import type { VariableStore } from "./variable_store.ts";

/** One cohort, at one period relative to its treatment. */
interface Cell {
  readonly cohort: number;
  readonly period: number;
  readonly name: string;
  /** Of its rows in the sample. */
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

export function cohortCells(
  { sunab, timingIn }: Cohorts,
  store: VariableStore,
  sample: Int32Array,
  weights?: Float64Array,
): CohortCells {
  const { cohorts, relative } = timingIn(store), levels = store.levels(sunab.cohort);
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

  /** A row in no cell is past the last if that is its due, and -1 if the fit never saw its like. */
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
    columnsFrom(store) {
      const codes = codesOf(timingIn(store));
      return cells.map(({ name }, level) => designColumn(name, false, [], [{ codes, level }]));
    },
  };
}
