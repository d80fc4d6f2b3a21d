/**
 * The routes that a fit takes, chosen here alone and from the design's counts alone. Every route
 * gives the same numbers but for rounding, except random projections, folds and solves.
 */

export interface Plan {
  /**
   * How the effects beside the largest are solved for. Iteration is for two effects without slopes.
   * If a route proves slow, the next takes over.
   */
  readonly absorbing: "iteration" | "elimination" | "inverse";
  /** How Γ = (D̃′D̃)⁻ is held for the crossed effects: whole, as one effect and a few columns, or not. */
  readonly inverse: "stored" | "expanded" | "none";
  readonly leverage: "exact" | "random projections";
  /** What gives M_gg⁺: each row's leverage, each cluster's block, or refits without folds of clusters. */
  readonly leavingOut: "leverage" | "blocks" | "folds";
  /** The form of every block, or of each by its size. */
  readonly blocks: BlockForm | "by size";
  /** How a vector for each cluster is held: as one whole column, or as its products with the design. */
  readonly vectors: "columns" | "products";
  /** What gives the traces of the G × G matrices behind degrees of freedom. */
  readonly traces: "whole" | "loadings" | "running sums" | "solves";
  /** What may stand in for a trace, to 1%, where there are sure to be over 1,000 degrees of freedom. */
  readonly traceShortcuts: "none" | "bounds" | "bounds or probes";
  /** What gives the calibrated test's determinant. */
  readonly determinant: "eigenvalues" | "deflation" | "interpolation" | "leading eigenvalues";
  /** Up to this many clusters, a fold is one cluster and "solves" give whole matrices: both exact. */
  readonly mostExactFolds: number;
  /** Past that, the folds that light clusters share. Up to as many heavy ones have their own. */
  readonly sharedFolds: number;
}

export type BlockForm = "rows" | "products" | "iteration";

/** A level counts once for its effect, and once for each slope. */
interface EffectCounts {
  /** The levels of each crossed effect, largest first. */
  readonly crossed: readonly number[];
  readonly isAnyNested: boolean;
  /** In each connected set: the crossed levels, and all the levels beside the largest effect's. */
  readonly crossedSets: readonly number[];
  readonly solvedSets: readonly number[];
  /** The numbers in the inverses that remove several nested effects. */
  readonly withinEntries: number;
  readonly largestCluster: number;
  /** The largest effect's levels, where there are just two effects and neither has slopes. */
  readonly plainLevels?: number;
}

interface DesignCounts {
  readonly rows: number;
  readonly clusters: number;
  readonly columns: number;
  readonly effects?: EffectCounts;
  /** Whether the rows stay in an engine. */
  readonly isStreamed?: boolean;
}

/** The side of the greatest inverse that is stored: 288 MB, and a few seconds. */
export const MOST_INVERTED_LEVELS = 6_000;
/** Up to this many clusters, a G × G matrix may be formed. */
export const MOST_PAIRED_CLUSTERS = 1_000;
/** Up to this many levels, an inverse costs next to nothing. */
export const FEW_LEVELS = 200;
/** Up to this many clusters × columns, their products cost little to keep, or to sum in pairs. */
const FEW_PRODUCTS = 2 ** 17;
/** The most numbers in one pass's running sums. */
export const MOST_RUNNING = 2 ** 22;

const NO_EFFECTS: EffectCounts = {
  crossed: [],
  isAnyNested: false,
  crossedSets: [],
  solvedSets: [],
  withinEntries: 0,
  largestCluster: 0,
};

let forced: Partial<Plan> = {};

/** For tests: the plans made during `work` take these routes, and whatever follows from them. */
export function withRoutes<T>(routes: Partial<Plan>, work: () => T): T {
  forced = routes;
  try {
    return work();
  } finally {
    forced = {};
  }
}

function powerSum(sizes: readonly number[], power: number): number {
  return sizes.reduce((total, size) => total + size ** power, 0);
}

/** Whether there is room to invert connected sets of these sizes. */
export function canInvert(sets: readonly number[]): boolean {
  return powerSum(sets, 2) <= MOST_INVERTED_LEVELS ** 2;
}

export function canRemoveNested(withinEntries: number, rows: number): boolean {
  return withinEntries <= MOST_INVERTED_LEVELS ** 2 + 16 * rows;
}

/** Effects are absorbed before the rank of the columns is known, so this part can be had alone. */
export function absorbingRoute(
  solvedSets: readonly number[],
  rows: number,
  plainLevels: number = Infinity,
): Plan["absorbing"] {
  if (forced.absorbing) return forced.absorbing;
  if (powerSum(solvedSets, 3) <= FEW_LEVELS ** 3 + 100 * rows && canInvert(solvedSets)) {
    return "inverse";
  }
  // Large levels leave little to eliminate, and usually connect the others well.
  return rows > 8 * plainLevels ? "iteration" : "elimination";
}

function inverseRoute(effects: EffectCounts, rows: number): Plan["inverse"] {
  const { crossed, isAnyNested, crossedSets, withinEntries, largestCluster } = effects;
  if (crossed.length === 0) return "stored";
  const all = powerSum(crossed, 1), isLopsided = !isAnyNested && all - crossed[0] <= FEW_LEVELS;
  if (isLopsided && (crossed.length === 1 || all > 1.5 * FEW_LEVELS)) return "expanded";
  // Many small sets have a small inverse, but a large cluster would touch too much of it.
  if (all > MOST_INVERTED_LEVELS && largestCluster > 500) return "none";
  return canInvert(crossedSets) && canRemoveNested(withinEntries, rows) ? "stored" : "none";
}

/** The sizes of the G × G matrices' factors, which the later routes follow from. */
interface Sizes extends DesignCounts {
  readonly levels: number;
  /** The columns and the crossed levels. */
  readonly rank: number;
  /** The multiplications that the crossed levels add to one exact trace. */
  readonly levelWork: number;
}

function hasFewProducts({ rows, clusters, rank }: Sizes): boolean {
  return clusters * rank <= Math.max(rows, FEW_PRODUCTS);
}

function tracesRoute(sizes: Sizes, plan: Pick<Plan, "inverse" | "leavingOut">): Plan["traces"] {
  const { rows, clusters, columns, levels, rank, levelWork, isStreamed } = sizes;
  const canHoldLoadings = clusters * rank <= 2 ** 24, hasBlocks = plan.leavingOut === "blocks";
  if (plan.inverse === "none" || plan.leavingOut === "folds") return "solves";
  // A trace through the loadings holds a matrix with a row and a column for each level.
  if (plan.inverse === "stored" && levels > MOST_INVERTED_LEVELS) {
    return canHoldLoadings && clusters <= MOST_PAIRED_CLUSTERS ? "whole" : "solves";
  }
  // Running sums spare an engine a record of each cluster, and a thin design its whole columns.
  const isThin = hasBlocks && clusters * rank ** 2 < 100 * rows;
  if (clusters * rank > 2 ** 19 && (isStreamed || isThin)) return "running sums";
  // Products have a loading for every cluster and level.
  const side = hasFewProducts(sizes) ? rank : columns;
  const isQuickerWhole = clusters ** 2 * rank <= clusters * side ** 2 + 8 * levelWork;
  if (canHoldLoadings && isQuickerWhole) return "whole";
  const areSumsSmall = clusters * rank <= FEW_PRODUCTS && columns * rank ** 2 <= MOST_RUNNING;
  return hasBlocks && areSumsSmall ? "running sums" : "loadings";
}

function shortcutsRoute({ rows, clusters, rank, levelWork }: Sizes): Plan["traceShortcuts"] {
  if (clusters <= 2000 || rows * rank + clusters * rank ** 2 <= 3e7) return "none";
  // The bounds are about as far apart as the mean leverage.
  return levelWork > 5e7 && rank / rows > 0.02 ? "bounds or probes" : "bounds";
}

function determinantRoute({ clusters, rank }: Sizes): Plan["determinant"] {
  if (clusters > MOST_PAIRED_CLUSTERS) {
    const isThin = clusters <= 2000 && clusters * rank ** 2 <= 1e7;
    return isThin ? "interpolation" : "leading eigenvalues";
  }
  // With few clusters to a column, tails are often long, and would take many determinants.
  if (clusters > 7 * rank) return clusters <= 100 ? "eigenvalues" : "interpolation";
  return clusters <= 350 ? "eigenvalues" : "deflation";
}

export function planFor(counts: DesignCounts): Plan {
  const { rows, clusters, columns, effects = NO_EFFECTS, isStreamed } = counts;
  const inverse = forced.inverse ?? inverseRoute(effects, rows);
  const levels = powerSum(effects.crossed, 1), rank = columns + levels;
  const cells = Math.min(rows * effects.crossed.length, clusters * levels);
  const sizes = { ...counts, levels, rank, levelWork: inverse === "stored" ? cells * levels : 0 };

  const isInvertible = inverse !== "none" || canInvert(effects.solvedSets);
  const leverage = forced.leverage ?? (isInvertible ? "exact" : "random projections");
  const isByRow = !isStreamed && rows === clusters && leverage === "exact";
  const byCluster = inverse === "none" ? "folds" : "blocks";
  const leavingOut = forced.leavingOut ?? (isByRow ? "leverage" : byCluster);
  const isShort = leavingOut === "blocks" && hasFewProducts(sizes);

  const hasFolds = leavingOut === "folds", mostExactFolds = forced.mostExactFolds ?? 128;
  const traces = forced.traces ?? tracesRoute(sizes, { inverse, leavingOut });
  const bySolves = clusters <= mostExactFolds ? "eigenvalues" : "leading eigenvalues";
  return {
    absorbing: absorbingRoute(effects.solvedSets, rows, effects.plainLevels),
    inverse,
    leverage,
    leavingOut,
    blocks: "by size",
    vectors: isStreamed || isShort ? "products" : "columns",
    traces,
    traceShortcuts: hasFolds ? "none" : shortcutsRoute(sizes),
    determinant: traces === "solves" ? bySolves : determinantRoute(sizes),
    mostExactFolds,
    sharedFolds: rows > 250_000 ? 32 : 64,
    ...forced,
  };
}

/** The cheapest form for a cluster of this many rows, given the columns and the levels it touches. */
export function blockForm(
  { blocks, inverse }: Pick<Plan, "blocks" | "inverse">,
  rows: number,
  columns: number,
  touchedLevels: () => number,
): BlockForm {
  if (blocks !== "by size") return blocks;
  if (rows <= Math.max(40, columns)) return "rows";
  // Iterating pays sooner where Γ is diagonal.
  const levels = touchedLevels(), most = inverse === "expanded" ? 160 : 500;
  if (levels > Math.max(columns, most)) return "iteration";
  return rows <= columns + levels ? "rows" : "products";
}
