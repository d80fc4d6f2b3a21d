import { ifDefined } from "../common/messages.ts";
import { counted } from "../common/phrases.ts";
import type { Dataset } from "../data/column.ts";
import { gridOf, leftColumn, present, type View } from "../display/formats/view.ts";
import { listColumns } from "../display/views/describe_table.ts";
import type { Filter } from "../formula/design/select_rows.ts";
import type { Specification } from "../formula/parse/specification.ts";
import type { Choices } from "./estimation/estimation.ts";
import type { Request } from "./estimation/findings.ts";
import type { Scanned } from "./scans/scanned.ts";

/** What the calls on a model have said so far. */
export interface Settings extends Omit<Specification, "outcome">, Partial<Choices> {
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
  readonly filters: readonly Filter[];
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
  const lacksTerm = regressors.length === 0 && iv === undefined;
  return present([outcome === undefined && '.y("outcome")', lacksTerm && '.x("regressor", …)']);
}

/** A model that lacks a part, or whose scan has not been collected. */
export function unfinishedView(settings: Settings): View {
  const { data, scanned, filters } = settings, specification = requestOf(settings)?.specification;
  const { panel, kernel = {} } = settings, { regressors, effects } = specification ?? settings;
  const said = {
    y: [settings.outcome],
    x: regressors,
    controls: settings.controls,
    absorb: effects,
    cluster: settings.clusters,
    iv: [settings.iv],
    jackknifeIv: [settings.jackknifeIv && "yes"],
    panel: [panel?.unit, panel?.time],
    weights: [settings.weights],
    offset: [settings.offset],
    where: [...settings.conditions, filters.length > 0 && counted(filters.length, "condition")],
    vcov: [settings.estimator, ...Object.entries(kernel).map((pair) => pair.join(": "))],
    level: [settings.level?.toString()],
  };
  const calls = Object.entries(said).map(([call, parts]) => [call, present(parts).join(", ")])
    .filter(([, value]) => value !== "");
  // A column that cannot be read matters only to a model that uses it.
  const typeOf = (name: string) => ifDefined(() => data.column(name, "show").type);
  const columns = data.names.map((name) => ({ name, type: typeOf(name) ?? "unusable" }));
  const state = scanned && specification ? "Unfitted" : "Unfinished";
  return {
    title: `${state} model on ${scanned?.title ?? counted(data.length, "row")}`,
    grid: calls.length === 0 ? undefined : gridOf([
      leftColumn("Set so far", calls.map(([call]) => call)),
      leftColumn("Value", calls.map(([, value]) => value)),
    ]),
    legend: [`Columns: ${listColumns(columns) || "none"}.`, "To go on, call for example:"],
    code: specification ? ["await model.collect()"] : missingCalls(settings),
  };
}
