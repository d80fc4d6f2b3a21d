/** The main workloads: models that researchers fit, on real data or data of the same structure. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { readData } from "../../mod.ts";
import * as designs from "./designs.ts";

export type Data = Record<string, ArrayLike<unknown>>;

export interface Source {
  /** Where the data comes from, for the report. */
  readonly origin: string;
  readonly load: () => Data | Promise<Data>;
}

export interface Study extends Source {
  /** Written so that fixest reads it too. */
  readonly formula: string;
  readonly clusters: readonly string[];
  readonly family?: "poisson";
}

const generated = (load: () => Data): Source => ({ origin: "generated", load });

const file = (path: string | URL, origin: string): Source => ({
  origin,
  load: async () => (await readData(path)).toColumns(),
});

/** A file that the project may not ship, or else a design of its shape. */
function fileOrGenerated(name: string, load: () => Data): Source {
  const folder = Deno.env.get("LEAVEOUT_DATA");
  return folder && existsSync(join(folder, name))
    ? file(join(folder, name), `${name}, from LEAVEOUT_DATA`)
    : { origin: `generated, since ${name} is not in LEAVEOUT_DATA`, load };
}

const lectures = {
  ...file(new URL("../../notebooks/data/lectures.csv", import.meta.url), "lectures.csv"),
  formula: "rating ~ service + ago | student + lecturer",
};
const careers = {
  ...generated(() => designs.careers().columns),
  formula: "wage ~ tenure + union | worker + firm + year",
};

export const STUDIES: Readonly<Record<string, Study>> = {
  "gravity": {
    ...fileOrGenerated("trade.csv", designs.gravity),
    family: "poisson",
    formula: "Euros ~ log(dist_km) | Origin^Year^Product + Destination^Year^Product",
    clusters: ["Origin^Destination"],
  },
  "lectures": { ...lectures, clusters: ["student"] },
  "lectures-unclustered": { ...lectures, clusters: [] },
  "veneto": {
    ...fileOrGenerated("veneto.csv", designs.veneto),
    formula: "wage ~ year | worker + firm",
    clusters: ["worker"],
  },
  "judges": {
    ...generated(designs.judges),
    formula:
      "guilt ~ c1 + c2 + c3 + c4 + c5 + c6 + c7 + c8 + c9 + c10 | month | jail ~ factor(judge)",
    clusters: [],
  },
  "rollout": {
    ...generated(designs.rollout),
    formula: "y ~ sunab(cohort, year) | county + year",
    clusters: ["state"],
  },
  "returns": {
    ...generated(designs.returns),
    formula: "y ~ x1 + x2 + x3 | firm + month",
    clusters: ["firm", "month"],
  },
  "careers": { ...careers, clusters: ["worker"] },
  "careers-by-firm": { ...careers, clusters: ["firm"] },
};
