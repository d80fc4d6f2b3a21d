export { LeaveoutError } from "./lib/leaveout_error.ts";
export { Table } from "./lib/table.ts";
export type { Row, Value } from "./lib/data/column.ts";
export type { DataSource } from "./lib/data/to_dataset.ts";
export type { ReadOptions } from "./lib/data/read_options.ts";
export type { Note } from "./lib/note.ts";
export { readData } from "./lib/read_data.ts";
export { lm, Model } from "./lib/model.ts";
export { Fit } from "./lib/fit.ts";
export { simulate } from "./lib/simulate.ts";
export {
  type ManyControlsDesign,
  manyControlsDesign,
} from "./lib/inference/many_controls_design.ts";
export type { Estimator } from "./lib/estimator/variance/estimator_name.ts";
export type { Errors } from "./lib/inference/error_model.ts";
export type { CovarianceMatrix } from "./lib/inference/given_errors.ts";
export type { Repetitions } from "./lib/inference/repetitions.ts";
export type { BootstrapOptions } from "./lib/inference/wild_bootstrap.ts";
export type { Simulation } from "./lib/fit/simulation.ts";
export type {
  Bias,
  Bootstrap,
  ClusterInfluence,
  Coefficient,
  Glance,
  HypothesisTest,
  SimulationResult,
  SimulationRow,
} from "./lib/inference/results.ts";
export { compare, type Comparison } from "./lib/compare.ts";
export type { CompareOptions } from "./lib/compare_options.ts";
export { Chart } from "./lib/display/chart.ts";
export type { Exportable } from "./lib/display/show_as.ts";
