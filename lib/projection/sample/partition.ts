/** Groupings of the input's rows: sorting by them, numbering them, and dropping singletons. */

import { sharedIntegers } from "../../numeric/workspace.ts";

/** A level in [0, count) for each input row. */
export interface Partition {
  readonly codes: Int32Array;
  readonly count: number;
  /** A level as users know it. */
  label?(code: number): string;
}

interface Renumbered extends Partition {
  readonly numbers: Int32Array;
}

/** Whether, on these rows, each level of `fine` lies inside one level of `coarse`. */
export function refines(fine: Partition, coarse: Partition, rows: Int32Array): boolean {
  if (fine.codes === coarse.codes) return true;
  const home = new Int32Array(fine.count).fill(-1);
  for (let i = 0; i < rows.length; i++) {
    const level = fine.codes[rows[i]], outer = coarse.codes[rows[i]];
    if (home[level] < 0) home[level] = outer;
    else if (home[level] !== outer) return false;
  }
  return true;
}

/** How many of these rows each level has. */
export function levelSizes({ codes, count }: Partition, rows: Int32Array): Int32Array {
  const sizes = new Int32Array(count);
  for (let i = 0; i < rows.length; i++) sizes[codes[rows[i]]]++;
  return sizes;
}

/** The rows level by level, otherwise in their order, and where each level with any begins. */
export function sortBy(
  partition: Partition,
  rows: Int32Array,
): { order: Int32Array; starts: Int32Array } {
  const next = levelSizes(partition, rows), { codes } = partition;
  const starts = sharedIntegers(next.length + 1), order = new Int32Array(rows.length);
  let used = 0;
  for (let level = 0; level < next.length; level++) {
    if (next[level] === 0) continue;
    starts[used + 1] = starts[used] + next[level];
    next[level] = starts[used++];
  }
  for (let i = 0; i < rows.length; i++) order[next[codes[rows[i]]]++] = rows[i];
  return { order, starts: starts.subarray(0, used + 1) };
}

/** These rows' levels, numbered as they first appear, and each old level's new number or −1. */
export function renumber(partition: Partition, rows: Int32Array): Renumbered {
  const numbers = new Int32Array(partition.count).fill(-1), codes = sharedIntegers(rows.length);
  // Two loops, so that the scattered reads of the first do not wait on one another.
  fetchCodes(partition.codes, rows, codes);
  return { codes, count: numberInPlace(codes, numbers), numbers };
}

function fetchCodes(codes: Int32Array, rows: Int32Array, out: Int32Array): void {
  for (let i = 0; i < rows.length; i++) out[i] = codes[rows[i]];
}

function numberInPlace(codes: Int32Array, numbers: Int32Array): number {
  let count = 0;
  for (let i = 0; i < codes.length; i++) {
    const old = codes[i];
    codes[i] = numbers[old] < 0 ? numbers[old] = count++ : numbers[old];
  }
  return count;
}

/** The same for rows that are sorted by this very partition. */
export function renumberSorted(
  partition: Partition,
  order: Int32Array,
  starts: Int32Array,
): Renumbered {
  const numbers = new Int32Array(partition.count).fill(-1), codes = sharedIntegers(order.length);
  const count = starts.length - 1;
  for (let level = 0; level < count; level++) {
    numbers[partition.codes[order[starts[level]]]] = level;
    for (let i = starts[level], end = starts[level + 1]; i < end; i++) codes[i] = level;
  }
  return { codes, count, numbers };
}

/** The rows that remain after dropping, again and again, those alone in a level of an effect. */
export function withoutSingletons(rows: Int32Array, effects: readonly Partition[]): Int32Array {
  const sizes = effects.map((effect) => levelSizes(effect, rows));
  if (!sizes.some((counts) => counts.includes(1))) return rows;

  // The exclusive-or of a level's rows names the last one left, so a long chain costs one pass.
  const members = effects.map(({ codes, count }) => {
    const combined = new Int32Array(count);
    for (let i = 0; i < rows.length; i++) combined[codes[rows[i]]] ^= rows[i];
    return combined;
  });
  const alone: number[] = [], dropped = new Uint8Array(effects[0].codes.length);
  sizes.forEach((counts, e) =>
    counts.forEach((size, level) => size === 1 && alone.push(members[e][level]))
  );
  let remaining = rows.length;
  for (let row; (row = alone.pop()) !== undefined;) {
    if (dropped[row]) continue;
    dropped[row] = 1;
    remaining--;
    for (let e = 0; e < effects.length; e++) {
      const level = effects[e].codes[row];
      members[e][level] ^= row;
      if (--sizes[e][level] === 1) alone.push(members[e][level]);
    }
  }
  const kept = new Int32Array(remaining);
  for (let i = 0, at = 0; i < rows.length; i++) if (!dropped[rows[i]]) kept[at++] = rows[i];
  return kept;
}

/** out[i] = values[order[i]]. V8 would inline a shorter loop where it then runs far slower. */
export function fetchRows(values: Float64Array, order: Int32Array, out: Float64Array): void {
  const n = order.length;
  if (n % 2) out[0] = values[order[0]];
  for (let i = n % 2; i < n; i += 2) {
    out[i] = values[order[i]];
    out[i + 1] = values[order[i + 1]];
  }
}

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

/** Stirs a number's bits into a whole number below 2³². */
function hashOf(value: number, bits: Float64Array, halves: Int32Array): number {
  bits[0] = value + 0;
  const mixed = Math.imul(halves[0] ^ Math.imul(halves[1], 0x9e3779b1), 0x85ebca6b);
  return Math.imul(mixed ^ mixed >>> 15, 0xc2b2ae35) >>> 0;
}

/**
 * The rows in an order that follows from their values alone: by the partitions, and then by each
 * group of columns in turn. The order of the columns in a group has no say.
 */
export function inValueOrder(
  rows: Int32Array,
  partitions: readonly Partition[],
  groups: readonly (readonly ((rows: Int32Array, out: Float64Array) => void)[])[],
): Int32Array {
  const order = partitions.reduceRight(
    (sorted, partition) => sortBy(partition, sorted).order,
    rows,
  );
  const isTied = new Uint8Array(order.length + 1).fill(1, 1, order.length);
  for (const { codes } of partitions) {
    for (let i = 1; i < order.length; i++) {
      if (codes[order[i]] !== codes[order[i - 1]]) isTied[i] = 0;
    }
  }
  const tied = order.filter((_, i) => isTied[i] || isTied[i + 1]);
  const values = new Float64Array(tied.length);
  const bits = new Float64Array(1), halves = new Int32Array(bits.buffer);
  const keys = groups.map((columns) => {
    const key = new Float64Array(tied.length);
    for (const write of columns) {
      write(tied, values);
      values.forEach((value, i) => key[i] += hashOf(value, bits, halves));
    }
    return key;
  });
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
