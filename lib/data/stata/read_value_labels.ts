import { damaged } from "../files/damaged.ts";
import type { ByteReader } from "./byte_reader.ts";
import type { Release } from "./release.ts";

/** Larger values stand for ".", and ".a" to ".z", which name no level. */
const LARGEST_LABELLED = 2_147_483_620;
const PADDING = 3;

/** The tables of value labels, by name. */
export function readValueLabels(
  reader: ByteReader,
  release: Release,
): Map<string, Map<number, string>> {
  const tables = new Map<string, Map<number, string>>();
  while (release.isTagged ? reader.accept("<lbl>") : reader.remaining > 0) {
    reader.skip(4);
    const name = reader.text(release.name);
    reader.skip(PADDING);
    tables.set(name, readTable(reader));
    if (release.isTagged) reader.expect("</lbl>");
  }
  return tables;
}

function readTable(reader: ByteReader): Map<number, string> {
  const [count, textSize] = [reader.unsigned(4), reader.unsigned(4)];
  const [offsetsAt, valuesAt, textAt] = [
    reader.skip(4 * count),
    reader.skip(4 * count),
    reader.skip(textSize),
  ];
  const offsets = Array.from(
    { length: count },
    (_, entry) => reader.unsignedAt(offsetsAt + 4 * entry, 4),
  );
  if (offsets.some((offset) => offset > textSize)) {
    throw damaged("Stata data", "a value label is outside its table");
  }
  // No label runs past the start of the next, so that a damaged table still decodes in linear time.
  const starts = [...new Set(offsets)].sort((a, b) => a - b);
  const texts = new Map(
    starts.map((
      start,
      place,
    ) => [start, reader.textAt(textAt + start, (starts[place + 1] ?? textSize) - start)]),
  );
  const labels = new Map<number, string>();
  offsets.forEach((offset, entry) => {
    const value = reader.view.getInt32(valuesAt + 4 * entry, reader.isLittleEndian);
    if (value <= LARGEST_LABELLED) labels.set(value, texts.get(offset)!);
  });
  return labels;
}
