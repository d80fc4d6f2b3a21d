/** The cells and labels of a Stata file, by StataCorp's description in `help dta`. */

import { TextCollector } from "../collectors.ts";
import type { Column, NumericColumn } from "../column.ts";
import { storedText } from "../column_from_text.ts";
import { checkBytes, checkShape, DATA_LIMITS } from "../limits.ts";
import type { ReadOptions } from "./options.ts";
import { damaged, namedDataset, Reading } from "./reading.ts";
import {
  ByteReader,
  inSection,
  type NumberKind,
  readHeader,
  type Release,
  type StataVariable,
} from "./stata_header.ts";
import { LEGACY_ENCODING_NOTE } from "./text_file.ts";

/** Where one variable's cells are. */
interface Stride {
  readonly start: number;
  readonly step: number;
  readonly length: number;
}

type Getter = (view: DataView, at: number, isLittleEndian: boolean) => number;

/** Each type's top values stand for ".", and for ".a" to ".z". */
const STORAGE: Record<NumberKind, { get: Getter; firstMissing: number }> = {
  byte: { get: (view, at) => view.getInt8(at), firstMissing: 101 },
  int: { get: (view, at, little) => view.getInt16(at, little), firstMissing: 32_741 },
  long: { get: (view, at, little) => view.getInt32(at, little), firstMissing: 2_147_483_621 },
  float: { get: (view, at, little) => view.getFloat32(at, little), firstMissing: 2 ** 127 },
  double: { get: (view, at, little) => view.getFloat64(at, little), firstMissing: 2 ** 1023 },
};

const LETTERS = 26;
const STATA_EPOCH = Date.UTC(1960, 0, 1);
const DAY = 86_400_000;

/** Reads a .dta file of format 108 to 119. */
export function readStata(bytes: Uint8Array, options: ReadOptions): Reading {
  const reader = new ByteReader(bytes, options.encoding);
  const { release, length, rowSize, variables } = readHeader(reader);
  // Passing over the data first shows that the file really holds what it declares.
  const dataAt = inSection(reader, release, "data", () => reader.skip(length * rowSize));
  checkShape(length, variables.length);
  const longStrings = release.isTagged
    ? inSection(reader, release, "strls", () => readLongStrings(reader, release))
    : undefined;
  const tables = inSection(reader, release, "value_labels", () => readValueLabels(reader, release));

  const columns = variables.map((variable): Column => {
    const { kind, name, size } = variable;
    const stride = { start: dataAt + variable.offset, step: rowSize, length };
    const label = variable.label || undefined;
    if (kind === "strL") return { ...textColumn(name, longStrings!(positions(stride))), label };
    if (kind === "str") {
      return { ...textColumn(name, positions(stride).map((at) => reader.textAt(at, size))), label };
    }
    const values = numbers(reader, kind, stride, release);
    return {
      ...dated(values, variable) ??
        { type: "number", values, valueLabels: tables.get(variable.labelTable) },
      label,
    };
  });
  const dataset = namedDataset(
    variables.map(({ name }) => name),
    variables.length === 0 ? 0 : length,
    columns,
  );
  return new Reading(
    dataset,
    { format: "dta" },
    reader.assumedLegacyText ? [LEGACY_ENCODING_NOTE] : [],
  );
}

function positions({ start, step, length }: Stride): number[] {
  return Array.from({ length }, (_, row) => start + row * step);
}

function textColumn(name: string, cells: readonly string[]): Column {
  const collector = new TextCollector(name, cells.length);
  for (const cell of cells) collector.add(cell);
  return storedText(collector.finish(), name);
}

function numbers(
  { view, isLittleEndian }: ByteReader,
  kind: NumberKind,
  { start, step, length }: Stride,
  { hasOneMissing }: Release,
): Float64Array {
  const { get } = STORAGE[kind];
  const firstMissing = STORAGE[kind].firstMissing + (hasOneMissing ? LETTERS : 0);
  const values = new Float64Array(length);
  for (let row = 0; row < length; row++) {
    const value = get(view, start + row * step, isLittleEndian);
    values[row] = value < firstMissing ? value : NaN;
  }
  return values;
}

/** Days and clock times are dates. Months, quarters and years stay the counts that Stata keeps. */
function dated(values: Float64Array, { displayFormat }: StataVariable): NumericColumn | undefined {
  const unit = /^%-?t?d/.test(displayFormat) ? DAY : /^%-?tc/.test(displayFormat) ? 1 : undefined;
  if (unit === undefined) return undefined;
  return { type: "date", values: values.map((value) => value * unit + STATA_EPOCH) };
}

const POINTER_SIZE = 8;

/** Reads the long strings, and gives the function that follows a column's pointers. */
function readLongStrings(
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
    checkBytes("A string", size, DATA_LIMITS.documentBytes);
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

/** Larger values stand for ".", and ".a" to ".z", which name no level. */
const LARGEST_LABELLED = 2_147_483_620;
const PADDING = 3;

/** The tables of value labels, by name. */
function readValueLabels(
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
