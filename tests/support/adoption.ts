import { dataset } from "./datasets.ts";

const guns = await dataset("guns.csv"), firstYears = new Map();
for (const { state, year, law } of guns.toRecords()) {
  if (law === "yes") firstYears.set(state, Math.min(year, firstYears.get(state) ?? year));
}

/** The states with no law in 1977. `cohort` is the law's first year, or 9999 for never. */
export const adoption = guns.filter(({ state }) => firstYears.get(state) !== 1977).derive({
  cohort: ({ state }) => firstYears.get(state) ?? 9999,
  murders: ({ murder, population }) => Math.round(murder * population * 10),
});
