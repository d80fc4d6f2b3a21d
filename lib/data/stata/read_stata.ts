import { TextCollector } from "../cells/text_collector.ts";
import { storedText } from "../cells/word_column.ts";
import type { Column, NumericColumn } from "../column.ts";
import { namedDataset } from "../reading/column_names.ts";
import { LEGACY_ENCODING_NOTE } from "../files/text_file.ts";
import { checkShape } from "../limits.ts";
import type { ReadOptions } from "../reading/read_options.ts";
import { Reading } from "../reading/reading.ts";
import { ByteReader } from "./byte_reader.ts";
import { inSection, type NumberKind, readDictionary, type Variable } from "./read_dictionary.ts";
import { readLongStrings } from "./read_long_strings.ts";
import { readValueLabels } from "./read_value_labels.ts";
import type { Release } from "./release.ts";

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
  const { release, length, rowSize, variables } = readDictionary(reader);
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
function dated(values: Float64Array, { displayFormat }: Variable): NumericColumn | undefined {
  const unit = /^%-?t?d/.test(displayFormat) ? DAY : /^%-?tc/.test(displayFormat) ? 1 : undefined;
  if (unit === undefined) return undefined;
  return { type: "date", values: values.map((value) => value * unit + STATA_EPOCH) };
}
