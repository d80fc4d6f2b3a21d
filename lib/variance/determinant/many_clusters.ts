/**
 * log det(I + sK) with no G × G matrix. The few heavy clusters keep their own eigenvalues, and the
 * light ones count as equal eigenvalues with the same sum and sum of squares.
 */

import { squareRoot } from "../../numeric/cholesky.ts";
import { addProduct, Dense } from "../../numeric/dense.ts";
import { symmetricEigenvalues } from "../../numeric/eigen.ts";
import { dot, sum } from "../../numeric/vectors.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { forEachSpill, loadingsAt } from "../sums/pairs.ts";
import { byEigenvalues, type LogDeterminant, type ShiftMatrix } from "./shift_matrix.ts";

/** With these degrees of freedom, no cluster is heavy enough to move a p of 0.001 by 2%. */
const AMPLE = 500;
/** A cluster is heavy if it has more than this share of what the heavier ones leave. */
const HEAVY = 0.01;
const MOST_HEAVY = 200;

function heavyClusters(own: Float64Array, lengths: Float64Array): number[] {
  const least = lengths.toSorted().at(-MOST_HEAVY)!, longest: number[] = [];
  lengths.forEach((length, g) => length > least && longest.push(g));
  longest.sort((a, b) => lengths[b] - lengths[a]);
  let left = sum(own);
  const firstLight = longest.findIndex((g) => lengths[g] <= HEAVY * (left -= own[g]));
  return firstLight < 0 ? longest : longest.slice(0, firstLight);
}

/** Fills K among the heavy clusters, and gives C′C for the block C that joins them to the light. */
function fillHeavy(among: Dense, matrix: ShiftMatrix, heavy: readonly number[]): Dense {
  const { layout, w } = matrix.vector(), { own } = matrix.diagonals();
  const joining = Dense.zeros(heavy.length, heavy.length);
  forEachSpill(layout, w, loadingsAt(layout, w, heavy), (rows, first) => {
    heavy.forEach((g, i) => {
      if (g < first || g >= first + rows.rows) return;
      among.row(i).set(rows.row(g - first));
      among.set(i, i, own[g]);
      rows.row(g - first).fill(0);
    });
    addProduct(joining, rows.transposed, rows);
  });
  return joining;
}

export function byHeavyClusters(matrix: ShiftMatrix): LogDeterminant {
  const { trace, squareTrace } = matrix, freedom = trace ** 2 / squareTrace;
  const equal = byEigenvalues([], freedom, trace / freedom);
  if (freedom >= AMPLE) return equal;
  const { own, lengths } = matrix.diagonals(),
    heavy = heavyClusters(own, lengths),
    size = heavy.length;
  if (size === 0) return equal;
  const [lightOwn, lightLengths] = [own.slice(), lengths.slice()];
  for (const g of heavy) lightOwn[g] = lightLengths[g] = 0;

  return withWorkspace(() => {
    const among = Dense.empty(size, size), joining = fillHeavy(among, matrix, heavy);
    const total = sum(lightOwn), joined = sum(heavy.map((_, i) => joining.get(i, i)));
    // The difference cancels where the light clusters hardly count, and then its bounds decide.
    const squares = Math.min(
      dot(lightLengths, lightLengths),
      Math.max(
        dot(lightOwn, lightOwn),
        squareTrace - dot(among.entries, among.entries) - 2 * joined,
      ),
    );
    if (!(total > 0 && squares > 0)) return byEigenvalues(symmetricEigenvalues(among));
    // The heavy clusters, and as many directions among the light ones, which C reaches.
    const both = Dense.zeros(2 * size, 2 * size).assign(among), each = squares / total;
    both.part(0, size, size, size).assign(squareRoot(joining).transposed);
    for (let i = size; i < 2 * size; i++) both.set(i, i, each);
    return byEigenvalues(symmetricEigenvalues(both), total / each - size, each);
  });
}
