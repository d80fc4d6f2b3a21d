/** The leave-one-out connected set of two effects (Kline, Saggio and Sølvsten 2020). */

import { levelSizes, type Partition, withoutSingletons } from "./partition.ts";

export interface ConnectedSample {
  readonly rows: Int32Array;
  /** The rows lost at each step, and the levels of the first effect that were cut vertices. */
  readonly lost: Record<"singletons" | "disconnected" | "cutRows" | "cutLevels", number>;
}

type Searched = { sets: Int32Array; isCut: Uint8Array };

/**
 * Searches the graph whose vertices are the levels of both effects, the first's first, and whose
 * edges are the rows. It names each vertex's connected set by its least vertex, and marks those
 * whose removal would split their set (Hopcroft and Tarjan 1973).
 */
function search(rows: Int32Array, first: Partition, second: Partition): Searched {
  const count = first.count + second.count;
  // Each vertex has a linked list of its edges, and edge ^ 1 is the same edge from its other end.
  const heads = new Int32Array(count).fill(-1), links = new Int32Array(2 * rows.length);
  const ends = links.map((_, edge) =>
    edge & 1 ? first.count + second.codes[rows[edge >> 1]] : first.codes[rows[edge >> 1]]
  );
  ends.forEach((vertex, edge) => {
    links[edge] = heads[vertex];
    heads[vertex] = edge;
  });

  const [sets, depths, lowest] = [0, 1, 2].map(() => new Int32Array(count));
  const isCut = new Uint8Array(count), path: number[] = [];
  for (let root = 0; root < first.count; root++) {
    if (depths[root] > 0) continue;
    let branches = 0;
    depths[root] = path.push(sets[root] = root);
    while (path.length > 0) {
      const vertex = path.at(-1)!, edge = heads[vertex];
      if (edge >= 0) {
        const next = ends[edge ^ 1];
        heads[vertex] = links[edge];
        sets[next] = root;
        if (depths[next] === 0) lowest[next] = depths[next] = path.push(next);
        else lowest[vertex] = Math.min(lowest[vertex], depths[next]);
      } else if (path.pop() !== root) {
        const parent = path.at(-1)!;
        if (parent === root ? ++branches > 1 : lowest[vertex] >= depths[parent]) isCut[parent] = 1;
        lowest[parent] = Math.min(lowest[parent], lowest[vertex]);
      }
    }
  }
  return { sets, isCut };
}

/**
 * The rows that stay connected without any one level of the first effect, and have no singleton in
 * any effect. Of two sets with as many rows, the one with the earlier level is kept.
 */
export function leaveOneOutConnected(rows: Int32Array, effects: Partition[]): ConnectedSample {
  const [first, second] = effects, { codes, count } = first;
  const lost = { singletons: 0, disconnected: 0, cutRows: 0, cutLevels: 0 };
  const keep = (kept: Int32Array, loss: keyof typeof lost): void => {
    lost[loss] += rows.length - kept.length;
    rows = kept;
  };
  for (let before = Infinity; rows.length < before;) {
    before = rows.length;
    keep(withoutSingletons(rows, effects), "singletons");
    const { sets, isCut } = search(rows, first, second);
    const sizes = levelSizes({ codes: codes.map((level) => sets[level]), count }, rows);
    const largest = sizes.indexOf(sizes.reduce((a, b) => Math.max(a, b)));
    keep(rows.filter((row) => sets[codes[row]] === largest), "disconnected");
    keep(rows.filter((row) => !isCut[codes[row]]), "cutRows");
    for (let level = 0; level < count; level++) {
      if (sets[level] === largest) lost.cutLevels += isCut[level];
    }
  }
  return { rows, lost };
}
