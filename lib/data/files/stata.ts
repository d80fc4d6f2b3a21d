/** Stata's formats 108 to 119, by StataCorp's description in `help dta`. */

import { isUtf8 } from "node:buffer";
import type { LeaveoutError } from "../../common/messages.ts";
import { memoize } from "../../common/once.ts";
import { codedText } from "../collectors.ts";
import { type Column, DAY } from "../column.ts";
import { checkBytes, checkShape, damaged, DATA_LIMITS, unsupported } from "../errors.ts";
import { storedText } from "../from_text.ts";
import { namedDataset, Reading, type ReadOptions } from "./reading.ts";
import { LEGACY_ENCODING_NOTE } from "./text_file.ts";

const OLD = {
  /** From 117 on, each section is wrapped in tags. */
  isTagged: false,
  /** Before 111, a type is a letter. */
  hasTypeLetters: false,
  /** Before 113 there is no ".a" to ".z", and only an integer type's top value is missing. */
  hasOneMissing: false,
  // The rest are sizes in bytes.
  variableCount: 2,
  rowCount: 4,
  name: 33,
  displayFormat: 49,
  variableLabel: 81,
  characteristicLength: 4,
  /** Of the eight bytes that point to a long string, those that give its variable. */
  pointerVariable: 4,
};
const STATA_7 = { ...OLD, displayFormat: 12, hasOneMissing: true };
const STATA_13 = { ...OLD, isTagged: true };
const UNICODE = { ...STATA_13, rowCount: 8, name: 129, displayFormat: 57, variableLabel: 321 };

type Release = typeof OLD;

const RELEASES: Record<number, Release | undefined> = {
  108: { ...STATA_7, hasTypeLetters: true, name: 9, characteristicLength: 2 },
  110: { ...STATA_7, hasTypeLetters: true },
  111: STATA_7,
  113: { ...OLD, displayFormat: 12 },
  114: OLD,
  115: OLD,
  117: STATA_13,
  118: { ...UNICODE, pointerVariable: 2 },
  119: { ...UNICODE, pointerVariable: 3, variableCount: 4 },
};

/** Byte, int, long, float and double. The top values of each stand for ".", and ".a" to ".z". */
const NUMBERS = [
  { size: 1, getter: "getInt8", firstMissing: 101 },
  { size: 2, getter: "getInt16", firstMissing: 32_741 },
  { size: 4, getter: "getInt32", firstMissing: 2_147_483_621 },
  { size: 4, getter: "getFloat32", firstMissing: 2 ** 127 },
  { size: 8, getter: "getFloat64", firstMissing: 2 ** 1023 },
] as const;
const [, , LONG] = NUMBERS;

/** How a variable's cells are stored: as numbers, as text of a fixed size, or as pointers to text. */
type Storage = typeof NUMBERS[number] | { readonly size: number; readonly isPointer: boolean };

const MAP_SIZE = 14 * 8, POINTER_SIZE = 8, LETTERS = 26;
/** An untagged header ends with the data's label and a time stamp. */
const LABEL_AND_TIME_SIZE = 81 + 18;
const STATA_EPOCH = Date.UTC(1960, 0, 1);

export function readStata(bytes: Uint8Array, options: ReadOptions): Reading {
  const file = new StataFile(bytes, options.encoding);
  const { width, length } = file.accept("<stata_dta>") ? taggedHeader(file) : plainHeader(file);
  const { release } = file;
  if (width * release.name > file.remaining) throw damagedStata("it ends too soon");
  checkShape(0, width);
  const perVariable = <Item>(tag: string, read: () => Item): Item[] =>
    file.section(tag, () => Array.from({ length: width }, read));
  const storages = perVariable("variable_types", () => readStorage(file));
  const names = perVariable("varnames", () => file.text(release.name));
  file.section("sortlist", () => file.skip((width + 1) * release.variableCount));
  const formats = perVariable("formats", () => file.text(release.displayFormat));
  const tableNames = perVariable("value_label_names", () => file.text(release.name));
  const labels = perVariable("variable_labels", () => file.text(release.variableLabel));
  file.section("characteristics", () => skipCharacteristics(file));

  // Passing over the data first shows that the file really holds what it declares.
  const rowSize = storages.reduce((sum, { size }) => sum + size, 0);
  let nextAt = file.section("data", () => file.skip(length * rowSize));
  checkShape(length, width);
  const longStrings = release.isTagged && file.section("strls", () => readLongStrings(file));
  const tables = file.section("value_labels", () => readValueLabels(file));

  const columns = storages.map((storage, j): Column => {
    const start = nextAt, label = labels[j] || undefined;
    nextAt += storage.size;
    if ("isPointer" in storage) {
      const places = Array.from({ length }, (_, row) => start + row * rowSize);
      const cells = storage.isPointer && longStrings
        ? longStrings(places)
        : places.map((at) => file.textAt(at, storage.size));
      return { ...storedText(codedText(names[j], length, (row) => cells[row]), names[j]), label };
    }
    const values = new Float64Array(length), get = file.view[storage.getter].bind(file.view);
    const firstMissing = storage.firstMissing + (release.hasOneMissing ? LETTERS : 0);
    for (let row = 0; row < length; row++) {
      const value = get(start + row * rowSize, file.isLittleEndian);
      values[row] = value < firstMissing ? value : NaN;
    }
    // Days and clock times are dates. Months, quarters and years stay the counts that Stata keeps.
    const unit = /^%-?t?d/.test(formats[j]) ? DAY : /^%-?tc/.test(formats[j]) ? 1 : undefined;
    return unit === undefined
      ? { type: "number", values, label, valueLabels: tables.get(tableNames[j]) }
      : { type: "date", values: values.map((value) => value * unit + STATA_EPOCH), label };
  });
  const notes = file.assumedLegacyText ? [LEGACY_ENCODING_NOTE] : [];
  const dataset = namedDataset(names, width === 0 ? 0 : length, columns);
  return new Reading(dataset, { format: "dta" }, notes);
}

function plainHeader(file: StataFile): { width: number; length: number } {
  const [number, byteOrder, fileType] = file.bytes.subarray(file.skip(4));
  file.release = releaseOf(fileType === 1 ? number : NaN, false);
  if (byteOrder !== 1 && byteOrder !== 2) throw damagedStata("it has no valid byte order");
  file.isLittleEndian = byteOrder === 2;
  const width = file.unsigned(file.release.variableCount);
  const length = file.unsigned(file.release.rowCount);
  file.skip(LABEL_AND_TIME_SIZE);
  return { width, length };
}

function taggedHeader(file: StataFile): { width: number; length: number } {
  file.expect("<header><release>");
  const { variableCount, rowCount } = file.release = releaseOf(Number(file.text(3)), true);
  file.expect("</release><byteorder>");
  file.isLittleEndian = !file.accept("MSF");
  file.expect(file.isLittleEndian ? "LSF</byteorder>" : "</byteorder>");
  const width = file.section("K", () => file.unsigned(variableCount));
  const length = file.section("N", () => file.unsigned(rowCount));
  file.section("label", () => file.skip(file.unsigned(rowCount === 4 ? 1 : 2)));
  file.section("timestamp", () => file.skip(file.unsigned(1)));
  file.expect("</header>");
  // Some writers leave the map wrong, and reading in order does not need it.
  file.section("map", () => file.skip(MAP_SIZE));
  return { width, length };
}

function releaseOf(number: number, isTagged: boolean): Release {
  const release = RELEASES[number];
  if (release?.isTagged === isTagged) return release;
  const found = number >= 102 && number <= 199 ? `in Stata's format ${number}` : "not Stata data";
  const mend = "Formats 108 to 119 are read: in Stata, write one with saveold.";
  throw unsupported(`The file is ${found}. ${mend}`);
}

function readStorage(file: StataFile): Storage {
  const { isTagged, hasTypeLetters } = file.release, code = file.unsigned(isTagged ? 2 : 1);
  const place = hasTypeLetters ? "bilfd".indexOf(String.fromCharCode(code)) : code - 251;
  const number = NUMBERS[isTagged ? 65530 - code : place];
  if (number !== undefined) return number;
  if (code === 32768) return { size: POINTER_SIZE, isPointer: true };
  const size = hasTypeLetters ? code - 127 : code;
  if (size >= 1 && size <= (isTagged ? 2045 : 244)) return { size, isPointer: false };
  throw damagedStata(`a variable has the unknown type ${code}`);
}

function skipCharacteristics(file: StataFile): void {
  const { isTagged, characteristicLength } = file.release;
  for (let type = 1; isTagged ? file.accept("<ch>") : type !== 0;) {
    if (!isTagged) type = file.unsigned(1);
    file.skip(file.unsigned(characteristicLength));
    if (isTagged) file.expect("</ch>");
  }
}

/** Reads the long strings, and gives the function that follows a column's pointers. */
function readLongStrings(file: StataFile): (pointers: readonly number[]) => string[] {
  const byVariable = new Map<number, Map<number, string>>();
  while (file.accept("GSO")) {
    const variable = file.unsigned(4), row = file.unsigned(file.release.rowCount);
    file.skip(1);
    const size = file.unsigned(4), start = file.skip(size);
    checkBytes("A string", size, DATA_LIMITS.documentBytes);
    memoize(byVariable, variable, () => new Map()).set(row, file.textAt(start, size));
  }
  const follow = (pointerAt: number, split: number): string | undefined => {
    const variable = file.unsignedAt(pointerAt, split);
    const row = file.unsignedAt(pointerAt + split, POINTER_SIZE - split);
    return variable === 0 && row === 0 ? "" : byVariable.get(variable)?.get(row);
  };
  return (pointers) => {
    // R's haven writes format 119 with the pointers of 118.
    for (const split of [file.release.pointerVariable, 2]) {
      const texts = pointers.map((pointerAt) => follow(pointerAt, split));
      if (texts.every((text) => text !== undefined)) return texts;
    }
    throw damagedStata("a cell points to a long string that is not there");
  };
}

/** The tables of value labels, by name. */
function readValueLabels(file: StataFile): Map<string, Map<number, string>> {
  const tables = new Map<string, Map<number, string>>(), { isTagged, name } = file.release;
  while (isTagged ? file.accept("<lbl>") : file.remaining > 0) {
    // A table's size comes before its name, and three bytes of padding after.
    tables.set(file.textAt(file.skip(4 + name + 3) + 4, name), readLabelTable(file));
    if (isTagged) file.expect("</lbl>");
  }
  return tables;
}

function readLabelTable(file: StataFile): Map<number, string> {
  const count = file.unsigned(4), textSize = file.unsigned(4);
  const [offsetsAt, valuesAt, textAt] = [4 * count, 4 * count, textSize].map((n) => file.skip(n));
  const offsets = Array.from({ length: count }, (_, k) => file.unsignedAt(offsetsAt + 4 * k, 4));
  if (offsets.some((at) => at > textSize)) throw damagedStata("a value label is outside its table");
  // No label runs past the start of the next, so that a damaged table still decodes in linear time.
  const starts = [...new Set(offsets)].sort((a, b) => a - b);
  const texts = new Map(
    starts.map((at, k) => [at, file.textAt(textAt + at, (starts[k + 1] ?? textSize) - at)]),
  );
  const labels = new Map<number, string>();
  offsets.forEach((offset, k) => {
    const value = file.view.getInt32(valuesAt + 4 * k, file.isLittleEndian);
    if (value < LONG.firstMissing) labels.set(value, texts.get(offset)!);
  });
  return labels;
}

function damagedStata(reason: string): LeaveoutError {
  return damaged("Stata data", reason);
}

const UTF8 = new TextDecoder();

/** Reads a Stata file front to back, and refuses to pass its end. */
class StataFile {
  readonly view: DataView;
  readonly #legacy: TextDecoder;
  #at = 0;
  release = OLD;
  isLittleEndian = true;
  /** Whether some string was not UTF-8. Files before format 118 do not say what they are. */
  assumedLegacyText = false;

  constructor(readonly bytes: Uint8Array, readonly encoding?: string) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#legacy = new TextDecoder(encoding ?? "windows-1252");
  }

  get remaining(): number {
    return this.bytes.length - this.#at;
  }

  /** Passes over some bytes, and gives the position of the first. */
  skip(count: number): number {
    if (!(count >= 0 && count <= this.remaining)) throw damagedStata("it ends too soon");
    this.#at += count;
    return this.#at - count;
  }

  unsigned(size: number): number {
    return this.unsignedAt(this.skip(size), size);
  }

  unsignedAt(start: number, size: number): number {
    let value = 0;
    for (let place = 0; place < size; place++) {
      value = value * 256 + this.bytes[start + (this.isLittleEndian ? size - 1 - place : place)];
    }
    return value;
  }

  text(size: number): string {
    return this.textAt(this.skip(size), size);
  }

  /** The string in a field, which ends at the field's first zero byte. */
  textAt(start: number, size: number): string {
    const field = this.bytes.subarray(start, start + size), zero = field.indexOf(0);
    const used = zero < 0 ? field : field.subarray(0, zero);
    if (this.encoding !== undefined) return this.#legacy.decode(used);
    const text = UTF8.decode(used);
    if (!text.includes("\ufffd") || isUtf8(used)) return text;
    this.assumedLegacyText = true;
    return this.#legacy.decode(used);
  }

  /** Passes over some ASCII if it comes next. */
  accept(tag: string): boolean {
    const isNext = [...tag].every((letter, k) => this.bytes[this.#at + k] === letter.charCodeAt(0));
    if (isNext) this.#at += tag.length;
    return isNext;
  }

  expect(tag: string): void {
    if (this.accept(tag)) return;
    const isCut = this.remaining < tag.length;
    throw damagedStata(isCut ? "it ends too soon" : `byte ${this.#at} should start ${tag}`);
  }

  /** Reads a section, between its tags in the releases that have them. */
  section<Result>(tag: string, read: () => Result): Result {
    if (this.release.isTagged) this.expect(`<${tag}>`);
    const result = read();
    if (this.release.isTagged) this.expect(`</${tag}>`);
    return result;
  }
}
