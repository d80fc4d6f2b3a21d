/** A model on data in memory: its variables, the rows that it can use, and notes on both. */

import { advisedNote, type Note, termNote } from "../../common/messages.ts";
import { type Dataset, mergedNotes } from "../../data/column.ts";
import type { ParsedModel, Specification } from "../parse/specification.ts";
import { parseSpecification, variablesUsed } from "../parse/specification.ts";
import type { FormulaTerm, Variable } from "../parse/terms.ts";
import { reachOf, sourcesOf, variablesOf } from "../parse/terms.ts";
import { buildDesign } from "./build_design.ts";
import { usedLevels } from "./levels.ts";
import { designColumn, type ModelFrame } from "./model_frame.ts";
import { panelOf } from "./panel.ts";
import { applyFilters, type Filter, selectRows } from "./select_rows.ts";
import { type EffectTest, EventStudy } from "./sunab.ts";
import type { VariableStore } from "./variable_store.ts";

/** A model as it was typed, with its data and the functions given to `where`. */
export interface ModelOnData {
  readonly specification: Specification;
  readonly data: Dataset;
  readonly filters: readonly Filter[];
}

/** Evaluates a model's variables on the data, and finds the rows that it can use. */
export function evaluateModel({ specification, data, filters }: ModelOnData): ModelFrame {
  const model = parseSpecification(specification, data);
  const panel = model.panel && panelOf(model.panel, data);
  const passed = applyFilters({ data, panel }, model.conditions, filters), { store } = passed;

  // Text among numbers is refused first, since it would otherwise surface as lost rows.
  const quantities = checkedQuantities(model, store);
  const outcome = store.numbers(model.outcome, "use the outcome");
  const weights = model.weights && store.numbers(model.weights, "weight by");
  const effects = model.effects.map((term) => store.grouping(term));
  const clusters = model.clusters.map((term) => store.grouping(term));
  const isAbsorbed = ({ variables }: FormulaTerm): boolean =>
    specification.jackknifeIv === true && variables.every((each) => store.hasAllDummies(each));
  const instruments = model.instruments.filter((term) => !isAbsorbed(term));

  const numeric = [quantities, model.weights ?? [], model.sunab?.variables[1] ?? []].flat();
  const usable = selectRows(model, passed, numeric);
  const study = model.sunab && new EventStudy(model.sunab, store, usable.rows);
  const { rows } = study ?? usable;
  const notes = [
    ...usable.notes,
    ...study?.notes(effectTest(model, store, rows)) ?? [],
    ...readingNotes(model, store),
    ...passed.notes,
    ...store.notes,
    ...quantities.flatMap((variable) => dateNotes(variable, store)),
    ...panel?.notes ?? [],
    ...nickellNotes(model, store, rows),
  ];
  return {
    rows,
    notes: [...new Map(notes.map((note) => [note.message, note])).values()],
    weights,
    effects,
    clusters,
    panel,
    absorbedInstruments: model.instruments.filter(isAbsorbed).map((term) => store.grouping(term)),
    design: (sample) => ({
      outcome: designColumn({ name: model.outcome.name, reported: false }, [outcome]),
      ...buildDesign({ ...model, instruments }, store, sample, study?.cells(sample, weights)),
    }),
  };
}

/** The variables that enter as numbers, the weights apart. Text in any of them is refused. */
export function checkedQuantities(model: ParsedModel, store: VariableStore): Variable[] {
  store.numbers(model.outcome, "use the outcome");
  if (model.weights) store.numbers(model.weights, "weight by");
  const regressors = variablesOf([...model.instrumented, ...model.terms, ...model.instruments])
    .filter((variable) => !store.isCategorical(variable));
  for (const regressor of regressors) store.numbers(regressor, "regress on");
  if (model.offset) store.numbers(model.offset, "offset by");
  const slopes = model.effects.flatMap((effect) => effect.slopes ?? []);
  return [model.outcome, regressors, slopes, model.offset ?? []].flat();
}

/** What reading the columns that the model uses assumed. */
function readingNotes(model: ParsedModel, store: VariableStore): Note[] {
  const columns = (variables: readonly Variable[]) =>
    sourcesOf(variables).map((source) => store.column(source));
  const { effects, clusters, panel } = model, used = variablesUsed(model);
  const categories = [
    ...variablesOf([...effects, ...clusters, ...panel ? [panel.unit] : []]),
    ...used.filter((variable) => store.isCategorical(variable)),
  ];
  const read = [...used, ...categories, ...model.conditions, ...panel ? [panel.time] : []];
  return mergedNotes(columns(read), columns(categories));
}

export function dateNotes(variable: Variable, store: VariableStore): Note[] {
  if (store.column(variable).type !== "date") return [];
  const caveat = `The date "${variable.name}" counts as milliseconds since 1970.`;
  return [advisedNote("date-as-number", caveat, `For days, write I(${variable.name} / 86400000).`)];
}

function effectTest(model: ParsedModel, store: VariableStore, rows: Int32Array): EffectTest {
  const dummies = model.terms.filter((term) => term.variables.every((v) => store.isCategorical(v)));
  return (groupOf) =>
    [...model.effects, ...dummies].some((term) => {
      const { codes, count } = store.grouping(term), groups = new Float64Array(count);
      for (const row of rows) groups[codes[row]] = groupOf[row];
      return rows.every((row) => groups[codes[row]] === groupOf[row]);
    });
}

/** A lag of the outcome beside unit effects is biased (Nickell 1981). */
function nickellNotes(model: ParsedModel, store: VariableStore, rows: Int32Array): Note[] {
  if (!model.panel?.unit.variables.length) return [];
  const unit = store.scope.panel!.unit, regressors = [...model.instrumented, ...model.terms];
  const lag = variablesOf(regressors).find((variable) => isLagOf(model.outcome, variable));
  if (lag === undefined || !effectTest(model, store, rows)(unit.codes)) return [];
  const periods = Math.round(rows.length / usedLevels(unit, rows).length);
  const rest = ` is a lag of the outcome, so with effects for "${unit.name}" the ` +
    `estimates have Nickell's bias, of order 1/T. Here T is about ${periods}, and neither more ` +
    "units nor any standard error removes it.";
  return [termNote("nickell-bias", [{ terms: [lag.name] }, rest])];
}

/** Whether a variable reads each of the outcome's columns further back than the outcome begins. */
function isLagOf(outcome: Variable, variable: Variable): boolean {
  const readings = reachOf(variable.expression);
  return reachOf(outcome.expression).every(({ name, least }) =>
    readings.some((reading) => reading.name === name && reading.most > least)
  );
}
