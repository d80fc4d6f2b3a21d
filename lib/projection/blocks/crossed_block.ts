/** D̃_g Γ D̃_g′, the crossed effects' part of a small cluster's H_gg. Its upper triangle is right. */

import { Dense } from "../../numeric/matrix/dense.ts";
import { addUpperProduct, deflate } from "../../numeric/matrix/products.ts";
import type { Tally } from "../../numeric/matrix/tally.ts";
import { heap } from "../../numeric/memory/workspace.ts";
import type { Crossed } from "../effects/crossed.ts";
import { localWithin, removeLocal, type Within } from "../effects/within.ts";
import type { Hat } from "../hat/hat.ts";

/** D_g Γ D_g′. */
function untransformed(crossed: Crossed, start: number, size: number): Dense {
  const { dummies: { codes, entries, count }, inverse, diagonal } = crossed;
  const block = Dense.empty(size, size), values = heap, { at } = block;
  for (let pair = 0; pair < codes.length ** 2; pair++) {
    const e = pair % codes.length, f = Math.floor(pair / codes.length);
    const left = codes[e], right = codes[f], a = entries[e], b = entries[f];
    for (let i = 0; i < size; i++) {
      const level = left[start + i], row = level * count, own = a ? a[start + i] : 1;
      for (let j = i; j < size; j++) {
        const other = right[start + j];
        let entry = diagonal ? (other === level ? inverse[level] : 0) : inverse[row + other];
        entry *= b ? own * b[start + j] : own;
        if (pair > 0) entry += values[at + i * size + j];
        values[at + i * size + j] = values[at + j * size + i] = entry;
      }
    }
  }
  return block;
}

/** Removes one nested effect from both sides of a symmetric block. */
function removeLevels(block: Dense, { leading }: Within, start: number, constant: Dense): void {
  const { codes, slopeColumns } = leading, starts = leading.starts!;
  for (let level = codes[start]; level <= codes[start + block.rows - 1]; level++) {
    const first = starts[level], size = starts[level + 1] - first;
    deflate(block, constant.columnRange(first - start, size), first - start);
    for (let j = 0; j < slopeColumns.length; j++) {
      const slope = slopeColumns[j].subarray(first, first + size);
      if (slope.some(Boolean)) deflate(block, Dense.from(slope, 1, size), first - start);
    }
  }
}

/**
 * The usual panel, where there is one crossed effect, and the cluster is one nested level with root
 * weights u. That turns the block K into K − um′ − mu′, and Ku is summed as K is gathered.
 */
function doublyCentered(crossed: Crossed, start: number, u: Dense, weight: number): Dense {
  const { dummies: { codes: [codes], count, rootWeights }, inverse } = crossed;
  const size = u.columns, block = Dense.empty(size, size), umu = Dense.zeros(3, size);
  const values = heap, m = umu.index(1, 0), roots = u.at;
  let along = 0;
  for (let i = 0; i < size; i++) {
    const row = codes[start + i] * count, own = values[roots + i], to = block.index(i, 0);
    let sum = values[m + i] + own * (values[to + i] = own * own * inverse[row + codes[start + i]]);
    // `| 0` spares each index a check for overflow.
    for (let j = i + 1; j < size; j++) {
      const other = rootWeights ? values[roots + j | 0] : 1;
      const entry = values[to + j | 0] = own * other * inverse[row + codes[start + j | 0] | 0];
      sum += entry * other;
      values[m + j | 0] += entry * own;
    }
    along += own * (values[m + i] = sum / weight);
  }
  for (let i = 0; i < size; i++) {
    const own = values[m + i - size] = values[m + i + size] = values[roots + i];
    values[m + i] -= own * along / (2 * weight);
  }
  return addUpperProduct(block, umu.rowRange(0, 2).transposed, umu.rowRange(1), -1);
}

/** `constant` is a row with the cluster's root weights, and `tally` is spare room. */
export function crossedBlock(hat: Hat, cluster: number, constant: Dense, tally: Tally): Dense {
  const { crossed, within } = hat, start = hat.starts[cluster], size = constant.columns;
  if (crossed.levels === 0) return Dense.zeros(size, size);
  if (within === undefined) return untransformed(crossed, start, size);
  const { codes, slopeColumns, weights } = within.leading, isAlone = within.inner.count === 0;
  const isOneLevel = codes[start] === codes[start + size - 1] && slopeColumns.length === 0;
  if (isAlone && isOneLevel && crossed.dummies.codes.length === 1) {
    return doublyCentered(crossed, start, constant, weights[codes[start]]);
  }
  const block = untransformed(crossed, start, size);
  if (isAlone) removeLevels(block, within, start, constant);
  else {
    const local = localWithin(within, cluster, tally);
    for (let side = 0; side < 2; side++) {
      for (let i = 0; i < size; i++) removeLocal(block.row(i), local);
      block.assign(block.transposed.copy());
    }
  }
  return block;
}
