/** What every model in memory does before its own arithmetic, and after it. */

import { advisedNote, type Note } from "../../common/messages.ts";
import { counted, namesOf, withCommas } from "../../common/phrases.ts";
import { snapshot } from "../../data/dataset.ts";
import { evaluateModel } from "../../formula/design/evaluate_model.ts";
import type { Design, ModelFrame } from "../../formula/design/model_frame.ts";
import type { Method } from "../../inference/results.ts";
import type { FittedModel } from "../../models/least_squares.ts";
import { sum } from "../../numeric/vectors.ts";
import { withoutSingletons } from "../../projection/sample/partition.ts";
import type { Sample } from "../../projection/sample/sample.ts";
import { arrangeSample, clusterRuns, weightRatio } from "../../projection/sample/sample.ts";
import type { Findings, InMemory, Request } from "./findings.ts";
import { allSingletons, commonFindings, oneCluster } from "./findings.ts";

/** A model with its rows chosen, ready to be fitted. */
export interface PreparedModel extends Omit<InMemory, "model"> {
  /** It holds the effects, with their slopes. */
  readonly sample: Sample;
  readonly singletons: number;
  /** The weights' name. */
  readonly weights?: string;
}

type Evaluated = Omit<PreparedModel, "rows" | "design" | "sample">;

const MANY_DUMMIES = 50;

export function prepare(request: Request): PreparedModel {
  // A fit reads its columns again for some results, so it must not see them change.
  const data = snapshot(request.data), frame = evaluateModel({ ...request, data });
  return onRows({ data, frame, weights: request.specification.weights, singletons: 0 }, frame.rows);
}

/** The model less the rows at some input positions, and less the singletons that this leaves. */
export function without(prepared: PreparedModel, dropped: Int32Array): PreparedModel {
  const isDropped = new Uint8Array(prepared.data.length);
  for (const row of dropped) isDropped[row] = 1;
  return onRows(prepared, prepared.rows.filter((row) => !isDropped[row]));
}

/** The model on `candidates`, less their singletons. They must lie in several clusters. */
function onRows(model: Evaluated, candidates: Int32Array): PreparedModel {
  const { frame } = model, { effects, clusters, weights, notes } = frame;
  const rows = withoutSingletons(candidates, effects);
  if (rows.length === 0) throw allSingletons(candidates.length, namesOf(effects), notes);
  for (const { codes, name, label } of clusters) {
    if (rows.every((row) => codes[row] === codes[rows[0]])) {
      throw oneCluster(name, label(codes[rows[0]]));
    }
  }
  const design = frame.design(rows);
  const sample = arrangeSample(rows, effects, clusters, weights, design);
  const singletons = model.singletons + candidates.length - rows.length;
  return { ...model, rows, design, sample, singletons };
}

/** Joins a formula's names to a model's numbers. */
export function findingsOf(prepared: PreparedModel, model: FittedModel, method: Method): Findings {
  const { data, frame, rows, design, sample, singletons, weights } = prepared;
  const { projection, linearized, goodness, coefficients, outcomeMean } = model;
  const { contrasts, factorization: { kept, entangled } } = projection;
  const clusters = frame.clusters.map(({ name }, i) => (
    { name, count: clusterRuns(sample, i === 0 ? "first" : "second").starts.length - 1 }
  ));
  const effects = frame.effects.map(({ name, slopes }, e) => ({
    name: slopes.length > 0 ? `${name}[${namesOf(slopes).join(", ")}]` : name,
    levels: sample.effects[e].weights.length,
    nested: sample.effects[e].nested,
  }));
  const { outcome: { name: outcome }, references } = design, offset = design.offset?.name;
  const common = commonFindings({
    design,
    solved: { kept, entangled, coefficients, contrasts },
    linearized,
    goodness,
    outline: { method, outcome, outcomeMean, clusters, effects, weights, offset, references },
    notes: frame.notes,
    singletons,
    redundant: namesOf(frame.effects.filter((_, e) => sample.effects[e].redundant)),
    weightRatio: weightRatio(sample),
    isRankExact: projection.ranks.exact,
  });
  return {
    ...common,
    memory: { data, frame, rows, design, model },
    notes: [...common.notes, ...effectNotes(prepared, model)],
    clusterLabel: clusterLabels(frame, sample),
    clusterSizes() {
      const { starts } = sample, { leverage } = projection;
      const each = Array.from(starts.subarray(1), (end, g) => leverage.subarray(starts[g], end));
      return { rows: each.map(({ length }) => length), leverage: each.map(sum) };
    },
    rowLeverage: () => projection.leverage,
  };
}

export function clusterLabels({ clusters }: ModelFrame, sample: Sample): Findings["clusterLabel"] {
  return (cluster, way = "first") => {
    const { starts, order } = clusterRuns(sample, way);
    const grouping = clusters[way === "first" ? 0 : 1];
    const row = sample.order[order?.[starts[cluster]] ?? starts[cluster]];
    return grouping ? grouping.label(grouping.codes[row]) : String(row);
  };
}

/** How many plain dummies a fit kept of each factor. `i()` with a reference asks to see them all. */
export function dummyCounts({ columns }: Design, { projection }: FittedModel): [string, number][] {
  const factors = projection.factorization.kept.flatMap((j) => {
    const { pieces = [], instrumented } = columns[j];
    if (pieces.length !== 1 || pieces[0].level === undefined || instrumented) return [];
    const { name, factor } = pieces[0].variable;
    return factor?.references.length ? [] : [name];
  });
  return Array.from(Map.groupBy(factors, (name) => name), ([name, { length }]) => [name, length]);
}

/** Dummies that are better absorbed, and slopes that no level has or that rounding has taken. */
function* effectNotes(prepared: PreparedModel, model: FittedModel): Generator<Note> {
  const { frame, design, sample } = prepared;
  for (const [name, count] of dummyCounts(design, model)) {
    const advice = `"${name}" takes ${withCommas(count)} dummies. Absorbing it, after a | in the ` +
      "formula, gives the same slopes and is far quicker: about 0.1 s on 30,000 rows.";
    if (count >= MANY_DUMMIES) yield advisedNote("absorbable", "", advice);
  }
  for (const [e, effect] of frame.effects.entries()) {
    for (const { name, own, blurred } of sample.effects[e].slopes) {
      if (blurred === 0 && own.some(Boolean)) continue;
      const where = own.some(Boolean) ? counted(blurred, "level") : "every level";
      const caveat =
        `Dropped the slope in "${name}" for ${where} of "${effect.name}", where it is ` +
        "collinear with the constant or earlier slopes, up to rounding.";
      const advice = "Its values are far from zero: subtract a typical one before taking powers.";
      yield advisedNote("collinear-slope", caveat, blurred > 0 ? advice : "");
    }
  }
}
