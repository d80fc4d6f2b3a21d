/** The Donohue-Levitt sample and the paper's specifications on it. */

import { lm, type Model, type Row, type Table } from "../../mod.ts";

export const CONTROLS: readonly string[] = [
  "xxprison",
  "xxpolice",
  "xxunemp",
  "xxincome",
  "xxpover",
  "xxafdc15",
  "xxgunlaw",
  "xxbeer",
];

/** 1985 to 1997, without Alaska, the District of Columbia and Hawaii. */
export function inSample(row: Row): boolean {
  return row.year >= 85 && row.year <= 97 && ![2, 9, 12].includes(row.statenum);
}

function twoWay(panel: Table, crime: string): Model {
  return lm(panel, `lpc_${crime} ~ efa${crime} | statenum + year`).cluster("statenum");
}

/** `crime` is "viol", "prop" or "murd". */
export function baseline(panel: Table, crime: string): Model {
  return twoWay(panel, crime).controls(...CONTROLS);
}

/** The fixed-effects model with time-varying controls that the paper's text describes. */
export function timeVarying(panel: Table, crime: string): Model {
  return twoWay(panel, crime).controls(`(${CONTROLS.join(" + ")}):factor(year)`);
}

/**
 * What its table prints: state means come out of all but the controls by year, and 1985 has none.
 */
export function timeVaryingAsPrinted(panel: Table, crime: string): Model {
  const demeaned = (term: string): number[] =>
    lm(panel, `${term} ~ 1 | statenum`).fit().residuals();
  const years = Array.from({ length: 12 }, (_, i) => 86 + i);
  const columns = [
    ["crime", `lpc_${crime}`],
    ["abortion", `efa${crime}`],
    ...years.map((year) => [`in${year}`, `I(year == ${year})`]),
  ];
  const data = columns.reduce((table, [name, term]) => {
    const values = demeaned(term);
    return table.derive(name, (_, position) => values[position]);
  }, panel);
  return lm(data, "crime ~ abortion - 1").cluster("statenum").controls(
    ...years.map((year) => `in${year}`),
    ...years.map((year) => `(${CONTROLS.join(" + ")}):I(year == ${year})`),
  );
}
