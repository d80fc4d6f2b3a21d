/** What a Stata file says before its data: its release, and its variables. */

import { isUtf8 } from "node:buffer";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import { checkShape } from "../limits.ts";
import { damaged } from "./reading.ts";

export type NumberKind = "byte" | "int" | "long" | "float" | "double";

/** One column, as the file describes it. */
export interface StataVariable {
  readonly name: string;
  readonly kind: NumberKind | "str" | "strL";
  /** Its place and size in a row, in bytes. */
  readonly offset: number;
  readonly size: number;
  readonly displayFormat: string;
  readonly label: string;
  /** The name of its table of value labels. */
  readonly labelTable: string;
}

/** All that comes before the data. */
interface StataHeader {
  readonly release: Release;
  readonly length: number;
  readonly rowSize: number;
  readonly variables: readonly StataVariable[];
}

type Storage = Pick<StataVariable, "kind" | "size">;

const NUMBERS: readonly Storage[] = [
  { kind: "byte", size: 1 },
  { kind: "int", size: 2 },
  { kind: "long", size: 4 },
  { kind: "float", size: 4 },
  { kind: "double", size: 8 },
];
const MAP_SIZE = 14 * 8;
/** An untagged header ends with the data's label and a time stamp. */
const LABEL_AND_TIME_SIZE = 81 + 18;

/** Reads up to the start of the data. */
export function readHeader(reader: ByteReader): StataHeader {
  const { release, width, length } = reader.accept("<stata_dta>")
    ? taggedOpening(reader)
    : plainOpening(reader);
  const section = <Result>(tag: string, read: () => Result): Result =>
    inSection(reader, release, tag, read);
  const strings = (tag: string, size: number): string[] =>
    section(tag, () => Array.from({ length: width }, () => reader.text(size)));

  if (width * release.name > reader.remaining) throw damaged("Stata data", "it ends too soon");
  checkShape(0, width);
  const storages = section(
    "variable_types",
    () => Array.from({ length: width }, () => storage(reader, release)),
  );
  const names = strings("varnames", release.name);
  section("sortlist", () => reader.skip((width + 1) * release.variableCount));
  const displayFormats = strings("formats", release.displayFormat);
  const labelTables = strings("value_label_names", release.name);
  const labels = strings("variable_labels", release.variableLabel);
  section("characteristics", () => skipCharacteristics(reader, release));

  let rowSize = 0;
  const variables = storages.map(({ kind, size }, index): StataVariable => ({
    name: names[index],
    kind,
    offset: (rowSize += size) - size,
    size,
    displayFormat: displayFormats[index],
    label: labels[index],
    labelTable: labelTables[index],
  }));
  return { release, length, rowSize, variables };
}

/** Reads a section, between its tags in the releases that have them. */
export function inSection<Result>(
  reader: ByteReader,
  release: Release,
  tag: string,
  read: () => Result,
): Result {
  if (release.isTagged) reader.expect(`<${tag}>`);
  const result = read();
  if (release.isTagged) reader.expect(`</${tag}>`);
  return result;
}

interface Opening {
  readonly release: Release;
  readonly width: number;
  readonly length: number;
}

function plainOpening(reader: ByteReader): Opening {
  const [number, byteOrder, fileType] = reader.bytes.subarray(reader.skip(4));
  const release = releaseOf(fileType === 1 ? number : NaN, false);
  if (byteOrder !== 1 && byteOrder !== 2) throw damaged("Stata data", "it has no valid byte order");
  reader.isLittleEndian = byteOrder === 2;
  const width = reader.unsigned(release.variableCount);
  const length = reader.unsigned(release.rowCount);
  reader.skip(LABEL_AND_TIME_SIZE);
  return { release, width, length };
}

function taggedOpening(reader: ByteReader): Opening {
  reader.expect("<header><release>");
  const release = releaseOf(Number(reader.text(3)), true);
  reader.expect("</release><byteorder>");
  reader.isLittleEndian = !reader.accept("MSF");
  if (reader.isLittleEndian) reader.expect("LSF");
  reader.expect("</byteorder>");
  const width = inSection(reader, release, "K", () => reader.unsigned(release.variableCount));
  const length = inSection(reader, release, "N", () => reader.unsigned(release.rowCount));
  inSection(
    reader,
    release,
    "label",
    () => reader.skip(reader.unsigned(release.rowCount === 4 ? 1 : 2)),
  );
  inSection(reader, release, "timestamp", () => reader.skip(reader.unsigned(1)));
  reader.expect("</header>");
  // Some writers leave the map wrong, and reading in order does not need it.
  inSection(reader, release, "map", () => reader.skip(MAP_SIZE));
  return { release, width, length };
}

function storage(reader: ByteReader, { isTagged, hasTypeLetters }: Release): Storage {
  const stored = reader.unsigned(isTagged ? 2 : 1);
  const code = hasTypeLetters ? laterCode(stored) : stored;
  if (code >= 1 && code <= (isTagged ? 2045 : 244)) return { kind: "str", size: code };
  if (code === 32768) return { kind: "strL", size: 8 };
  const number = NUMBERS[isTagged ? 65530 - code : code - 251];
  if (number === undefined) throw damaged("Stata data", `a variable has the unknown type ${code}`);
  return number;
}

/** A type's letter, or 127 plus a string's size, as the releases from 111 code it. */
function laterCode(letter: number): number {
  const number = "bilfd".indexOf(String.fromCharCode(letter));
  return number < 0 ? letter - 127 : 251 + number;
}

function skipCharacteristics(
  reader: ByteReader,
  { isTagged, characteristicLength }: Release,
): void {
  if (isTagged) {
    while (reader.accept("<ch>")) {
      reader.skip(reader.unsigned(4));
      reader.expect("</ch>");
    }
    return;
  }
  for (let type = 1; type !== 0;) {
    type = reader.unsigned(1);
    reader.skip(reader.unsigned(characteristicLength));
  }
}

/** The sizes in bytes that differ between releases of the format. */
export interface Release {
  /** From 117 on, each section is wrapped in tags. */
  readonly isTagged: boolean;
  readonly variableCount: number;
  readonly rowCount: number;
  readonly name: number;
  readonly displayFormat: number;
  readonly variableLabel: number;
  /** Of the eight bytes that point to a long string, those that give its variable. */
  readonly pointerVariable: number;
  /** Of the length that comes before each characteristic. */
  readonly characteristicLength: number;
  /** Before 111, a type is a letter. */
  readonly hasTypeLetters?: boolean;
  /** Before 113 there is no ".a" to ".z", and only an integer type's top value is missing. */
  readonly hasOneMissing?: boolean;
}

const OLD = {
  isTagged: false,
  variableCount: 2,
  rowCount: 4,
  name: 33,
  displayFormat: 49,
  variableLabel: 81,
  pointerVariable: 4,
  characteristicLength: 4,
};
const STATA_7 = { ...OLD, displayFormat: 12, hasOneMissing: true };
const UNICODE = {
  isTagged: true,
  variableCount: 2,
  rowCount: 8,
  name: 129,
  displayFormat: 57,
  variableLabel: 321,
  pointerVariable: 2,
  characteristicLength: 4,
};

const RELEASES: ReadonlyMap<number, Release> = new Map<number, Release>([
  [108, { ...STATA_7, hasTypeLetters: true, name: 9, characteristicLength: 2 }],
  [110, { ...STATA_7, hasTypeLetters: true }],
  [111, STATA_7],
  [113, { ...OLD, displayFormat: 12 }],
  [114, OLD],
  [115, OLD],
  [117, { ...OLD, isTagged: true }],
  [118, UNICODE],
  [119, { ...UNICODE, variableCount: 4, pointerVariable: 3 }],
]);

/** The layout of a numbered release, or an error that says which are read. */
function releaseOf(number: number, isTagged: boolean): Release {
  const release = RELEASES.get(number);
  if (release?.isTagged === isTagged) return release;
  const found = number >= 102 && number <= 199 ? `in Stata's format ${number}` : "not Stata data";
  throw new LeaveoutError(
    "unsupported-format",
    `The file is ${found}. Formats 108 to 119 are read: in Stata, write one with saveold.`,
  );
}

const UTF8 = new TextDecoder();

/** Reads a Stata file front to back, and refuses to pass its end. */
export class ByteReader {
  readonly view: DataView;
  readonly #legacy: TextDecoder;
  readonly #isEncodingGiven: boolean;
  at = 0;
  isLittleEndian = true;
  /** Whether some string was not UTF-8. Files before format 118 do not say what they are. */
  assumedLegacyText = false;

  constructor(readonly bytes: Uint8Array, encoding?: string) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#legacy = new TextDecoder(encoding ?? "windows-1252");
    this.#isEncodingGiven = encoding !== undefined;
  }

  get remaining(): number {
    return this.bytes.length - this.at;
  }

  /** Passes over some bytes, and gives the position of the first. */
  skip(count: number): number {
    if (!(count >= 0 && count <= this.remaining)) throw damaged("Stata data", "it ends too soon");
    this.at += count;
    return this.at - count;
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
    const field = this.bytes.subarray(start, start + size);
    const zero = field.indexOf(0);
    const used = zero < 0 ? field : field.subarray(0, zero);
    if (this.#isEncodingGiven) return this.#legacy.decode(used);
    const text = UTF8.decode(used);
    if (!text.includes("\ufffd") || isUtf8(used)) return text;
    this.assumedLegacyText = true;
    return this.#legacy.decode(used);
  }

  /** Passes over some ASCII if it comes next. */
  accept(tag: string): boolean {
    const isNext = Array.from(tag).every((letter, place) =>
      this.bytes[this.at + place] === letter.charCodeAt(0)
    );
    if (isNext) this.at += tag.length;
    return isNext;
  }

  expect(tag: string): void {
    if (this.accept(tag)) return;
    throw damaged(
      "Stata data",
      this.remaining < tag.length ? "it ends too soon" : `byte ${this.at} should start ${tag}`,
    );
  }
}
