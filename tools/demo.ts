/** `deno task demo`: the paper's Angrist-Lavy table beside the printed one, and a state panel. */

import printed from "../notebooks/data/printed.json" with { type: "json" };
import { lm, readData } from "../mod.ts";

const dataFile = (name: string): URL => new URL(`../notebooks/data/${name}`, import.meta.url);

function line(label: string, cells: readonly string[]): string {
  return label.padEnd(22) + cells.map((cell) => cell.padStart(10)).join("");
}

const awards = await readData(dataFile("awards.csv"));
console.log(
  "Angrist and Lavy (2009): the effect of cash awards on matriculation, by school clusters\n",
);
console.log(line("", ["Estimate", "printed", "LCOC", "printed", "BM (CR3)", "printed"]));
for (const row of printed.awards) {
  const fit = lm(awards, row.formula).cluster("school_id").where(({ sex }) =>
    row.sex === null || sex === row.sex
  ).fit();
  const values = [
    fit.coef.treated,
    row.estimate,
    fit.se("LCOC").treated,
    row.LCOC,
    fit.se("BM").treated,
    row.BM,
  ];
  console.log(line(`${row.sample}, ${row.label}`, values.map((value) => value.toFixed(4))));
}

const guns = await readData(dataFile("guns.csv"));
console.log("\nAyres and Donohue (2003): right-to-carry laws in 51 states, 1977 to 1999\n");
console.log(
  lm(guns).cluster("state").absorb("state", "year").y("log(violent)").x("law", "log(income)")
    .controls("prisoners"),
);
