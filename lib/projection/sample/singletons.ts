import { levelSizes, type Partition } from "./partition.ts";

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
