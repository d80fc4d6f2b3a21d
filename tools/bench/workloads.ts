import { Random } from "../../lib/numeric/probability/random.ts";
import { type Estimator, lm } from "../../mod.ts";

/**
 * Standard normal regressors, with each row's cluster `g` and crossed level `t` drawn uniformly.
 */
export interface Workload {
  readonly rows: number;
  readonly clusters: number;
  readonly regressors: number;
  readonly levels: number;
  /** Whether all regressors but the first are controls. */
  readonly oneReported?: boolean;
  /** The effects absorbed, if not "g + t". */
  readonly effects?: string;
  readonly unclustered?: boolean;
  readonly estimator?: Estimator;
}

const panel = { rows: 1e6, clusters: 5e4, regressors: 10, levels: 20 };
const sparse = { rows: 2e5, clusters: 2e4, regressors: 5, levels: 2000 };

/** Run by default. */
export const MAIN: Readonly<Record<string, Workload>> = {
  "mid": { rows: 2e4, clusters: 500, regressors: 50, levels: 20 },
  "panel": panel,
  "states": { ...panel, clusters: 50 },
  "wide": { rows: 5e4, clusters: 2500, regressors: 500, levels: 20, oneReported: true },
  "sparse": sparse,
  "sparse-cr1": { ...sparse, estimator: "CR1" },
};

/** Run by name. */
export const EXTRA: Readonly<Record<string, Workload>> = {
  "small": { rows: 624, clusters: 48, regressors: 9, levels: 13 },
  "panel-x10": { ...panel, rows: 1e7, clusters: 5e5 },
  "panel-cr2": { ...panel, estimator: "CR2" },
  "unclustered": { ...panel, effects: "t", unclustered: true },
  "unclustered-two-way": { ...panel, unclustered: true },
  "one-crossed": { ...panel, levels: 1e5, effects: "t" },
  "one-crossed-states": { ...panel, clusters: 50, levels: 1e5, effects: "t" },
  "workers-firms": { ...panel, clusters: 1e5, levels: 1e4, estimator: "CR1" },
};

export function columnsOf(
  { rows, clusters, regressors, levels }: Workload,
): Record<string, Float64Array> {
  const random = new Random(1), columns: Record<string, Float64Array> = {};
  const draw = (one: (row: number) => number): Float64Array => {
    const column = new Float64Array(rows);
    for (let row = 0; row < rows; row++) column[row] = one(row);
    return column;
  };
  for (let j = 1; j <= regressors; j++) columns[`x${j}`] = random.normals(new Float64Array(rows));
  columns.g = draw(() => Math.floor(clusters * random.uniform()));
  columns.t = draw(() => Math.floor(levels * random.uniform()));
  columns.y = draw((row) => columns.x1[row] + random.normal());
  return columns;
}

/** What is timed: from columns in memory to the coefficient table. */
export function run(workload: Workload, columns: Record<string, Float64Array>): void {
  const { regressors, oneReported, effects = "g + t", unclustered, estimator = "LCOC" } = workload;
  const names = Array.from({ length: regressors }, (_, j) => `x${j + 1}`),
    shown = oneReported ? 1 : regressors;
  const model = lm(columns, `y ~ ${names.slice(0, shown).join(" + ")} | ${effects}`).controls(
    ...names.slice(shown),
  );
  const [{ se, df }] = (unclustered ? model : model.cluster("g")).fit().tidy(estimator);
  if (!(se > 0 && df > 0)) throw new Error("The fit gave no standard error.");
}
