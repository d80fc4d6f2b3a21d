/**
 * An order of rows and levels that follows from their values, and not from the input's order. Random
 * draws go to rows and clusters by their places, so this is what makes their results repeat.
 */

import { sum } from "../../numeric/vectors.ts";
import { planFor } from "../../plan.ts";
import type { GivenEffect, Partition, Source, Sources } from "./partition.ts";
import { levelSizes, sortBy, sourceOf } from "./partition.ts";

/** The same levels, numbered in the order of their labels and not of the rows. */
export function inLabelOrder(partition: Partition, rows: Int32Array): Partition {
  const sizes = levelSizes(partition, rows), { count } = partition;
  const used = [...sizes.keys()].filter((code) => sizes[code] > 0);
  const labels = used.map((code) => partition.label?.(code) ?? String(code));
  const numbers = labels.map(Number), isNumeric = !numbers.some(Number.isNaN);
  const order = [...used.keys()].sort((a, b) =>
    (isNumeric && numbers[a] - numbers[b]) || Number(labels[a] > labels[b]) - 0.5
  );
  if (order.every((place, rank) => place === rank)) return partition;
  const ranks = new Int32Array(count);
  order.forEach((place, rank) => ranks[used[place]] = rank);
  return { codes: partition.codes.map((code) => ranks[code]), count };
}

/** For each row, a whole number that mixes the bits of all its values, whatever the columns' order. */
function fingerprints(rows: Int32Array, columns: Sources): Int32Array {
  const hashes = new Int32Array(rows.length), values = new Float64Array(rows.length);
  const halves = new Int32Array(values.buffer);
  for (const column of columns.toSorted((a, b) => a.name < b.name ? -1 : 1)) {
    column.write(rows, values);
    for (let i = 0; i < halves.length; i++) {
      const mixed = Math.imul(hashes[i >> 1] ^ halves[i], 0x85ebca6b);
      hashes[i >> 1] = Math.imul(mixed ^ mixed >>> 15, 0xc2b2ae35) + 1;
    }
  }
  return hashes;
}

/** The rows by the partitions, which should be in label order, and then by each group of columns. */
export function inValueOrder(
  rows: Int32Array,
  partitions: readonly Partition[],
  ...groups: Sources[]
): Int32Array {
  const order = partitions.reduceRight((sorted, by) => sortBy(by, sorted).order, rows);
  const isTied = new Uint8Array(order.length + 1).fill(1, 1, order.length);
  for (const { codes } of partitions) {
    for (let i = 1; i < order.length; i++) {
      if (codes[order[i]] !== codes[order[i - 1]]) isTied[i] = 0;
    }
  }
  const tied = order.filter((_, i) => isTied[i] || isTied[i + 1]);
  const keys = groups.map((columns) => fingerprints(tied, columns));
  const compare = (a: number, b: number): number =>
    keys.reduce((sign, key) => sign || key[a] - key[b], 0);
  for (let start = 0, end = 1, first = 0; start < order.length; start = end++) {
    while (isTied[end]) end++;
    if (end - start === 1) continue;
    const places = Array.from({ length: end - start }, () => first++).sort(compare);
    places.forEach((place, i) => order[start + i] = tied[place]);
  }
  return order;
}

/** A model's columns, which settle the order of rows that agree in every effect and cluster. */
export interface TieBreakers {
  readonly outcome: Source;
  readonly columns: Sources;
  readonly instruments?: Sources;
  readonly offset?: Source;
}

/** The rows in an order that the input's has no say in. The outcome has the least say. */
export function rowsByValue(
  rows: Int32Array,
  labelled: readonly Partition[],
  effects: readonly GivenEffect[],
  weights: Float64Array | undefined,
  { outcome, columns, instruments = [], offset }: TieBreakers,
): Int32Array {
  const slopes = effects.flatMap(({ slopes = [] }) =>
    slopes.map(({ name, values }) => sourceOf(name, values))
  );
  const design = [...columns, ...instruments, ...slopes, offset, weights && sourceOf("", weights)];
  return inValueOrder(rows, labelled, design.filter((source) => source !== undefined), [outcome]);
}

/** Whether a plan may draw at random, if these effects are nested in these clusters and all connected. */
export function mayDraw(
  counts: { rows: number; clusters: number; columns: number },
  effects: readonly GivenEffect[],
  isNested: readonly boolean[],
): boolean {
  const levels = effects.map(({ count, slopes = [] }) => count * (1 + slopes.length));
  const [nested, crossed] = [true, false].map((kind) =>
    levels.filter((_, e) => isNested[e] === kind).sort((a, b) => b - a)
  );
  const { traces, traceShortcuts } = planFor({
    ...counts,
    effects: {
      crossed,
      isAnyNested: nested.length > 0,
      crossedSets: [sum(crossed)],
      solvedSets: [sum(levels)],
      withinEntries: sum(nested.slice(1)) ** 2,
      largestCluster: counts.rows,
    },
  });
  return traces === "solves" || traceShortcuts === "bounds or probes";
}
