/**
 * The crossed effects' part of the hat matrix: D̃ΓD̃′, where D̃ is D after the within
 * transformation.
 */

import { squareRoot } from "../../numeric/cholesky.ts";
import type { Columns } from "../../numeric/columns.ts";
import { Dense } from "../../numeric/dense.ts";
import { Tally } from "../../numeric/sparse.ts";
import { scale } from "../../numeric/vectors.ts";
import { sharedCopy, sharedFloats, withWorkspace } from "../../numeric/workspace.ts";
import { type Absorber, directAbsorber } from "./absorber.ts";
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
import { MOST_EXPANDED_LEVELS, MOST_INVERTED_LEVELS } from "./limits.ts";
import { invertLevels, pivotFloors } from "./redundant_levels.ts";
import { localWithin, type Within, withinProducts } from "./within.ts";

/** Γ = (D̃′D̃)⁻. */
export interface LevelInverse {
  readonly levels: number;
  /** Row after row; only the diagonal where there is one effect and nothing nested. */
  readonly inverse: Float64Array;
  readonly diagonal: boolean;
}

export interface Crossed extends LevelInverse {
  readonly dummies: Dummies;
  /** Small effects beside a large one, which is then the only one in `dummies`. */
  readonly expanded?: Expanded;
  readonly rank: number;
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

/** Up to this many levels in all, one dense inverse is the quickest. */
const FEW_LEVELS = 300;

function expands(crossed: readonly Effect[], anyNested: boolean): boolean {
  return !anyNested && levelCount(crossed.slice(1)) <= MOST_EXPANDED_LEVELS &&
    (crossed.length === 1 || levelCount(crossed) > FEW_LEVELS);
}

/** Whether Γ can be had for these effects, which come largest first. */
export function canInvert(crossed: readonly Effect[], anyNested: boolean): boolean {
  return expands(crossed, anyNested) || levelCount(crossed) <= MOST_INVERTED_LEVELS;
}

function expand({ leading, rest, direct }: Absorber): Expanded | undefined {
  if (direct === undefined) return undefined;
  const multiples = withWorkspace(() =>
    squareRoot(Dense.from(direct.inverse, rest.count, rest.count)).toRows()
  )
    .filter((row, j) => row[j] !== 0);
  const column = new Float64Array(leading.codes.length);
  const means = multiples.map((row) => {
    const found = sharedFloats(levelCount([leading]));
    subtractDummies(column.fill(0), rest, row);
    sweep(column, leading, rest.rootWeights, found);
    return scale(found, -1);
  });
  return { dummies: rest, multiples: multiples.map(sharedCopy), means };
}

/** The upper triangle of D̃′D̃. */
function normalEquations(dummies: Dummies, within: Within | undefined): Float64Array {
  const size = dummies.count, matrix = sharedFloats(size ** 2);
  if (within === undefined || within.inner.count === 0) {
    addSweptProducts(matrix, dummies, within?.leading);
    return matrix;
  }
  const { starts } = within, tally = new Tally(Math.max(size, within.inner.count));
  for (let g = 0; g + 1 < starts.length; g++) {
    withWorkspace(() => {
      const local = localDummies(dummies, starts[g], starts[g + 1], tally);
      const products = withinProducts(local, localWithin(within, g, tally));
      local.levels.forEach((row, i) =>
        local.levels.forEach((column, j) => matrix[row * size + column] += products.get(i, j))
      );
    });
  }
  return matrix;
}

/** The effects come largest first. `absorber` may have the inverse already. */
export function newCrossed(
  crossed: readonly SlopedEffect[],
  nested: readonly Effect[],
  within: Within | undefined,
  rootWeights: RootWeights,
  absorber: Absorber | undefined,
): Crossed {
  if (absorber?.direct && nested.length === 1 && absorber.leading === nested[0]) {
    const dummies = absorber.rest;
    return { dummies, levels: dummies.count, ...absorber.direct, diagonal: false };
  }
  if (crossed.length > 0 && expands(crossed, nested.length > 0)) {
    const inverse = sharedCopy(levelWeights([crossed[0]]).map((weight) => 1 / weight));
    const expanded = expand(absorber?.direct ? absorber : directAbsorber(crossed, rootWeights));
    const rank = ownRank(crossed[0]) + (expanded?.multiples.length ?? 0);
    const dummies = dummiesOf([crossed[0]], rootWeights);
    return { dummies, levels: dummies.count, inverse, diagonal: true, expanded, rank };
  }
  const dummies = dummiesOf(crossed, rootWeights), inverse = normalEquations(dummies, within);
  const rank = invertLevels(inverse, pivotFloors(nested, crossed), [...nested, ...crossed]);
  return { dummies, levels: dummies.count, inverse, diagonal: false, rank };
}

/** The rows and columns of Γ for some levels. */
export function inverseBlock(
  { inverse, diagonal, levels: count }: LevelInverse,
  levels: Int32Array,
): Dense {
  const block = Dense.zeros(levels.length, levels.length);
  for (let i = 0; i < levels.length; i++) {
    if (diagonal) block.set(i, i, inverse[levels[i]]);
    else {
      const row = levels[i] * count;
      for (let j = 0; j < levels.length; j++) block.set(i, j, inverse[row + levels[j]]);
    }
  }
  return block;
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
