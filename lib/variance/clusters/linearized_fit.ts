/** What a model gives the variances, and the refusals of what it cannot give. */

import { LeaveoutError } from "../../common/messages.ts";
import type { Columns } from "../../numeric/vectors.ts";
import type { Plan } from "../../plan.ts";
import { needsInverse } from "../../projection/leave_out/hat.ts";
import type { BlockSource, RowBatch } from "../../projection/leave_out/source.ts";

/** The clusters of either kind, or the cells where the two kinds meet. */
export type Way = "first" | "second" | "cells";

/**
 * All that a variance knows of a model: each estimate is z′y, where z = Qc for a contrast c, and the
 * residuals û are orthogonal to the design. Rows are already multiplied by their root weights.
 */
export interface LinearizedFit {
  readonly n: number;
  /** G: n with no clusters, and the smaller count with two ways. */
  readonly clusters: number;
  readonly clustering: "none" | "one-way" | "two-way";
  /** p: the rank of the columns and the crossed effects. */
  readonly parameters: number;
  readonly nestedRank: number;
  /** What slopes in the nested effects add to the parameters that CR1 counts. */
  nestedSlopes?(): number;
  /** n less the rank of everything. */
  readonly residualFreedom: number;
  /** Whether there is an intercept or an absorbed effect. */
  readonly hasConstant: boolean;
  /** û′û. */
  readonly residualSquares: number;
  /** y′y, which says how much of û could be rounding. */
  readonly outcomeSquares: number;
  /** The weighted mean that the blocks' y has lost, or zero where a nested effect removes it. */
  readonly outcomeMean: number;
  /** Names the model, as in "two-stage least squares", unless it is least squares. */
  readonly method?: string;
  /** Set for a model that gives `scoreSquares` and no design, and so has CR1 alone. */
  readonly hasOnlyScores?: true;
  /** The routes of a fit in memory. With two ways, each has its own plan in its blocks. */
  readonly plan?: Plan;
  /** The clusters' blocks. With two ways, those of the one named, if they are within reach. */
  blocks(way?: Way): BlockSource | undefined;
  /** Σ (z_g′û_g)(z_g′û_g)′, row after row, where that can be had without the blocks. */
  scoreSquares?(contrasts: Columns, way: Way): Float64Array;
  /** Refused where the model gives no times, or no places. */
  kernel?(name: KernelName): Kernel;
}

export type KernelName = "NW" | "DK" | "Conley";

/** The weights of pairs of rows whose errors may be correlated, and what the sum's test needs. */
export interface Kernel {
  /** Each row's site, from 0 to `count`: a period, a unit's period or a place. */
  readonly sites: Int32Array;
  readonly count: number;
  /** A list that has every site after `a` with any weight beside it. */
  later(a: number): number[];
  /** For a site in that list. Within one site, the weight is 1. */
  weight(a: number, b: number): number;
  /** The small-sample factor. */
  readonly factor: number;
  readonly freedom: number;
}

export function residualVariance({ residualSquares, residualFreedom }: LinearizedFit): number {
  return residualSquares / residualFreedom;
}

/** A sum of squares below this share of the outcome's may be the outcome's own rounding. */
export const OUTCOME_ROUNDING = 1e-28;

export function isPerfectFit({ residualSquares, outcomeSquares }: LinearizedFit): boolean {
  return residualSquares <= OUTCOME_ROUNDING * outcomeSquares;
}

/** The require functions refuse on behalf of `what`, which begins a sentence. */
export function requireOneWay({ clustering }: LinearizedFit, what: string): void {
  if (clustering !== "two-way") return;
  throw new LeaveoutError(
    "needs-one-way",
    `${what} needs one-way clusters. Two-way clusters have CR0, CR1 and, in memory, the calibrated ` +
      "test: use one of those, or give .cluster() one column.",
  );
}

export function requireLeastSquares({ method, hasOnlyScores }: LinearizedFit, what: string): void {
  if (method === undefined) return;
  throw new LeaveoutError(
    "needs-least-squares",
    `${what} has no theory under ${method}. ` +
      (hasOnlyScores
        ? "Its one variance is CR1."
        : "The calibrated test, CR0 to CR3 and the jackknife work there."),
  );
}

export function rowsNeeded(what: string): LeaveoutError {
  return new LeaveoutError(
    "needs-rows",
    `${what} needs the rows in memory, and this fit's stay in their engine. Every estimator but ` +
      "HRK, NW, DK and Conley works there. For the rest, read the data or a sample of it with " +
      "readData.",
  );
}

/** The rows, with the whole hat matrix. */
export function requireRows(fit: LinearizedFit, what: string): RowBatch {
  requireOneWay(fit, what);
  const { memory, plan } = fit.blocks()!;
  if (memory === undefined) throw rowsNeeded(what);
  if (plan.inverse === "none") throw needsInverse(what);
  return memory.batch();
}
