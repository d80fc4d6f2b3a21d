/** What fitting a model finds, in memory or in an engine. The rest of a `Fit` follows from it. */

import { advisedNote, LeaveoutError, type Note } from "../../common/messages.ts";
import { counted, namesOf, quotedList } from "../../common/phrases.ts";
import type { Dataset } from "../../data/column.ts";
import type { ModelOnData } from "../../formula/design/evaluate_model.ts";
import type {
  Aggregate,
  Design,
  DesignColumn,
  ModelFrame,
} from "../../formula/design/model_frame.ts";
import type { Method } from "../../inference/results.ts";
import type { Stages } from "../../models/instruments.ts";
import type { FittedModel, Goodness, Term } from "../../models/least_squares.ts";
import { addScaled, type Columns } from "../../numeric/vectors.ts";
import type { Factorization } from "../../projection/least_squares/factorization.ts";
import type { LinearizedFit, Way } from "../../variance/clusters/linearized_fit.ts";
import { isPerfectFit } from "../../variance/clusters/linearized_fit.ts";

/** The effects' normal equations lose about this factor of precision. */
const WIDEST_WEIGHTS = 1e8;
/** A dropped column is named unless there are more than this. */
export const MOST_NAMED = 30;

/** All that a complete model says. */
export interface Request extends ModelOnData {
  readonly estimator?: string;
  readonly kernel?: KernelOptions;
  readonly level: number;
}

/** What `.vcov` was given beside the estimator's name. */
export interface KernelOptions {
  readonly lags?: number;
  readonly km?: number;
  readonly latitude?: string;
  readonly longitude?: string;
}

/** What became of the design's columns. */
interface ColumnFates {
  readonly terms: readonly Term[];
  /** Those of them that are means of `sunab`'s cells. */
  readonly aggregates: readonly string[];
  /** The columns that are not reported, dropped ones included, and how many of them were kept. */
  readonly controls: readonly string[];
  readonly keptControls: number;
  /** The terms that would be reported, had they not been dropped as collinear or separated. */
  readonly dropped: readonly string[];
  /** Those of them, and the controls, that have no finite estimate. */
  readonly separated?: readonly string[];
  /** The reported terms whose estimates include the effect of a dropped column. */
  readonly entangled: readonly string[];
}

/** What a model was fitted on. */
export interface Outline {
  readonly method: Method;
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
  /** The columns that only separated rows told from the others. */
  readonly separated?: readonly string[];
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
  /** Under two-stage least squares. */
  readonly stages?: Stages & { findings(stage: number): Findings };
  /** Under jackknife IV: the instruments, how many columns they stand for, and their effective F. */
  readonly jackknife?: {
    readonly instruments: readonly string[];
    readonly count: number;
    readonly strength: number;
  };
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

type NamedColumns = readonly Pick<DesignColumn, "name" | "reported" | "isCell">[];

interface FitFacts extends Pick<Findings, "linearized" | "goodness" | "outline"> {
  readonly design: { readonly columns: NamedColumns; readonly aggregates: readonly Aggregate[] };
  /** Positions among the design's columns, and a coefficient and a contrast for each kept one. */
  readonly solved: Pick<Factorization, "kept" | "entangled"> & {
    readonly coefficients: Float64Array;
    readonly contrasts: Columns;
  };
  /** On the rows lost before the singletons, and on what reading the columns assumed. */
  readonly notes: readonly Note[];
  readonly singletons: number;
  /** The effects that add nothing to the others. */
  readonly redundant: readonly string[];
  /** The user's greatest weight over the least. */
  readonly weightRatio: number;
  readonly isRankExact: boolean;
}

/** The terms and the notes. Each source of rows adds how it names and measures its clusters. */
export function commonFindings(facts: FitFacts): Omit<Findings, "clusterLabel" | "clusterSizes"> {
  const { linearized, goodness, outline } = facts, fates = columnFates(facts);
  return { ...fates, linearized, goodness, outline, notes: [...fitNotes(facts, fates)] };
}

function columnFates({ design: { columns, aggregates }, solved }: FitFacts): ColumnFates {
  const { kept, entangled, coefficients, contrasts } = solved;
  const found = new Map<number, Term>();
  kept.forEach((j, i) => {
    found.set(j, { name: columns[j].name, estimate: coefficients[i], contrast: contrasts[i] });
  });
  const means = aggregates.map(({ name, place, parts }) => {
    // A mean of cells is over those that were kept.
    const used = parts.filter(({ column }) => found.has(column));
    const total = used.reduce((sum, { weight }) => sum + weight, 0);
    const cells = used.map(({ column }) => found.get(column)!);
    const shares = used.map(({ weight }) => weight / total);
    const term = used.length > 0 ? combined(name, cells, shares) : undefined;
    const isEntangled = parts.some(({ column }) => entangled.includes(column));
    return { name, place: place - 0.5, term, isEntangled };
  });
  const own = columns.flatMap(({ name, reported }, place) =>
    reported ? { name, place, term: found.get(place), isEntangled: entangled.includes(place) } : []
  );
  const reported = [...means, ...own].sort((a, b) => a.place - b.place);
  const controls = [...columns.keys()].filter((j) => !columns[j].reported && !columns[j].isCell);
  return {
    terms: reported.flatMap(({ term }) => term ?? []),
    aggregates: namesOf(aggregates),
    controls: controls.map((j) => columns[j].name),
    keptControls: controls.filter((j) => found.has(j)).length,
    dropped: namesOf(reported.filter(({ term }) => !term)),
    entangled: namesOf(reported.filter(({ isEntangled }) => isEntangled)),
  };
}

export function collinearNotes(
  columns: NamedColumns,
  kept: readonly number[],
  { entangled, aggregates }: Pick<ColumnFates, "entangled" | "aggregates">,
  absorbs: boolean,
): Note[] {
  const isKept = new Set(kept), dropped = columns.filter((_, j) => !isKept.has(j));
  if (dropped.length === 0) return [];
  let message = `Dropped ${counted(dropped.length, "column")}, collinear with ` +
    `${absorbs ? "the absorbed effects or " : ""}earlier columns: ` +
    `${quotedList(namesOf(dropped), MOST_NAMED)}.`;
  if (entangled.length > 0) {
    const includes = entangled.length === 1 ? "its estimate includes" : "their estimates include";
    message += ` The data cannot tell ${quotedList(entangled)} from what was dropped, so ` +
      `${includes} that effect.`;
  }
  if (aggregates.length > 0 && dropped.some(({ isCell }) => isCell)) {
    message += " The effects of treatment average only the other cohorts and periods.";
  }
  return [{ code: "collinear", message }];
}

/** What was dropped on the way to a fit, and what limits it. */
function* fitNotes(facts: FitFacts, fates: ColumnFates): Generator<Note> {
  const { linearized, goodness, singletons, redundant } = facts;
  const effects = facts.outline.effects.map(({ name }) => `"${name}"`);
  yield* facts.notes;
  if (singletons > 0) {
    const message = `Dropped ${counted(singletons, "singleton row")}, alone in a level of ` +
      `${effects.join(" or ")}.`;
    yield { code: "singletons", message };
  }
  yield* collinearNotes(facts.design.columns, facts.solved.kept, fates, effects.length > 0);
  if (redundant.length > 0) {
    const message = `Absorbing ${quotedList(redundant)} adds nothing to the other effects.`;
    yield { code: "redundant-effect", message };
  }
  if (isPerfectFit(linearized)) {
    const varies = Number.isFinite(goodness.pseudoR2 ?? goodness.r2);
    const cause = varies ? "The model fits the outcome exactly" : "The outcome is constant";
    const message = `${cause}, so the variances are only rounding, and give no tests.`;
    yield { code: "perfect-fit", message };
  }
  if (effects.length - redundant.length > 1 && facts.weightRatio > WIDEST_WEIGHTS) {
    const caveat = "The weights span over eight orders of magnitude. With several absorbed " +
      "effects, the results may have few correct digits.";
    yield advisedNote("extreme-weights", caveat, "Drop the rows of negligible weight.");
  }
  if (!facts.isRankExact) {
    const message = "The effects have too many levels to find every redundant one. The count of " +
      "parameters is an upper bound, so CR1 and iid may be a little too large.";
    yield { code: "approximate-rank", message };
  }
}

export function allSingletons(count: number, effects: string[], notes: readonly Note[]): Error {
  return new LeaveoutError(
    "no-rows",
    `No rows are left: all ${counted(count, "row")} were singletons, alone in a level of ` +
      `${quotedList(effects)}. Absorb a coarser effect, or use more rows.` +
      notes.map(({ message }) => ` ${message}`).join(""),
  );
}

export function oneCluster(name: string, label: string): LeaveoutError {
  return new LeaveoutError(
    "one-cluster",
    `Cannot cluster by "${name}": every row used is in the one cluster "${label}". Cluster by a ` +
      "column with at least two values, or leave out .cluster().",
  );
}
