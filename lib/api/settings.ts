import type { Dataset, Row } from "../data/column.ts";
import { describeUnfinished } from "../display/views/describe_fit.ts";
import type { View } from "../display/formats/view.ts";
import { LeaveoutError } from "../common/leaveout_error.ts";
import { counted } from "../common/phrases.ts";
import type { Family, Specification } from "../formula/parse/specification.ts";
import type { KernelOptions, Request } from "./estimation/findings.ts";
import type { Scanned } from "./scans/scanned.ts";

/** What the calls on a model have said so far. */
export interface Settings extends Omit<Specification, "outcome"> {
  /** For a scan, a stand-in with its columns. */
  readonly data: Dataset;
  readonly scanned?: Scanned;
  /** Kept apart from what `x` and `absorb` add, so that the calls can come in any order. */
  readonly formula?: {
    readonly regressors: string;
    readonly effects: readonly string[];
    readonly iv?: string;
  };
  readonly outcome?: string;
  readonly conditions: readonly string[];
  readonly filters: readonly ((row: Row) => boolean)[];
  readonly estimator?: string;
  readonly kernel?: KernelOptions;
  readonly level?: number;
}

export function emptySettings(data: Dataset, family: Family, scanned?: Scanned): Settings {
  return {
    data,
    scanned,
    family,
    regressors: [],
    controls: [],
    effects: [],
    clusters: [],
    conditions: [],
    filters: [],
  };
}

/** Undefined until there is an outcome and a regressor, which may be an instrumented one. */
export function requestOf(settings: Settings): Request | undefined {
  const { data, scanned: _, formula, outcome, filters, estimator, kernel, level = 0.95, ...parts } =
    settings;
  const regressors = [...(formula ? [formula.regressors] : []), ...parts.regressors];
  const effects = [...formula?.effects ?? [], ...parts.effects];
  const iv = parts.iv ?? formula?.iv;
  if (outcome === undefined || (regressors.length === 0 && iv === undefined)) return undefined;
  const specification = { ...parts, outcome, regressors, effects, iv };
  return { data, specification, filters, estimator, kernel, level };
}

/** The calls that would complete a model. */
export function missingCalls({ outcome, regressors, iv }: Settings): string[] {
  return [
    ...(outcome === undefined ? ['.y("outcome")'] : []),
    ...(regressors.length === 0 && iv === undefined ? ['.x("regressor", …)'] : []),
  ];
}

/** A model that lacks a part, or whose scan has not been collected. */
export function unfinishedView(settings: Settings): View {
  const { data, scanned, filters } = settings, specification = requestOf(settings)?.specification;
  const calls = {
    y: settings.outcome,
    x: (specification ?? settings).regressors.join(", "),
    controls: settings.controls.join(", "),
    absorb: (specification ?? settings).effects.join(", "),
    cluster: settings.clusters.join(", "),
    iv: settings.iv,
    jackknifeIv: settings.jackknifeIv && "yes",
    panel: settings.panel && [settings.panel.unit ?? [], settings.panel.time].flat().join(", "),
    weights: settings.weights,
    offset: settings.offset,
    where: [
      ...settings.conditions,
      ...filters.length > 0 ? [counted(filters.length, "condition")] : [],
    ].join(", "),
    vcov: [
      settings.estimator ?? [],
      Object.entries(settings.kernel ?? {}).map((pair) => pair.join(": ")),
    ].flat().join(", "),
    level: settings.level?.toString(),
  };
  const view = describeUnfinished({
    settings: Object.entries(calls).flatMap(([call, value]) => value ? { call, value } : []),
    columns: data.names.map((name) => ({ name, type: typeOf(data, name) })),
    rows: data.length,
    next: specification ? ["await model.collect()"] : missingCalls(settings),
  });
  if (scanned === undefined) return view;
  return {
    ...view,
    title: `${specification ? "Unfitted" : "Unfinished"} model on ${scanned.title}`,
  };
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
