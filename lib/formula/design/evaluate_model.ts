import type { Dataset } from "../../data/column.ts";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import type { Note } from "../../common/note.ts";
import { applyFilters, type Filter } from "./apply_filters.ts";
import { buildDesign, TEXT_REGRESSOR } from "./build_design.ts";
import { designColumn } from "./design_column.ts";
import { columnsOf } from "../parse/expression.ts";
import { groupingOf } from "./grouping_of.ts";
import type { Grouping, ModelFrame, Specification } from "./model_frame.ts";
import { numbersOf, type Refusal } from "./numbers_of.ts";
import { parseSpecification } from "../parse/parse_specification.ts";
import { type NamedColumns, selectRows } from "./select_rows.ts";
import type { Term, Variable } from "../parse/variable.ts";
import { VariableStore } from "./variable_store.ts";

const TEXT_OUTCOME: Refusal = {
  code: "text-outcome",
  purpose: "use the outcome",
  mend: "An outcome is a number. For the share of one level, write I(column == 'level').",
};

const TEXT_WEIGHT: Refusal = {
  code: "non-numeric-weight",
  purpose: "weight by",
  mend: "A weight is a number, zero or more.",
};

/** Evaluates a model's variables on the data, and finds the rows that it can use. */
export function evaluateModel(
  specification: Specification,
  data: Dataset,
  filters: readonly Filter[],
): ModelFrame {
  const model = parseSpecification(specification, data);
  const filtered = applyFilters(data, filters);
  const store = new VariableStore(filtered.data);

  const outcomeValues = numbersOf(store.column(model.outcome), model.outcome.name, TEXT_OUTCOME);
  const outcome = designColumn(model.outcome.name, false, [outcomeValues]);
  const weights = model.weights && weightsOf(model.weights, store);
  const regressors = variablesOf(model.terms);
  const slopes = regressors.filter((variable) => !store.isCategorical(variable));
  // A stray word is refused now, before any note on the rows could hide it.
  for (const slope of slopes) numbersOf(store.column(slope), slope.name, TEXT_REGRESSOR);

  const groupings = new Map<string, Grouping>();
  const grouping = (term: Term): Grouping => {
    const made = groupings.get(term.key) ?? groupingOf(term, store);
    groupings.set(term.key, made);
    return made;
  };
  const effects = model.effects.map(grouping);
  const clusters = model.clusters.map(grouping);

  const variables = [
    model.outcome,
    ...regressors,
    ...variablesOf([...model.effects, ...model.clusters]),
    ...(model.weights ? [model.weights] : []),
  ];
  const sources = [...new Set(variables.flatMap((variable) => columnsOf(variable.expression)))]
    .map((name) => [name, store.column({ expression: { kind: "column", name } })] as const);
  const computed = new Map(variables.map((variable) => [store.column(variable), variable.name]));
  const unchecked = (columns: NamedColumns): NamedColumns =>
    columns.filter(([, column]) => !store.knownComplete(column));
  const { rows, notes } = selectRows(data.length, {
    passed: filtered.rows,
    weights,
    present: unchecked(sources),
    finite: unchecked([...computed].map(([column, name]) => [name, column])),
  });

  return {
    rows,
    notes: distinct([
      ...notes,
      ...sources.flatMap(([, column]) => column.notes ?? []),
      ...store.notes,
      ...[model.outcome, ...slopes].flatMap((variable) => dateNotes(variable, store)),
    ]),
    weights: weights?.values,
    effects,
    clusters,
    design: (sample) => buildDesign(model, store, outcome, sample),
  };
}

function variablesOf(terms: readonly Term[]): Variable[] {
  const variables = terms.flatMap((term) => term.variables);
  return [...new Map(variables.map((variable) => [variable.key, variable])).values()];
}

function weightsOf(variable: Variable, store: VariableStore) {
  const { name } = variable;
  const column = store.column(variable);
  if (column.type === "date") {
    const message = `Cannot weight by "${name}": it holds dates. ${TEXT_WEIGHT.mend}`;
    throw new LeaveoutError(TEXT_WEIGHT.code, message);
  }
  return { name, values: numbersOf(column, name, TEXT_WEIGHT) };
}

function dateNotes(variable: Variable, store: VariableStore): Note[] {
  if (store.column(variable).type !== "date") return [];
  const message = `The date "${variable.name}" counts as milliseconds since 1970. ` +
    `For days, write I(${variable.name} / 86400000).`;
  return [{ code: "date-as-number", message }];
}

function distinct(notes: readonly Note[]): Note[] {
  return [...new Map(notes.map((note) => [note.message, note])).values()];
}
