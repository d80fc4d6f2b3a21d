/** What every model in memory does before its own arithmetic, and after it. */

import { advisedNote, type Note } from "../../common/note.ts";
import { counted, withCommas } from "../../common/phrases.ts";
import { snapshot } from "../../data/dataset.ts";
import { evaluateModel } from "../../formula/design/evaluate_model.ts";
import type { DesignColumn, ModelFrame } from "../../formula/design/model_frame.ts";
import type { Method } from "../../inference/results.ts";
import { type FittedModel, ols } from "../../models/least_squares.ts";
import { sum } from "../../numeric/vectors.ts";
import { withoutSingletons } from "../../projection/sample/partition.ts";
import {
  arrangeSample,
  clusterRuns,
  type Sample,
  weightRatio,
} from "../../projection/sample/sample.ts";
import {
  allSingletons,
  commonFindings,
  type Findings,
  type InMemory,
  oneCluster,
  type Outline,
  type Request,
} from "./findings.ts";

/** A model's variables, evaluated on its own copy of the data. */
interface Evaluated extends Pick<InMemory, "data" | "frame"> {
  /** The weights' name. */
  readonly weights?: string;
}

/** A model with its rows chosen, ready to be fitted. */
export interface PreparedModel extends Evaluated, Omit<InMemory, "model"> {
  /** It holds the effects, with their slopes. */
  readonly sample: Sample;
  readonly singletons: number;
}

const MANY_DUMMIES = 50;

/** A fit reads its columns again for some results, so it must not see them change. */
export function evaluate({ specification, data: given, filters }: Request): Evaluated {
  const data = snapshot(given), { weights } = specification;
  return { data, frame: evaluateModel(specification, data, filters), weights };
}

/** The design and the sample of `candidates`, less their singletons. They must lie in several clusters. */
export function prepare(
  evaluated: Evaluated,
  candidates: Int32Array = evaluated.frame.rows,
): PreparedModel {
  const { frame } = evaluated, { effects, clusters, weights, notes } = frame;
  const rows = withoutSingletons(candidates, effects);
  if (rows.length === 0) {
    throw allSingletons(candidates.length, effects.map(({ name }) => name), notes);
  }
  for (const { codes, name, label } of clusters) {
    if (rows.every((row) => codes[row] === codes[rows[0]])) {
      throw oneCluster(name, label(codes[rows[0]]));
    }
  }
  const design = frame.design(rows);
  return {
    ...evaluated,
    rows,
    design,
    sample: arrangeSample(rows, effects, clusters, weights, design),
    singletons: candidates.length - rows.length,
  };
}

export function findLeastSquares(request: Request): Findings {
  const prepared = prepare(evaluate(request));
  return findingsOf(prepared, ols(prepared.sample, prepared.design), "OLS");
}

/** Joins a formula's names to a model's numbers. */
export function findingsOf(prepared: PreparedModel, model: FittedModel, method: Method): Findings {
  const { data, frame, rows, design, sample, singletons } = prepared;
  const { projection, linearized, goodness, coefficients } = model;
  const { contrasts, factorization: { kept, entangled } } = projection;
  const common = commonFindings({
    design,
    solved: { kept, entangled, coefficients, contrasts },
    linearized,
    goodness,
    outline: outlineOf(prepared, model, method),
    notes: frame.notes,
    singletons,
    redundant: frame.effects.filter((_, e) => sample.effects[e].redundant).map(({ name }) => name),
    weightRatio: weightRatio(sample),
    isRankExact: projection.ranks.exact,
  });
  return {
    ...common,
    memory: { data, frame, rows, design, model },
    notes: [
      ...common.notes,
      ...absorbableNotes(kept.map((j) => design.columns[j])),
      ...lostSlopeNotes(frame, sample),
    ],
    clusterLabel: clusterLabels(frame, sample),
    clusterSizes() {
      const { starts } = sample;
      const each = Array.from(
        starts.subarray(1),
        (end, g) => projection.leverage.subarray(starts[g], end),
      );
      return { rows: each.map(({ length }) => length), leverage: each.map(sum) };
    },
    rowLeverage: () => projection.leverage,
  };
}

export function clusterLabels({ clusters }: ModelFrame, sample: Sample): Findings["clusterLabel"] {
  return (cluster, way = "first") => {
    const { starts, order } = clusterRuns(sample, way),
      grouping = clusters[way === "first" ? 0 : 1];
    const row = sample.order[order?.[starts[cluster]] ?? starts[cluster]];
    return grouping ? grouping.label(grouping.codes[row]) : String(row);
  };
}

function outlineOf(
  { frame, design, sample, weights }: PreparedModel,
  { outcomeMean }: FittedModel,
  method: Method,
): Outline {
  const ways = ["first", "second"] as const;
  return {
    method,
    outcome: design.outcome.name,
    outcomeMean,
    clusters: frame.clusters.map(({ name }, i) => ({
      name,
      count: clusterRuns(sample, ways[i]).starts.length - 1,
    })),
    effects: frame.effects.map(({ name, slopes }, e) => ({
      name: slopes.length > 0 ? `${name}[${slopes.map((slope) => slope.name).join(", ")}]` : name,
      levels: sample.effects[e].weights.length,
      nested: sample.effects[e].nested,
    })),
    weights,
    offset: design.offset?.name,
    references: design.references,
  };
}

/** How many plain dummies each factor has. `i()` with a reference asks to see them all. */
export function dummyCounts(columns: readonly DesignColumn[]): [factor: string, count: number][] {
  const factors = columns.flatMap(({ pieces = [], instrumented }) => {
    if (pieces.length !== 1 || pieces[0].level === undefined || instrumented) return [];
    const { name, factor } = pieces[0].variable;
    return factor?.references.length ? [] : [name];
  });
  return Array.from(Map.groupBy(factors, (name) => name), ([name, { length }]) => [name, length]);
}

function absorbableNotes(kept: readonly DesignColumn[]): Note[] {
  return dummyCounts(kept).filter(([, count]) => count >= MANY_DUMMIES).map(([name, count]) =>
    advisedNote(
      "absorbable",
      "",
      `"${name}" takes ${withCommas(count)} dummies. Absorbing it, after a | in the formula, ` +
        "gives the same slopes and is far quicker: about 0.1 s on 30,000 rows.",
    )
  );
}

/** Some ascending input positions, less others. */
export function rowsOtherThan(rows: Int32Array, dropped: Int32Array): Int32Array {
  const isDropped = new Uint8Array(rows[rows.length - 1] + 1);
  for (const row of dropped) isDropped[row] = 1;
  return rows.filter((row) => !isDropped[row]);
}

/** Slopes that no level has, or that some level has lost to the rounding of large values. */
function lostSlopeNotes({ effects }: ModelFrame, sample: Sample): Note[] {
  return sample.effects.flatMap(({ slopes }, e) =>
    slopes.flatMap(({ name, own, blurred }) => {
      if (blurred === 0 && own.some(Boolean)) return [];
      const where = own.some(Boolean) ? counted(blurred, "level") : "every level";
      return advisedNote(
        "collinear-slope",
        `Dropped the slope in "${name}" for ${where} of "${
          effects[e].name
        }", where it is collinear with ` +
          "the constant or earlier slopes, up to rounding.",
        blurred > 0
          ? "Its values are far from zero: subtract a typical one before taking powers."
          : "",
      );
    })
  );
}
