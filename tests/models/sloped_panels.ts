import { lm } from "../../mod.ts";
import { panel } from "../support/panels.ts";

/** `year` is a calendar year. In `flat`, some units are constant, and in `twin` some repeat `c`. */
export function slopedPanel(seed, shape) {
  return panel(seed, shape).map((row) => ({
    ...row,
    year: 1990 + row.t,
    flat: row.g % 2 ? 0.1 * row.g : row.c,
    twin: row.g % 3 ? 7 - 3 * row.c : row.c ** 2,
  }));
}

/** "unit[c, year]" as ["unit", "c", "year"]. */
export const partsOf = (effect) => effect.split(/[[\], ]+/).filter(Boolean);

export function modelOf(records, { effects, clusters = ["g"], weights }, start = lm) {
  let model = start(records).y("y").x("a", "b").absorb(...effects);
  if (clusters.length > 0) model = model.cluster(...clusters);
  return weights ? model.weights(weights) : model;
}

/** The same model, with its slopes written as controls. */
export function withColumns(records, specification, start = lm) {
  const parts = specification.effects.map(partsOf);
  const slopes = parts.flatMap(([group, ...slopes]) => slopes.map((slope) => [group, slope]));
  const columns = slopes.flatMap(([group, slope]) =>
    [...new Set(records.map((row) => row[group]))].map((level) => (row) =>
      row[group] === level ? row[slope] : 0
    )
  );
  const wide = records.map((row) => ({
    ...row,
    ...Object.fromEntries(columns.map((column, j) => [`d${j}`, column(row)])),
  }));
  return modelOf(wide, { ...specification, effects: parts.map(([group]) => group) }, start)
    .controls(...columns.map((_, j) => `d${j}`));
}
