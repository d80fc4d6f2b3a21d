/** A model as SQL: what is asked of each row, before anything is known about the data. */

import type { Note } from "../../common/messages.ts";
import { namesOf } from "../../common/phrases.ts";
import { type Column, type Dataset, mergedNotes } from "../../data/column.ts";
import { LazyDataset } from "../../data/dataset.ts";
import { storedText } from "../../data/from_text.ts";
import { checkedQuantities, dateNotes } from "../../formula/design/evaluate_model.ts";
import { levelsOf } from "../../formula/design/levels.ts";
import { VariableStore } from "../../formula/design/variable_store.ts";
import { type ParsedModel, variablesUsed } from "../../formula/parse/specification.ts";
import {
  allowsMissing,
  type FormulaTerm,
  keyOf,
  sourcesOf,
  termName,
  termOf,
  type Variable,
  variablesOf,
} from "../../formula/parse/terms.ts";
import type { Chunk, ScanSource, SourceColumn } from "../drivers/engine.ts";
import { type Dialect, not } from "../sql.ts";
import { isMissing, levelSql, type SqlValue, type TextTest, Translator } from "./translate.ts";

/** A variable whose values name levels. */
export interface SqlKey extends SqlValue {
  readonly name: string;
}

/** The rows that agree on some keys: an effect, a way of clustering, or a factor. */
export interface KeySet {
  readonly name: string;
  /** Positions among the model's keys. */
  readonly keys: readonly number[];
}

export interface NamedSql {
  readonly name: string;
  readonly sql: string;
}

export interface ModelSql {
  readonly source: ScanSource;
  readonly dialect: Dialect;
  readonly model: ParsedModel;
  readonly keys: readonly SqlKey[];
  readonly clusters: readonly KeySet[];
  readonly effects: readonly KeySet[];
  /** The categorical regressors, by their variables' keys. */
  readonly factors: ReadonlyMap<string, KeySet>;
  /** Each term's product of numeric variables, by its key as a term, and last the outcome. */
  readonly numbers: readonly (NamedSql & { readonly key: string })[];
  readonly weight?: NamedSql;
  /** Each is 1 where `where` keeps the row. */
  readonly conditions: readonly NamedSql[];
  /** The same as tests. */
  readonly passing: readonly string[];
  /** Tests for a missing cell in each column read, and for a term that is missing or infinite. */
  readonly missing: readonly NamedSql[];
  readonly unusable: readonly NamedSql[];
  /** A hash of all that is read from a row. */
  readonly checksum: string;
  readonly textTests: readonly TextTest[];
  readonly equated: readonly SourceColumn[];
  readonly notes: readonly Note[];
}

export function modelSqlOf(model: ParsedModel, source: Previewed): ModelSql {
  // Any misuse of a type is refused as it is in memory.
  const store = new VariableStore({ data: schemaOf(source) });
  for (const condition of model.conditions) store.numbers(condition, "select rows by");
  for (const variable of variablesUsed(model)) store.column(variable);
  const quantities = checkedQuantities(model, store);

  const translator = new Translator(source), { dialect } = translator;
  const valueOf = ({ expression }: Variable): SqlValue => translator.value(expression);
  const named = (each: Variable): NamedSql => ({ name: each.name, sql: valueOf(each).sql });
  const missingTest = (each: Variable) => ({ name: each.name, sql: isMissing(valueOf(each)) });

  const categorical = variablesOf(model.terms).filter((each) => store.isCategorical(each));
  const keyed = distinct([...variablesOf([...model.clusters, ...model.effects]), ...categorical]);
  const grouping = (term: FormulaTerm): KeySet => ({
    name: termName(term, "^"),
    keys: term.variables.map((variable) => keyed.map(identityOf).indexOf(identityOf(variable))),
  });
  const products = model.terms
    .map(({ variables }) => termOf(variables.filter((each) => !store.isCategorical(each))))
    .filter(({ variables }) => variables.length > 0);

  const used = distinct(variablesUsed(model)), read = sourcesOf(used);
  const finite = distinct([...quantities, ...model.weights ? [model.weights] : []]);
  // Under is.na() or %in%, a column may be missing so long as the result is not.
  const lenient = used.filter(({ expression }) => allowsMissing(expression));
  const required = namesOf(sourcesOf(used.filter((each) => !lenient.includes(each))));
  const readAs = (isText: boolean): string[] =>
    read.map(valueOf).flatMap(({ sql, type }) => (type === "text") === isText ? sql : []);
  const plainColumns = (some: readonly Variable[]) =>
    some.flatMap((each) => valueOf(each).column ?? []);
  return {
    source,
    dialect,
    model,
    keys: keyed.map((key) => ({ ...valueOf(key), sql: levelSql(valueOf(key)), name: key.name })),
    clusters: model.clusters.map(grouping),
    effects: model.effects.map(grouping),
    factors: new Map(categorical.map((each) => [each.key, grouping(termOf([each]))])),
    numbers: [
      ...[...new Map(products.map((term) => [term.key, term])).values()].map((term) => ({
        key: term.key,
        name: termName(term),
        sql: `(${term.variables.map((variable) => valueOf(variable).sql).join(" * ")})`,
      })),
      { key: "", ...named(model.outcome) },
    ],
    weight: model.weights && named(model.weights),
    conditions: model.conditions.map(named),
    passing: model.conditions.map((condition) => `(${valueOf(condition).sql} = 1)`),
    missing: [...read.filter(({ name }) => required.includes(name)), ...lenient].map(missingTest),
    unusable: [
      ...finite.map(named).map(({ name, sql }) => ({ name, sql: not(`isFinite(${sql})`) })),
      ...distinct([...finite, ...used]).slice(finite.length).map(missingTest),
    ],
    checksum: dialect.hash([...dialect.checksumInputs(readAs(false)), ...readAs(true)]),
    textTests: [...translator.textTests.values()],
    equated: translator.equated,
    notes: [
      ...source.notes ?? [],
      ...mergedNotes(plainColumns(read), plainColumns(keyed)),
      ...quantities.flatMap((variable) => dateNotes(variable, store)),
    ],
  };
}

/** The columns that a model reads, each with whether its values may name levels. */
export function columnUses(model: ParsedModel): Map<string, boolean> {
  const used = [...variablesUsed(model), ...model.conditions];
  const groupings = variablesOf([...model.clusters, ...model.effects]);
  const categories = [...groupings, ...used.filter(({ factor }) => factor)];
  const levels = new Set(namesOf(sourcesOf(categories)));
  return new Map(sourcesOf(used).map(({ name }) => [name, levels.has(name)]));
}

function identityOf({ expression }: Variable): string {
  return keyOf(expression);
}

function distinct(variables: readonly Variable[]): Variable[] {
  return [...Map.groupBy(variables, identityOf).values()].map(([first]) => first);
}

/** A stand-in for an engine's values, on which the formula layer does its usual checks and coding. */
export function columnOf(type: Column["type"], values: ArrayLike<number | string>): Column {
  if (type !== "text") return { type, values: Float64Array.from(values as ArrayLike<number>) };
  // Text stays as the engine has it, so that each level is found again.
  const cells = Array.from(values, String), levels = [...new Set(cells)].filter(Boolean);
  return { type, codes: Int32Array.from(cells, (cell) => levels.indexOf(cell)), levels };
}

/** A level's name, as `factor()` gives it. */
export function levelName(type: Column["type"], value: number | string): string {
  if (type === "text" || (type === "number" && Number.isFinite(value))) return String(value);
  const levels = levelsOf(columnOf(type, [value]));
  return levels.label(levels.codes[0]);
}

/** A source with its first rows. */
export type Previewed = ScanSource & { readonly firstRows: Chunk };

export function previewDataset(source: Previewed): Dataset {
  const mend = "files" in source
    ? 'Correct the cell, or for CSV give scanData the option "missing", "types" or "decimal".'
    : "Store the column as numbers.";
  const columns = source.columns.map(({ name, type, stray: known }, j) => {
    const column = columnOf(type, source.firstRows[j] ?? []);
    if (column.type !== "text") return column;
    const stray = known === undefined ? storedText(column, name).stray : known ?? undefined;
    return { ...column, stray: stray && { ...stray, mend: stray.mend ?? mend } };
  });
  return LazyDataset.of(namesOf(source.columns), source.firstRows[0]?.length ?? 0, columns);
}

/** One row with each column's type. Text is never missing there, or it could pass for numbers. */
export function schemaOf(source: Previewed): Dataset {
  const first = previewDataset(source);
  const standIn = ({ name, type }: SourceColumn): Column => {
    const column = first.column(name, "use");
    if (column.type !== "text") return columnOf(type, [1]);
    const levels = column.levels.length > 0 ? column.levels : ["…"];
    return { ...column, codes: Int32Array.of(0), levels };
  };
  return LazyDataset.of(first.names, 1, source.columns.map(standIn));
}
