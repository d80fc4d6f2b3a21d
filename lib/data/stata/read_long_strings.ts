import { damaged } from "../files/damaged.ts";
import { checkBytes, LIMITS } from "../limits.ts";
import type { ByteReader } from "./byte_reader.ts";
import type { Release } from "./release.ts";

const POINTER_SIZE = 8;

/** Reads the long strings, and gives the function that follows a column's pointers. */
export function readLongStrings(
  reader: ByteReader,
  release: Release,
): (pointers: readonly number[]) => string[] {
  const byVariable = new Map<number, Map<number, string>>();
  while (reader.accept("GSO")) {
    const variable = reader.unsigned(4);
    const row = reader.unsigned(release.rowCount);
    reader.skip(1);
    const size = reader.unsigned(4);
    const start = reader.skip(size);
    checkBytes("A string", size, LIMITS.documentBytes);
    const byRow = byVariable.get(variable) ?? new Map<number, string>();
    byVariable.set(variable, byRow.set(row, reader.textAt(start, size)));
  }
  const follow = (pointerAt: number, split: number): string | undefined => {
    const variable = reader.unsignedAt(pointerAt, split);
    const row = reader.unsignedAt(pointerAt + split, POINTER_SIZE - split);
    return variable === 0 && row === 0 ? "" : byVariable.get(variable)?.get(row);
  };
  return (pointers) => {
    // R's haven writes format 119 with the pointers of 118.
    for (const split of [release.pointerVariable, 2]) {
      const texts = pointers.map((pointerAt) => follow(pointerAt, split));
      if (texts.every((text) => text !== undefined)) return texts;
    }
    throw damaged("Stata data", "a cell points to a long string that is not there");
  };
}
