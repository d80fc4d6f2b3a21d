export { LeaveoutError } from "./lib/common/messages.ts";
export { readData, Table, writeData } from "./lib/api/table.ts";
export type { Row, Value } from "./lib/data/column.ts";
export type { ColumnSummary } from "./lib/data/statistics.ts";
export type { DataSource } from "./lib/data/from_values.ts";
export type { ReadOptions } from "./lib/data/files/reading.ts";
export type { Note } from "./lib/common/messages.ts";
export { lm, logit, Model, poisson } from "./lib/api/model.ts";
export { Scan, scanData } from "./lib/api/scan_data.ts";
export type { ScanOptions } from "./lib/engines/drivers/csv_scan.ts";
export type { DuckDbTable } from "./lib/engines/drivers/duckdb.ts";
export type { ClickHouseTable } from "./lib/engines/drivers/clickhouse_table.ts";
export { Fit } from "./lib/api/fit.ts";
export { simulate } from "./lib/api/simulate.ts";
export {
  type ManyControlsDesign,
  manyControlsDesign,
} from "./lib/inference/studies/many_controls_design.ts";
export type { Estimator } from "./lib/variance/estimators.ts";
export type { Errors } from "./lib/inference/studies/error_models.ts";
export type { CovarianceMatrix } from "./lib/inference/studies/error_models.ts";
export type { Repetitions } from "./lib/common/options.ts";
export type { BootstrapOptions } from "./lib/inference/bootstrap.ts";
export type { Simulation, SimulationOptions } from "./lib/api/simulate.ts";
export type {
  AndersonRubin,
  Bias,
  Bootstrap,
  ClusterInfluence,
  Coefficient,
  Glance,
  HypothesisTest,
  Overidentification,
  SimulationResult,
  SimulationRow,
} from "./lib/inference/results.ts";
export type { VarianceComponents } from "./lib/api/variance_components.ts";
export type { VarianceComponent } from "./lib/inference/variance_components.ts";
export { compare, type Comparison } from "./lib/api/compare.ts";
export type { CompareOptions } from "./lib/api/comparison/options.ts";
export { Chart } from "./lib/display/charts/chart.ts";
export type { Exportable } from "./lib/display/formats/show_as.ts";
