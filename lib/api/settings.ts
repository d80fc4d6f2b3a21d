import type { Dataset, Row } from "../data/column.ts";
import { describeUnfinished } from "../display/views/describe_unfinished.ts";
import type { View } from "../display/formats/view.ts";
import { LeaveoutError } from "../common/leaveout_error.ts";
import { counted } from "../common/phrases.ts";
import type { Request } from "./estimation/estimation.ts";

/** What the calls on a model have said so far. */
export interface Settings {
  readonly data: Dataset;
  /** Kept apart from what `x` and `absorb` add, so that the calls can come in any order. */
  readonly formula?: { readonly regressors: string; readonly effects: readonly string[] };
  readonly outcome?: string;
  readonly regressors: readonly string[];
  readonly controls: readonly string[];
  readonly effects: readonly string[];
  readonly clusters: readonly string[];
  readonly weights?: string;
  readonly filters: readonly ((row: Row) => boolean)[];
  readonly estimator?: string;
  readonly level?: number;
}

export function emptySettings(data: Dataset): Settings {
  return { data, regressors: [], controls: [], effects: [], clusters: [], filters: [] };
}

/** Undefined until there is an outcome and a regressor. */
export function requestOf(settings: Settings): Request | undefined {
  const { data, formula, outcome, controls, clusters, weights, filters, estimator, level = 0.95 } =
    settings;
  const regressors = [...(formula ? [formula.regressors] : []), ...settings.regressors];
  const effects = [...formula?.effects ?? [], ...settings.effects];
  if (outcome === undefined || regressors.length === 0) return undefined;
  const specification = { outcome, regressors, controls, effects, clusters, weights };
  return { data, specification, filters, estimator, level };
}

/** The calls that would complete a model. */
export function missingCalls({ outcome, regressors }: Settings): string[] {
  return [
    ...(outcome === undefined ? ['.y("outcome")'] : []),
    ...(regressors.length === 0 ? ['.x("regressor", …)'] : []),
  ];
}

export function unfinishedView(settings: Settings): View {
  const { data, filters } = settings;
  const calls = {
    y: settings.outcome,
    x: settings.regressors.join(", "),
    controls: settings.controls.join(", "),
    absorb: settings.effects.join(", "),
    cluster: settings.clusters.join(", "),
    weights: settings.weights,
    where: filters.length > 0 ? counted(filters.length, "condition") : "",
    vcov: settings.estimator,
    level: settings.level?.toString(),
  };
  return describeUnfinished({
    settings: Object.entries(calls).flatMap(([call, value]) => value ? { call, value } : []),
    columns: data.names.map((name) => ({ name, type: typeOf(data, name) })),
    rows: data.length,
    next: missingCalls(settings),
  });
}

/** A column that cannot be read matters only to a model that uses it. */
function typeOf(data: Dataset, name: string): string {
  try {
    return data.column(name, "show").type;
  } catch (error) {
    if (error instanceof LeaveoutError) return "unusable";
    throw error;
  }
}
