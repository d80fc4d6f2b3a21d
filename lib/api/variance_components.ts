/** From a model to its variance components: what is refused, the sample, and the notes. */

import type { Steps } from "../common/interrupt.ts";
import { advisedNote, badArgument, LeaveoutError, type Note } from "../common/messages.ts";
import { counted, namesOf, shown, suggestion } from "../common/phrases.ts";
import { startProgress } from "../display/formats/progress.ts";
import { type Exportable, exportable } from "../display/formats/show_as.ts";
import { describeComponents } from "../display/views/describe_components.ts";
import { evaluateModel } from "../formula/design/evaluate_model.ts";
import type { Grouping, ModelFrame } from "../formula/design/model_frame.ts";
import type { Cells, Components, VarianceComponent } from "../inference/variance_components.ts";
import { DRAWS, leaveOutComponents } from "../inference/variance_components.ts";
import { checkFreedom, netOutcome } from "../models/least_squares.ts";
import { dot, indices, sum } from "../numeric/vectors.ts";
import { connectedRank, connectedSets } from "../projection/effects/redundant_levels.ts";
import { coefficientsByEffect } from "../projection/least_squares/fitted_effects.ts";
import type { Solution } from "../projection/least_squares/solution.ts";
import { project } from "../projection/projection.ts";
import { type ConnectedSample, leaveOneOutConnected } from "../projection/sample/connected.ts";
import { levelSizes, refines } from "../projection/sample/partition.ts";
import { activeEffects, arrangeSample, type Sample } from "../projection/sample/sample.ts";
import { inLabelOrder, inValueOrder, rowsByValue } from "../projection/sample/value_order.ts";
import { collinearNotes, type Request } from "./estimation/findings.ts";

/** How much of an outcome's variance lies in each of two effects. It shows as a table. */
export interface VarianceComponents extends Exportable {
  /** The number of rows used. */
  readonly n: number;
  /** The number of levels used, of the first effect and of the second. */
  readonly levels: readonly [number, number];
  /** The input positions of the rows used, ascending. */
  readonly rows: number[];
  /** The variance of the first effect. */
  readonly first: VarianceComponent;
  /** The variance of the second effect. */
  readonly second: VarianceComponent;
  /** The covariance of the two. */
  readonly covariance: VarianceComponent;
  /** The correlation of the two. */
  readonly correlation: VarianceComponent;
  /** What was dropped, approximated or left undefined. */
  readonly notes: readonly Note[];
}

type LeftOut = "row" | "pair" | "level";

function refusal(code: string, message: string): LeaveoutError {
  return new LeaveoutError(code, `varianceComponents ${message}`);
}

/** All the effects, with the two that are named first. */
function namedFirst({ effects }: ModelFrame, names: readonly string[]): Grouping[] {
  const known = namesOf(effects);
  if (known.length < 2 || names.includes(undefined!) || names[0] === names[1]) {
    throw badArgument(
      "varianceComponents takes two effects that the model absorbs, as in " +
        'lm(data, "wage ~ 1 | worker + firm").varianceComponents("worker", "firm").',
    );
  }
  const two = names.map((name) => {
    const effect = effects[known.indexOf(name)];
    if (effect?.slopes.length === 0) return effect;
    if (effect) {
      throw refusal("needs-plain-effects", `takes no slopes on "${name}". Absorb it without them.`);
    }
    const mend = suggestion(String(name), known);
    throw badArgument(`The model absorbs no effect ${shown(name)}. ${mend}`);
  });
  return [...two, ...effects.filter((effect) => !two.includes(effect))];
}

/** What the clusters are, by their rows and whatever their name. */
function leftOutBy({ clusters, rows }: ModelFrame, [a, b]: readonly Grouping[]): LeftOut {
  if (clusters.length === 0) return "row";
  const [cluster] = clusters;
  if (clusters.length === 1 && refines(cluster, a, rows)) {
    if (refines(a, cluster, rows)) return "level";
    const isWhole = (row: number, i: number, sorted: Int32Array): boolean =>
      [a, b].some(({ codes }) => codes[row] !== codes[sorted[i - 1]]) ||
      cluster.codes[row] === cluster.codes[sorted[i - 1]];
    if (refines(cluster, b, rows) && inValueOrder(rows, [a, b]).every(isWhole)) return "pair";
  }
  throw refusal(
    "needs-other-clusters",
    `cannot cluster by ${clusters.map(({ name }) => `"${name}"`).join(" and ")}. Cluster by the ` +
      `effect that is named first, "${a.name}", by the pairs "${a.name}^${b.name}", or not at all.`,
  );
}

/** Refuses a further effect that can trade a constant with only some levels of one of the two. */
function checkIdentified({ effects }: Sample, named: readonly Grouping[]): void {
  effects.forEach((other, e) => {
    if (e < 2 || other.redundant) return;
    const split = [0, 1].find((own) => new Set(connectedSets(other, effects[own])[0]).size > 1);
    if (split === undefined) return;
    const { name } = named[e];
    throw refusal(
      "unidentified-effects",
      `cannot tell "${named[split].name}" from "${name}", as their levels fall into separate ` +
        `connected sets. Absorb something coarser than "${name}", or leave it out.`,
    );
  });
}

/**
 * The outcome less its mean and all but the two effects, by row or by pair. Nothing that leaves out
 * whole pairs depends on how it varies inside them.
 */
function cellsOf(sample: Sample, { levels, residuals }: Solution, byPair: boolean): Cells {
  const [alpha, psi] = coefficientsByEffect(sample, levels), [a, b] = sample.effects;
  const firsts: number[] = [], weights: number[] = [], totals: number[] = [];
  const mean = (dot(alpha, a.weights) + dot(psi, b.weights)) / sum(a.weights);
  residuals.forEach((residual, i) => {
    if (!byPair || a.codes[i] !== a.codes[i - 1] || b.codes[i] !== b.codes[i - 1]) firsts.push(i);
    const root = sample.rootWeights?.[i] ?? 1, cell = firsts.length - 1;
    const value = alpha[a.codes[i]] + psi[b.codes[i]] - mean + residual / root;
    weights[cell] = (weights[cell] ?? 0) + root * root;
    totals[cell] = (totals[cell] ?? 0) + root * root * value;
  });
  return {
    effects: [a, b].map(({ codes, weights }) => ({
      codes: Int32Array.from(firsts, (i) => codes[i]),
      count: weights.length,
    })),
    weights: Float64Array.from(weights),
    outcome: Float64Array.from(totals, (total, cell) => total / weights[cell]),
  };
}

/** The levels of the first effect that meet several of the second, and how many meet the median one. */
function moversOf({ effects: [a, b] }: Cells): { movers: number; medianMovers: number } {
  const pairs = indices(a.codes.length)
    .filter((i) => a.codes[i] !== a.codes[i - 1] || b.codes[i] !== b.codes[i - 1]);
  const met = levelSizes(a, pairs), moves = pairs.filter((i) => met[a.codes[i]] > 1);
  const movers = met.filter((count) => count > 1).length;
  return { movers, medianMovers: levelSizes(b, moves).sort()[b.count >> 1] };
}

function lossNotes({ lost }: ConnectedSample, [a]: readonly string[]): Note[] {
  const { singletons, disconnected, cutRows, cutLevels } = lost;
  const losses = [
    singletons && counted(singletons, "singleton row"),
    disconnected && `${counted(disconnected, "row")} outside the largest connected set`,
    cutRows && `${counted(cutRows, "row")} in ${counted(cutLevels, "level")} of "${a}" whose ` +
      "removal would disconnect the sample",
  ].filter(Boolean);
  if (losses.length === 0) return [];
  return [{ code: "leave-out-sample", message: `Dropped ${losses.join("; ")}.` }];
}

function* estimateNotes(found: Components, [a, b]: string[], seed: number): Generator<Note> {
  const { first, second, correlation } = found;
  const fewMovers = "Use more periods, or pool the smallest levels, so that each has more movers.";
  if (Number.isNaN(first.estimate)) {
    yield advisedNote(
      "undefined-component",
      `The leave-out variance of "${a}" is undefined, and so is the correlation, as some of its ` +
        "levels lie in one cluster.",
      `For both, cluster by "${a}^${b}" and keep only the movers, or leave out .cluster() if ` +
        "the errors are independent.",
    );
  }
  for (const [name, { estimate }] of [[a, first], [b, second]] as const) {
    if (!(estimate < 0)) continue;
    const caveat = `The leave-out variance of "${name}" is negative, so there is no correlation. ` +
      "The true variance is too small to tell from the noise.";
    yield advisedNote("negative-component", caveat, fewMovers);
  }
  if (Math.abs(correlation.estimate) > 1) {
    const caveat = "The leave-out correlation lies outside −1 to 1, as its parts are noisy.";
    yield advisedNote("noisy-correlation", caveat, fewMovers);
  }
  if (second.simulationError !== undefined) {
    const message = `"${b}" has too many levels for an exact sum, so the leave-out estimates are ` +
      `approximate: the mean of ${DRAWS} random draws, with seed ${seed}.`;
    yield { code: "approximate-components", message };
  }
}

export function* findComponents(
  request: Request,
  names: string[],
  seed: number,
): Steps<VarianceComponents> {
  const { family, iv, weights } = request.specification;
  if (family !== "gaussian" || iv !== undefined) {
    throw refusal("needs-least-squares", "is for least squares. Use lm, with no instruments.");
  }
  const frame = evaluateModel(request);
  const effects = namedFirst(frame, names), leftOut = leftOutBy(frame, effects);

  const labelled = effects.map((effect) => inLabelOrder(effect, frame.rows));
  const connected = leaveOneOutConnected(frame.rows, labelled), { rows } = connected;
  const { codes } = effects[1], losses = lossNotes(connected, names);
  if (rows.every((row) => codes[row] === codes[rows[0]])) {
    throw new LeaveoutError(
      "no-movers",
      `No two levels of "${names[1]}" stay connected when each level of "${names[0]}" is left ` +
        "out. Name the effect that moves first, such as workers before firms, or use more periods." +
        losses.map(({ message }) => ` ${message}`).join(""),
    );
  }
  const design = frame.design(rows);
  const order = rowsByValue(rows, labelled, frame.effects, frame.weights, design);
  const sample = arrangeSample(order, effects, [], frame.weights);
  checkIdentified(sample, effects);
  const [projection, [solution]] = project(sample, design.columns, false, [netOutcome(design)]);
  const { kept } = projection.factorization;
  checkFreedom(rows.length, kept.length + connectedRank(activeEffects(sample)));

  const cells = cellsOf(sample, solution, leftOut !== "row");
  const found = yield* leaveOutComponents(cells, leftOut === "level", seed, startProgress);
  const collinear = collinearNotes(design.columns, kept, { entangled: [], aggregates: [] }, true);
  const result = {
    n: rows.length,
    levels: [cells.effects[0].count, cells.effects[1].count] as const,
    rows: Array.from(rows),
    ...found,
    notes: [...frame.notes, ...losses, ...collinear, ...estimateNotes(found, names, seed)],
  };
  const setting = {
    outcome: design.outcome.name + (design.offset ? ` less ${design.offset.name}` : ""),
    outcomeVariance: solution.outcome.totalSquares / sum(cells.weights),
    names,
    ...moversOf(cells),
    cluster: frame.clusters[0]?.name,
    weights,
  };
  return exportable(result, () => describeComponents(result, setting));
}
