import type { ClusterInfluence } from "../../inference/results.ts";

/** The clusters that move the estimate most, led by those it cannot do without. */
export function mostInfluential(
  rows: readonly ClusterInfluence[],
  estimate: number,
  count: number,
): ClusterInfluence[] {
  const shifts = Float64Array.from(
    rows,
    (row) => Number.isNaN(row.estimate) ? Number.MAX_VALUE : Math.abs(row.estimate - estimate),
  );
  // Sorting bare numbers is quick at a million rows; only those past the cut are sorted as rows.
  const cut = shifts.toSorted().at(-count) ?? 0;
  const places: number[] = [];
  shifts.forEach((shift, place) => shift >= cut && places.push(place));
  return places.sort((a, b) => shifts[b] - shifts[a]).slice(0, count).map((place) => rows[place]);
}
