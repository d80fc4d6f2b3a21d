import type * as Module from "../../mod.ts";
import type { Shape } from "./columns.ts";
import { type Data, type Source, STUDIES, type Study } from "./studies.ts";

/** This commit's mod.ts, or another's, which may lack what a step needs. */
export type Leaveout = typeof Module & { poisson?: typeof Module.lm };
type Build = (leaveout: Leaveout, columns: Data) => Module.Model;
/** What is timed: from columns in memory to a result. */
export type Step = (leaveout: Leaveout, columns: Data) => unknown;

interface Timed {
  /** The first is also timed as a process's first fit. */
  readonly steps: Readonly<Record<string, Step>>;
}

interface Uniform extends Shape, Timed {
  /** Which of the models in peers.R are the same work. */
  readonly peers?: readonly string[];
}

export type Workload = Uniform | (Study & Timed);

const names = (first: number, last: number): string[] =>
  Array.from({ length: last - first + 1 }, (_, j) => `x${first + j}`);
const sumOf = (first: number, last: number): string => names(first, last).join(" + ");

const unclustered = (formula: string): Build => ({ lm }, columns) => lm(columns, formula);
const clustered = (formula: string, controls: string[] = []): Build => ({ lm }, columns) =>
  lm(columns, formula).controls(...controls).cluster("g");

/** A step for each estimator's `tidy`. */
function tidy(build: Build, ...estimators: Module.Estimator[]): Record<string, Step> {
  const step = (estimator: Module.Estimator): Step => (leaveout, columns) => {
    const rows = build(leaveout, columns).fit().tidy(estimator);
    if (!rows.some(({ se, df }) => se > 0 && df > 0)) throw new Error("No standard error.");
  };
  return Object.fromEntries(estimators.map((estimator) => [estimator, step(estimator)]));
}

/** All that a notebook asks for when a fit is a cell's value. */
const shown = (build: Build): Step => (leaveout, columns) => {
  const fit = build(leaveout, columns).fit();
  return Reflect.get(fit, Symbol.for("Jupyter.display")).call(fit);
};

const built =
  ({ formula, clusters, family }: Omit<Study, keyof Source>): Build => (leaveout, columns) => {
    const start = leaveout[family ?? "lm"];
    if (!start) throw new Error(`There is no ${family}.`);
    const model = start(columns, formula), [first, second] = clusters;
    return first === undefined ? model : model.cluster(first, second);
  };

function timed(study: Study): Workload {
  return { ...study, steps: { ...tidy(built(study), "CR1"), shown: shown(built(study)) } };
}

function inFull(shape: Shape, build: Build, ...peers: string[]): Uniform {
  const steps = { ...tidy(build, "LCOC", "CR1", "calibrated"), shown: shown(build) };
  return { ...shape, steps, peers: ["fixest", ...peers] };
}

const panel = { rows: 1e6, clusters: 5e4, regressors: 10, levels: 20 };
const sparse = { rows: 2e5, clusters: 2e4, regressors: 5, levels: 2000 };
const twoWay = (regressors: number): Build => clustered(`y ~ ${sumOf(1, regressors)} | g + t`);
const crossedOnly = clustered(`y ~ ${sumOf(1, 10)} | t`);
const instrumented = clustered(`y ~ ${sumOf(2, 10)} | g + t | x1 ~ z`);
const nearlySaturated = clustered(`y ~ ${sumOf(1, 10)}`, names(11, 940));
/** With many more controls than this, HRK does not exist. */
const manyControls = clustered("y ~ x1", names(2, 800));
const counts = built({
  family: "poisson",
  formula: `count ~ ${sumOf(1, 10)} | g + t`,
  clusters: ["g"],
});

/** Run by "uniform". */
export const UNIFORM: Readonly<Record<string, Uniform>> = {
  "mid": inFull(
    { rows: 2e4, clusters: 500, regressors: 50, levels: 20 },
    twoWay(50),
    "clubSandwich",
    "estimatr",
  ),
  "panel": inFull(panel, twoWay(10)),
  "states": inFull({ ...panel, clusters: 50 }, twoWay(10)),
  "wide": inFull(
    { rows: 5e4, clusters: 2500, regressors: 500, levels: 20 },
    clustered("y ~ x1 | g + t", names(2, 500)),
  ),
  "sparse": inFull(sparse, twoWay(5)),
};

/** Run by name. */
export const EXTRA: Readonly<Record<string, Uniform>> = {
  "sparse-cr1": { ...sparse, steps: tidy(twoWay(5), "CR1") },
  "small": { rows: 624, clusters: 48, regressors: 9, levels: 13, steps: tidy(twoWay(9), "LCOC") },
  "panel-x10": { ...panel, rows: 1e7, clusters: 5e5, steps: tidy(twoWay(10), "LCOC") },
  "panel-cr2": { ...panel, steps: tidy(twoWay(10), "CR2") },
  "panel-iv": {
    ...panel,
    extra: "z",
    steps: {
      "CR1": tidy(instrumented, "CR1").CR1,
      "least squares, CR1": tidy(twoWay(10), "CR1").CR1,
    },
  },
  "panel-poisson": {
    ...panel,
    extra: "count",
    steps: { "CR1": tidy(counts, "CR1").CR1, "least squares, CR1": tidy(twoWay(10), "CR1").CR1 },
  },
  "dummies": {
    rows: 3e4,
    clusters: 300,
    regressors: 1,
    levels: 1,
    steps: {
      ...tidy(clustered("y ~ x1 + factor(g)"), "CR2"),
      "absorbed, CR2": tidy(clustered("y ~ x1 | g"), "CR2").CR2,
    },
    peers: ["estimatr-dummies"],
  },
  "high-leverage": {
    rows: 1000,
    clusters: 50,
    regressors: 940,
    levels: 1,
    steps: { shown: shown(nearlySaturated), ...tidy(manyControls, "HRK") },
  },
  "long-tails": {
    rows: 1000,
    clusters: 400,
    regressors: 2,
    levels: 1,
    steps: { shown: shown(unclustered("y ~ x1 + x2 + factor(g)")) },
  },
  "unclustered": { ...panel, steps: tidy(unclustered(`y ~ ${sumOf(1, 10)} | t`), "LCOC") },
  "unclustered-two-way": {
    ...panel,
    steps: tidy(unclustered(`y ~ ${sumOf(1, 10)} | g + t`), "LCOC"),
  },
  "one-crossed": { ...panel, levels: 1e5, steps: tidy(crossedOnly, "LCOC") },
  "one-crossed-states": { ...panel, clusters: 50, levels: 1e5, steps: tidy(crossedOnly, "LCOC") },
  "workers-firms": { ...panel, clusters: 1e5, levels: 1e4, steps: tidy(twoWay(10), "CR1") },
};

export const WORKLOADS: Readonly<Record<string, Workload>> = {
  ...Object.fromEntries(Object.entries(STUDIES).map(([name, study]) => [name, timed(study)])),
  ...UNIFORM,
  ...EXTRA,
};
