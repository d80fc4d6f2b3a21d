/**
 * A partial Cholesky factor of sparse normal equations X′X. The columns that meet few others are
 * eliminated exactly, which takes care of chains, trees and all else that slows iteration down. The
 * rest, the core, is well connected, and `sparse_solve.ts` iterates on it.
 */

import type { Pattern } from "./sparse.ts";
import { lowerBound, rowsByCode } from "./vectors.ts";
import { sharedFloats, sharedIntegers } from "./workspace.ts";

/** A matrix with a few entries in each row: the e-th is entries[e][i], or 1, in column codes[e][i]. */
export interface SparseRows {
  readonly codes: readonly Int32Array[];
  readonly entries: readonly (Float64Array | undefined)[];
  readonly count: number;
}

/** An order for X's columns, and the factor's pattern above the diagonal in that order. */
export interface Elimination extends Pattern {
  readonly positions: Int32Array;
  /** How many columns come before the core. */
  readonly eliminated: number;
  readonly mostDegree: number;
}

/** A symmetric matrix on an elimination's pattern. */
export interface SparseMatrix {
  readonly diagonal: Float64Array;
  readonly upper: Float64Array;
}

/**
 * With S = diag(scales), S·X′X·S = (I + U)′·diag(I, C)·(I + U). The core's rows of U are those of
 * its own matrix, which is Gauss and Seidel's preconditioner, and C is what that leaves to solve.
 */
export interface SparseFactor {
  readonly elimination: Elimination;
  /** Zero for a column that those before it explain, whose coefficient stays zero. */
  readonly scales: Float64Array;
  readonly upper: Float64Array;
}

/** Hubs do not count in a column's degree, up to this many times it. */
const HUB_ALLOWANCE = 8;
/** Elimination stops when the factor has this many entries for each of X's. */
const MOST_FILL = 12;

/**
 * Which columns meet, as a list of cliques for each (George and Liu's quotient graph). X's rows are
 * the first cliques. Eliminating a column replaces all that hold it by one clique of its neighbours.
 */
class QuotientGraph {
  /** The columns in the order of elimination, and their neighbours then. */
  readonly order: number[] = [];
  readonly cliqueStarts: number[] = [0];
  members: Int32Array = new Int32Array(1024);
  /** Columns in so many rows, as years are, that they are taken to meet one another, and go last. */
  readonly isHub: Uint8Array;
  /** What `neighbours` found last. */
  readonly found: Int32Array;
  readonly #codes: readonly Int32Array[];
  readonly #rowStarts: Int32Array;
  readonly #rows: Int32Array;
  readonly #isRowGone: Uint8Array;
  readonly #isCliqueGone: Uint8Array;
  /** Each column's cliques, as a linked list through the places in `members`. */
  readonly #heads: Int32Array;
  #links: Int32Array = new Int32Array(1024);
  #owners: Int32Array = new Int32Array(1024);
  readonly #marks: Int32Array;
  #visit = 0;

  constructor({ codes, count }: SparseRows) {
    const n = codes[0].length, all = new Int32Array(n * codes.length);
    codes.forEach((own, e) => all.set(own, e * n));
    const { starts, order } = rowsByCode(all, count);
    for (let at = 0; at < order.length; at++) order[at] %= n;
    [this.#rowStarts, this.#rows] = [starts, order];
    this.isHub = new Uint8Array(count).map((_, j) =>
      Number(starts[j + 1] - starts[j] > 10 * Math.sqrt(n))
    );
    this.#codes = codes;
    this.#isRowGone = new Uint8Array(n);
    this.#isCliqueGone = new Uint8Array(count);
    this.#heads = new Int32Array(count).fill(-1);
    this.#marks = new Int32Array(count);
    this.found = new Int32Array(count);
  }

  /** Writes a column's neighbours to `found`, and counts them. */
  neighbours(column: number): number {
    const { found, members, cliqueStarts } = this, marks = this.#marks, rows = this.#rows;
    const isRowGone = this.#isRowGone, visit = marks[column] = ++this.#visit;
    const first = this.#rowStarts[column], end = this.#rowStarts[column + 1];
    let count = 0;
    for (const codes of this.#codes) {
      if (codes[rows[first]] === column) continue;
      for (let at = first; at < end; at++) {
        if (isRowGone[rows[at]]) continue;
        const other = codes[rows[at]];
        if (marks[other] !== visit) marks[found[count++] = other] = visit;
      }
    }
    for (let link = this.#heads[column]; link >= 0; link = this.#links[link]) {
      const clique = this.#owners[link];
      if (this.#isCliqueGone[clique]) continue;
      for (let at = cliqueStarts[clique], stop = cliqueStarts[clique + 1]; at < stop; at++) {
        if (marks[members[at]] !== visit) marks[found[count++] = members[at]] = visit;
      }
    }
    return count;
  }

  /** The column's neighbours must be the first `count` in `found`. */
  eliminate(column: number, count: number): void {
    for (let at = this.#rowStarts[column]; at < this.#rowStarts[column + 1]; at++) {
      this.#isRowGone[this.#rows[at]] = 1;
    }
    for (let link = this.#heads[column]; link >= 0; link = this.#links[link]) {
      this.#isCliqueGone[this.#owners[link]] = 1;
    }
    const clique = this.order.length, start = this.cliqueStarts[clique];
    this.members = withRoom(this.members, start + count);
    this.#links = withRoom(this.#links, start + count);
    this.#owners = withRoom(this.#owners, start + count);
    for (let i = 0, at = start; i < count; i++, at++) {
      const other = this.members[at] = this.found[i];
      this.#owners[at] = clique;
      this.#links[at] = this.#heads[other];
      this.#heads[other] = at;
    }
    this.order.push(column);
    this.cliqueStarts.push(start + count);
  }
}

function withRoom(values: Int32Array, length: number): Int32Array {
  if (length <= values.length) return values;
  const larger = new Int32Array(2 * length);
  larger.set(values);
  return larger;
}

/** Eliminates the columns of least degree first, while that is at most `mostDegree`. */
function eliminateThinColumns(graph: QuotientGraph, x: SparseRows, mostDegree: number): void {
  const { count, codes } = x, { found, isHub } = graph;
  const mostEntries = MOST_FILL * codes.length * codes[0].length;
  // Lower bounds, which spare most counts. Those of hubs and eliminated columns are out of reach.
  const degrees = new Float64Array(count).map((_, j) => isHub[j] ? Infinity : 0);
  const queue: number[] = [];
  for (let limit = 1; limit <= mostDegree; limit += Math.ceil(limit / 4)) {
    for (let column = 0; column < count; column++) {
      if (degrees[column] <= limit) queue.push(column);
      for (let next; (next = queue.pop()) !== undefined;) {
        if (degrees[next] > limit) continue;
        const all = graph.neighbours(next);
        let degree = all;
        for (let i = 0; i < all; i++) degree -= isHub[found[i]];
        degrees[next] = Math.max(degree, Math.ceil(all / HUB_ALLOWANCE));
        if (degrees[next] > limit) continue;
        if (graph.cliqueStarts[graph.order.length] > mostEntries) return;
        graph.eliminate(next, all);
        degrees[next] = Infinity;
        for (let i = 0; i < all; i++) {
          if (--degrees[found[i]] <= limit && found[i] <= column) queue.push(found[i]);
        }
      }
    }
  }
}

/** The minimum degree ordering, stopped at `mostDegree`. It reads no entry of X. */
export function orderByDegree(x: SparseRows, mostDegree: number): Elimination {
  const graph = new QuotientGraph(x), { count } = x;
  eliminateThinColumns(graph, x, mostDegree);
  const { order, cliqueStarts, found, isHub } = graph, eliminated = order.length;
  const positions = sharedIntegers(count).fill(-1), starts = sharedIntegers(count + 1);
  order.forEach((column, position) => positions[column] = position);
  // The core follows, with the hubs last.
  for (let j = 0; j < count; j++) if (positions[j] < 0 && !isHub[j]) order.push(j);
  for (let j = 0; j < count; j++) if (isHub[j]) order.push(j);
  order.forEach((column, position) => positions[column] = position);
  starts.set(cliqueStarts);
  let later = graph.members.slice(0, starts[eliminated]) as Int32Array;
  for (let position = eliminated; position < count; position++) {
    if (isHub[order[position]]) found.set(order.slice(position));
    const all = isHub[order[position]] ? count - position : graph.neighbours(order[position]);
    let end = starts[position];
    later = withRoom(later, end + all);
    for (let i = 0; i < all; i++) if (positions[found[i]] > position) later[end++] = found[i];
    starts[position + 1] = end;
  }
  const columns = sharedIntegers(starts[count]);
  for (let at = 0; at < columns.length; at++) columns[at] = positions[later[at]];
  for (let position = 0; position < count; position++) {
    columns.subarray(starts[position], starts[position + 1]).sort();
  }
  return { positions, eliminated, mostDegree, starts, columns, width: count };
}

/** Adds sign·X′X to a matrix. X may be some of the rows that the elimination was made for. */
export function addNormalEquations(
  { diagonal, upper }: SparseMatrix,
  { positions, starts, columns }: Elimination,
  { codes, entries }: SparseRows,
  sign: number,
): void {
  const count = codes[0].length;
  for (let e = 0; e < codes.length; e++) {
    for (let f = e; f < codes.length; f++) {
      const left = codes[e], right = codes[f], a = entries[e], b = entries[f];
      for (let i = 0; i < count; i++) {
        const entry = sign * (a ? a[i] : 1) * (b ? b[i] : 1);
        const one = positions[left[i]], other = positions[right[i]];
        if (e === f) {
          diagonal[one] += entry;
          continue;
        }
        const row = Math.min(one, other), column = Math.max(one, other);
        upper[lowerBound(columns, column, starts[row], starts[row + 1] - 1)] += entry;
      }
    }
  }
}

export function normalEquations(elimination: Elimination, x: SparseRows): SparseMatrix {
  const { width, columns } = elimination;
  const matrix = { diagonal: sharedFloats(width), upper: sharedFloats(columns.length) };
  addNormalEquations(matrix, elimination, x, 1);
  return matrix;
}

/** Takes over the matrix's arrays. A column whose pivot is not above its floor is left at zero. */
export function sparseCholesky(
  elimination: Elimination,
  { diagonal, upper }: SparseMatrix,
  floors: Float64Array,
): SparseFactor {
  const { starts, columns, eliminated, width } = elimination, scales = diagonal;
  for (let k = 0; k < width; k++) {
    const reciprocal = diagonal[k] > floors[k] ? 1 / diagonal[k] : 0, last = starts[k + 1] - 1;
    scales[k] = Math.sqrt(reciprocal);
    if (k >= eliminated || reciprocal === 0) continue;
    for (let first = starts[k]; first <= last; first++) {
      const row = columns[first], multiple = upper[first] * reciprocal;
      diagonal[row] -= multiple * upper[first];
      // The two rows often end alike, so that going backwards spares the search.
      for (let at = last, to = starts[row + 1] - 1; at > first; at--, to--) {
        if (columns[to] !== columns[at]) to = lowerBound(columns, columns[at], starts[row], to);
        upper[to] -= multiple * upper[at];
      }
    }
  }
  for (let k = 0, at = 0; k < width; k++) {
    for (const end = starts[k + 1], scale = scales[k]; at < end; at++) {
      upper[at] *= scale * scales[columns[at]];
    }
  }
  return { elimination, scales, upper };
}
