/** What fitting a model finds, in memory or in an engine. The rest of a `Fit` follows from it. */

import type { Note } from "../../common/note.ts";
import { counted, quotedList } from "../../common/phrases.ts";
import type { Dataset, Row } from "../../data/column.ts";
import type {
  Aggregate,
  Design,
  DesignColumn,
  ModelFrame,
  Specification,
} from "../../formula/design/model_frame.ts";
import type { FittedModel, Goodness } from "../../models/least_squares.ts";
import { addScaled } from "../../numeric/vectors.ts";
import type { Columns } from "../../numeric/columns.ts";
import type { LinearizedFit, Way } from "../../variance/clusters/linearized_fit.ts";

/** All that a complete model says. */
export interface Request {
  readonly data: Dataset;
  readonly specification: Specification;
  readonly filters: readonly ((row: Row) => boolean)[];
  readonly estimator?: string;
  readonly level: number;
}

/** A reported coefficient, or any combination of the model's coefficients. */
export interface Term {
  readonly name: string;
  readonly estimate: number;
  /** The c of its z = Qc. */
  readonly contrast: Float64Array;
}

/** What became of the design's columns. */
export interface ColumnFates {
  readonly terms: readonly Term[];
  /** Those of them that are means of `sunab`'s cells. */
  readonly aggregates: readonly string[];
  /** The columns that are not reported, dropped ones included, and how many of them were kept. */
  readonly controls: readonly string[];
  readonly keptControls: number;
  /** The terms that would be reported, had they not been dropped as collinear. */
  readonly dropped: readonly string[];
  /** The reported terms whose estimates include the effect of a dropped column. */
  readonly entangled: readonly string[];
}

/** What a model was fitted on. */
export interface Outline {
  readonly outcome: string;
  /** Over the rows used, weighted as the fit is. */
  readonly outcomeMean: number;
  readonly clusters: readonly { readonly name: string; readonly count: number }[];
  readonly effects: readonly {
    readonly name: string;
    readonly levels: number;
    readonly nested: boolean;
  }[];
  readonly weights?: string;
  readonly offset?: string;
  /** The levels that `i()` and `sunab` leave out, named as their terms would be. */
  readonly references: readonly string[];
}

/** What only a fit in memory has. */
export interface InMemory {
  readonly data: Dataset;
  readonly frame: ModelFrame;
  /** The input positions of the rows used, ascending. */
  readonly rows: Int32Array;
  readonly design: Design;
  readonly model: FittedModel;
}

/** What only a fit with instruments has. */
export interface Stages {
  readonly instrumented: readonly string[];
  readonly instruments: readonly string[];
  /** The reduced form at 0, and each instrumented term's first stage after it. */
  findings(outcome: number): Findings;
  /** The instruments' terms in the regression of a combination of those outcomes. */
  regress(multiples: readonly number[]): Pick<Findings, "terms" | "linearized">;
}

export interface Findings extends ColumnFates {
  readonly linearized: LinearizedFit;
  readonly outline: Outline;
  readonly goodness: Goodness;
  /** What was dropped on the way to the fit, and what limits it. */
  readonly notes: readonly Note[];
  /** A cluster as users know it; without clusters, its row's position. */
  clusterLabel(cluster: number, way?: Way): string;
  /** Each cluster's count of rows, and the trace of its H_gg. */
  clusterSizes(): { readonly rows: ArrayLike<number>; readonly leverage: ArrayLike<number> };
  /** Each row's leverage, in any order, if the rows are at hand. */
  rowLeverage?(): Float64Array;
  readonly memory?: InMemory;
  readonly stages?: Stages;
}

/** A dropped column is named unless there are more than this. */
const MOST_NAMED = 30;

interface Named {
  readonly columns: readonly Pick<DesignColumn, "name" | "reported" | "isCell">[];
  readonly aggregates: readonly Aggregate[];
}

/** Positions among the design's columns, and a coefficient and a contrast for each kept one. */
interface Solved {
  readonly kept: readonly number[];
  readonly entangled: readonly number[];
  readonly coefficients: Float64Array;
  readonly contrasts: Columns;
}

/** Σ multiple·term. */
export function combined(name: string, terms: readonly Term[], multiples: ArrayLike<number>): Term {
  const contrast = new Float64Array(terms[0].contrast.length);
  terms.forEach((term, j) =>
    multiples[j] !== 0 && addScaled(contrast, term.contrast, multiples[j])
  );
  const estimate = terms.reduce((sum, term, j) => sum + multiples[j] * term.estimate, 0);
  return { name, estimate, contrast };
}

export function columnFates({ columns, aggregates }: Named, solved: Solved): ColumnFates {
  const { kept, entangled, coefficients, contrasts } = solved;
  const found = new Map(kept.map((j, i): [number, Term] => [j, {
    name: columns[j].name,
    estimate: coefficients[i],
    contrast: contrasts[i],
  }]));
  // A mean of cells is over those that were kept.
  const meanOf = ({ name, parts }: Aggregate): Term | undefined => {
    const used = parts.filter(({ column }) => found.has(column));
    const total = used.reduce((sum, { weight }) => sum + weight, 0);
    if (used.length === 0) return undefined;
    return combined(
      name,
      used.map(({ column }) => found.get(column)!),
      used.map(({ weight }) => weight / total),
    );
  };
  const reported = [
    ...aggregates.map((aggregate) => ({
      name: aggregate.name,
      place: aggregate.place - 0.5,
      term: meanOf(aggregate),
      isEntangled: aggregate.parts.some(({ column }) => entangled.includes(column)),
    })),
    ...columns.flatMap(({ name, reported }, place) =>
      reported
        ? { name, place, term: found.get(place), isEntangled: entangled.includes(place) }
        : []
    ),
  ].sort((a, b) => a.place - b.place);
  const controls = [...columns.keys()].filter((j) => !columns[j].reported && !columns[j].isCell);
  return {
    terms: reported.flatMap(({ term }) => term ?? []),
    aggregates: aggregates.map(({ name }) => name),
    controls: controls.map((j) => columns[j].name),
    keptControls: controls.filter((j) => found.has(j)).length,
    dropped: reported.filter(({ term }) => !term).map(({ name }) => name),
    entangled: reported.filter(({ isEntangled }) => isEntangled).map(({ name }) => name),
  };
}

export function collinearNotes(
  columns: Named["columns"],
  kept: readonly number[],
  { entangled, aggregates }: ColumnFates,
  absorbs: boolean,
): Note[] {
  const isKept = new Set(kept), dropped = columns.filter((_, j) => !isKept.has(j));
  if (dropped.length === 0) return [];
  let message = `Dropped ${counted(dropped.length, "column")}, collinear with ` +
    `${absorbs ? "the absorbed effects or " : ""}earlier columns: ` +
    `${quotedList(dropped.map(({ name }) => name), MOST_NAMED)}.`;
  if (entangled.length > 0) {
    message += ` The data cannot tell ${quotedList(entangled)} from what was dropped, so ` +
      `${
        entangled.length === 1 ? "its estimate includes" : "their estimates include"
      } that effect.`;
  }
  if (aggregates.length > 0 && dropped.some(({ isCell }) => isCell)) {
    message += " The effects of treatment average only the other cohorts and periods.";
  }
  return [{ code: "collinear", message }];
}
