/**
 * The crossed effects' part of the hat matrix: D̃ΓD̃′, where D̃ is D after the within
 * transformation.
 */

import { type BlockDiagonal, blockDiagonal, submatrix } from "../../numeric/block_diagonal.ts";
import { squareRoot } from "../../numeric/cholesky.ts";
import type { Columns } from "../../numeric/columns.ts";
import type { Dense } from "../../numeric/dense.ts";
import { Tally } from "../../numeric/sparse.ts";
import { scale } from "../../numeric/vectors.ts";
import { forEachChunk, sharedCopy, sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import type { Absorber } from "./absorber.ts";
import {
  addSweptProducts,
  type Dummies,
  dummiesOf,
  levelCount,
  levelWeights,
  localDummies,
  subtractDummies,
} from "./dummies.ts";
import { type Effect, ownRank, type RootWeights, type SlopedEffect, sweep } from "./effect.ts";
import { columnSets, invertSets, type LevelInverse } from "./redundant_levels.ts";
import { localWithin, type Within, withinProducts } from "./within.ts";

/** `inverse` is Γ = (D̃′D̃)⁻. */
export interface Crossed extends LevelInverse {
  readonly dummies: Dummies;
  /** Small effects beside a large one, which is then the only one in `dummies`. */
  readonly expanded?: Expanded;
}

/**
 * Orthonormal columns for what small effects add to a large one. Column j is their dummies times
 * multiples[j], less the large effect's dummies times means[j], and is made a few rows at a time.
 */
interface Expanded {
  readonly dummies: Dummies;
  readonly multiples: Columns;
  readonly means: Columns;
}

export function noCrossedEffects(rootWeights?: RootWeights): Crossed {
  return { dummies: dummiesOf([], rootWeights), inverse: blockDiagonal(new Int32Array()), rank: 0 };
}

/** For effects with none nested, given an absorber that inverts the small ones. */
export function expandedCrossed({ effects: [leading], rest, direct }: Absorber): Crossed {
  const all = new Int32Array(rest.count).map((_, level) => level);
  const multiples = withWorkspace(() => squareRoot(submatrix(direct!.inverse, all)).toRows())
    .filter((row, j) => row[j] !== 0).map(sharedCopy);
  const column = new Float64Array(multiples.length > 0 ? leading.codes.length : 0);
  const means = multiples.map((row) => {
    const found = sharedFloats(levelCount([leading]));
    subtractDummies(column.fill(0), rest, row);
    sweep(column, leading, rest.rootWeights, found);
    return scale(found, -1);
  });
  const weights = levelWeights([leading]);
  const inverse = blockDiagonal(new Int32Array(weights.length).map((_, level) => level));
  inverse.values.set(weights.map((weight) => 1 / weight));
  return {
    dummies: dummiesOf([leading], rest.rootWeights),
    inverse,
    rank: ownRank(leading) + multiples.length,
    expanded: { dummies: rest, multiples, means },
  };
}

/** Adds the upper triangle of D̃′D̃, where there are several nested effects. */
function addWithinProducts(matrix: BlockDiagonal, dummies: Dummies, within: Within): void {
  const { starts } = within, tally = new Tally(Math.max(dummies.count, within.inner.count));
  const { values, offsets, sets, places } = matrix;
  forEachChunk(0, starts.length - 1, 1, (g) => {
    const local = localDummies(dummies, starts[g], starts[g + 1], tally);
    const products = withinProducts(local, localWithin(within, g, tally));
    local.levels.forEach((row, i) =>
      local.levels.forEach((column, j) => {
        if (sets[row] === sets[column]) values[offsets[row] + places[column]] += products.get(i, j);
      })
    );
  });
}

/** The effects come largest first. `absorber` may have the inverse already. */
export function storedCrossed(
  crossed: readonly SlopedEffect[],
  nested: readonly Effect[],
  within: Within | undefined,
  rootWeights: RootWeights,
  absorber: Absorber | undefined,
): Crossed {
  if (absorber?.direct && nested.length === 1 && absorber.leading === nested[0]) {
    return { dummies: absorber.rest, ...absorber.direct };
  }
  const dummies = dummiesOf(crossed, rootWeights);
  const matrix = blockDiagonal(columnSets(crossed, [...nested, ...crossed]));
  if (within && within.inner.count > 0) addWithinProducts(matrix, dummies, within);
  else addSweptProducts(matrix, dummies, within?.leading);
  return { dummies, ...invertSets(matrix, nested, crossed) };
}

/** out += sign·D·values, for the rows from `start`. */
function addRows(
  out: Float64Array,
  { codes, entries }: Dummies,
  values: Float64Array,
  sign: number,
  start: number,
): void {
  for (let e = 0; e < codes.length; e++) {
    const columns = codes[e], own = entries[e];
    for (let i = 0; i < out.length; i++) {
      out[i] += (own ? sign * own[start + i] : sign) * values[columns[start + i]];
    }
  }
}

/** Writes the expanded columns' entries from row `start`, one column in each row of `out`. */
export function writeExpanded({ expanded, dummies }: Crossed, start: number, out: Dense): void {
  expanded?.multiples.forEach((multiples, j) => {
    const column = out.row(j).fill(0);
    addRows(column, dummies, expanded.means[j], -1, start);
    addRows(column, expanded.dummies, multiples, 1, start);
  });
}
