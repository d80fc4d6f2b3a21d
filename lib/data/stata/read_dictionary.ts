import { damaged } from "../files/damaged.ts";
import { checkShape } from "../limits.ts";
import type { ByteReader } from "./byte_reader.ts";
import { type Release, releaseOf } from "./release.ts";

export type NumberKind = "byte" | "int" | "long" | "float" | "double";

/** One column, as the file describes it. */
export interface Variable {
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
export interface Dictionary {
  readonly release: Release;
  readonly length: number;
  readonly rowSize: number;
  readonly variables: readonly Variable[];
}

type Storage = Pick<Variable, "kind" | "size">;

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
export function readDictionary(reader: ByteReader): Dictionary {
  const { release, width, length } = reader.accept("<stata_dta>")
    ? taggedHeader(reader)
    : plainHeader(reader);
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
  const variables = storages.map(({ kind, size }, index): Variable => ({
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

interface Header {
  readonly release: Release;
  readonly width: number;
  readonly length: number;
}

function plainHeader(reader: ByteReader): Header {
  const [number, byteOrder, fileType] = reader.bytes.subarray(reader.skip(4));
  const release = releaseOf(fileType === 1 ? number : NaN, false);
  if (byteOrder !== 1 && byteOrder !== 2) throw damaged("Stata data", "it has no valid byte order");
  reader.isLittleEndian = byteOrder === 2;
  const width = reader.unsigned(release.variableCount);
  const length = reader.unsigned(release.rowCount);
  reader.skip(LABEL_AND_TIME_SIZE);
  return { release, width, length };
}

function taggedHeader(reader: ByteReader): Header {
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
