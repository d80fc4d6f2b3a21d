import { posix } from "node:path";
import { decode, Parser } from "npm:saxen@11.2.0";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";
import { checkBytes, DATA_LIMITS } from "../limits.ts";
import { parseDate } from "../parse_cell.ts";
import type { Zip } from "./archives.ts";
import { TextFile } from "./text_file.ts";

/** What the sheets of an .xlsx file share. */
export interface Workbook {
  readonly sheets: readonly { name: string; isHidden: boolean; xml(): Uint8Array }[];
  readonly strings: readonly string[];
  /** For each style, whether it shows a number as a date. */
  readonly isDateStyle: readonly boolean[];
  readonly countsFrom1904: boolean;
  /** Whether its writer left the formulas for a spreadsheet to calculate. */
  readonly awaitsCalculation: boolean;
}

/** The ranges of Excel's own formats that are dates or times. */
const DATE_FORMATS = [[14, 22], [27, 36], [45, 45], [47, 47], [50, 58], [71, 81]];

/** Finds the parts by their relationships, as the standard asks: their paths may be any. */
export function openWorkbook(zip: Zip): Workbook {
  const names = new Map(zip.names.map((name) => [name.toLowerCase().replaceAll("\\", "/"), name]));
  let size = 0;
  const part = (path = ""): Uint8Array => {
    const name = names.get(path.toLowerCase());
    if (name === undefined) return new Uint8Array();
    checkBytes("The unzipped workbook", size += zip.sizeOf(name), DATA_LIMITS.workbookBytes);
    return zip.unpack(name);
  };
  const related = (path: string) => {
    const folder = posix.dirname(path);
    const links = elementsOf(part(posix.join(folder, "_rels", `${posix.basename(path)}.rels`)));
    return (test: (link: Attributes) => boolean): string | undefined => {
      const target = links.find(({ attributes }) => test(attributes))?.attributes.Target;
      return target && posix.resolve("/", folder, target).slice(1);
    };
  };
  const ofType = (type: string) => ({ Type = "" }: Attributes) => Type.endsWith(`/${type}`);

  const main = related("")(ofType("officeDocument")) ?? "";
  const [elements, linked] = [elementsOf(part(main)), related(main)];
  const all = (name: string): Attributes[] =>
    elements.filter(({ element }) => element === name).map(({ attributes }) => attributes);
  if (all("sheet").length === 0) throw zip.refusal();
  return {
    sheets: all("sheet").map(({ name = "", state = "visible", id }) => ({
      name,
      isHidden: state !== "visible",
      xml: () => part(linked(({ Id }) => Id === id)),
    })),
    strings: sharedStrings(part(linked(ofType("sharedStrings")))),
    isDateStyle: dateStyles(part(linked(ofType("styles")))),
    countsFrom1904: all("workbookPr").some(({ date1904 }) => isTrue(date1904)),
    awaitsCalculation: all("calcPr").some(({ fullCalcOnLoad }) => isTrue(fullCalcOnLoad)),
  };
}

/** Joins the runs of a string, without the guide to its sound that Japanese text may have. */
class StringReader {
  #runs = "";
  #last = "";

  close(element: string, text: string): void {
    if (element === "t") [this.#runs, this.#last] = [this.#runs + this.#last, text];
    else if (element === "rPh") this.#last = "";
  }

  take(): string {
    const text = this.#runs + this.#last;
    this.#runs = this.#last = "";
    return text.replace(/_x([\da-f]{4})_/gi, (_, code) => String.fromCharCode(parseInt(code, 16)));
  }
}

function sharedStrings(xml: Uint8Array): string[] {
  const [strings, reader] = [[] as string[], new StringReader()];
  walkXml(xml, {
    close: (element, text) =>
      element === "si" ? strings.push(reader.take()) : reader.close(element, text),
  });
  return strings;
}

function dateStyles(xml: Uint8Array): boolean[] {
  const codes = new Map<string | undefined, string | undefined>();
  const styles: boolean[] = [];
  let isCellStyle = false;
  for (const { element, attributes: { numFmtId, formatCode } } of elementsOf(xml)) {
    if (element === "numFmt") codes.set(numFmtId, formatCode);
    if (element === "cellXfs" || element === "cellStyleXfs") isCellStyle = element === "cellXfs";
    if (element === "xf" && isCellStyle) styles.push(isDate(Number(numFmtId), codes.get(numFmtId)));
  }
  return styles;
}

function isDate(id: number, code: string | undefined): boolean {
  if (code === undefined) return DATE_FORMATS.some(([first, last]) => id >= first && id <= last);
  const isDuration = /\[(?:h+|m+|s+)\]/i.test(code);
  // Quoted words, escaped letters, colours and locales say nothing of the number.
  const pattern = code.replace(/"[^"]*"|[\\_*].|\[[^\]]*\]|General|(?<=s)\.0+/gi, "");
  return !isDuration && /[dmyhs]/i.test(pattern) && !/[0#?]/.test(pattern);
}

type SheetValue = number | string | boolean | Date | undefined;

/** Positions from 0. */
type Place = readonly [row: number, column: number];

/** The cells of one sheet. Its rows may be short, and an empty one is left undefined. */
export interface Sheet {
  readonly rows: (SheetValue[] | undefined)[];
  readonly width: number;
  readonly merges: readonly (readonly [first: Place, last: Place])[];
  /** How many formulas have no stored result, and how many rows are hidden. */
  readonly uncalculated: number;
  readonly hiddenRows: number;
}

const DAY = 86_400_000;
const MARCH_1900 = 61;

export function readSheet(xml: Uint8Array, workbook: Workbook): Sheet {
  const rows: Sheet["rows"] = [];
  const merges: [Place, Place][] = [];
  const inline = new StringReader();
  const zeros: Place[] = [];
  let [row, column, width, uncalculated, results, hiddenRows] = [-1, -1, 0, 0, 0, 0];
  let cell: Attributes = {};
  let stored: string | undefined;
  let isFormula = false;

  function endCell(): void {
    const value = cell.t === "inlineStr"
      ? inline.take() || stored
      : valueOf(stored, cell, workbook);
    if (isFormula) {
      if (value === undefined) uncalculated++;
      else if (Number(stored) === 0 && value !== "") zeros.push([row, column]);
      else results++;
    }
    if (value === undefined || value === "") return;
    width = Math.max(width, column + 1);
    checkExtent(Math.max(rows.length, row + 1), width);
    (rows[row] ??= [])[column] = value;
  }

  walkXml(xml, {
    open(element, attributes) {
      if (element === "c") {
        cell = attributes();
        column = cell.r === undefined ? column + 1 : columnOf(cell.r);
        stored = undefined;
        isFormula = false;
      } else if (element === "row") {
        const { r, hidden } = attributes();
        [row, column] = [r === undefined ? row + 1 : Number(r) - 1, -1];
        if (isTrue(hidden)) hiddenRows++;
      } else if (element === "f") isFormula = true;
      else if (element === "mergeCell") {
        const [first, last = first] = (attributes().ref ?? "").split(":").map(placeOf);
        merges.push([first, last]);
      }
    },
    close(element, text) {
      if (element === "v") stored = text;
      else if (element === "c") endCell();
      else inline.close(element, text);
    },
  });
  // XlsxWriter, which pandas uses, stores 0 for every formula.
  if (workbook.awaitsCalculation && results === 0) {
    for (const [row, column] of zeros) rows[row]![column] = undefined;
    uncalculated += zeros.length;
  }
  return { rows, width, merges, uncalculated, hiddenRows };
}

/** An error, such as #DIV/0!, is its text. */
function valueOf(
  stored: string | undefined,
  { t = "n", s }: Attributes,
  book: Workbook,
): SheetValue {
  if (t === "str" || stored === undefined) return stored;
  if (stored === "") return undefined;
  if (t === "s") return book.strings[Number(stored)] ?? lostString();
  if (t === "b") return isTrue(stored);
  const number = t === "d" ? parseDate(stored) : t === "n" ? Number(stored) : NaN;
  if (Number.isNaN(number)) return stored;
  if (t === "d") return new Date(number);
  return book.isDateStyle[Number(s ?? 0)] ? dateOf(number, book) : number;
}

function lostString(): never {
  throw new Error("a cell points to a string that is not there");
}

/** A number past any calendar stays a number. */
function dateOf(days: number, { countsFrom1904 }: Workbook): Date | number {
  // Excel counts a 29 February in 1900, which had none.
  const start = countsFrom1904
    ? Date.UTC(1904, 0, 1)
    : Date.UTC(1899, 11, days >= 1 && days < MARCH_1900 ? 31 : 30);
  const date = new Date(start + Math.round(days * DAY));
  return date.getUTCFullYear() <= 9999 ? date : days;
}

function columnOf(reference: string): number {
  let column = 0;
  for (let at = 0, code; (code = reference.charCodeAt(at)) > 64; at++) {
    column = column * 26 + code % 32;
  }
  return column - 1;
}

function placeOf(reference: string): Place {
  return [Number(reference.replace(/\D/g, "")) - 1, columnOf(reference)];
}

function checkExtent(rows: number, columns: number): void {
  if (rows * columns <= DATA_LIMITS.sheetCells) return;
  throw new LeaveoutError(
    "too-large",
    `A sheet reaches to row ${withCommas(rows)} and column ${withCommas(columns)}, over the ` +
      `limit of ${
        withCommas(DATA_LIMITS.sheetCells)
      } cells. Delete any stray cell far from the data, ` +
      "or save it as CSV.",
  );
}

type Attributes = Readonly<Record<string, string | undefined>>;

/** What to do at each element, which is named without its prefix. */
interface Visitor {
  open?(element: string, attributes: () => Attributes): void;
  /** The text is all that came since the last tag opened. */
  close?(element: string, text: string): void;
}

/** Walks through XML a piece at a time, since a full sheet's is longer than a string can be. */
function walkXml(bytes: Uint8Array, { open, close }: Visitor): void {
  if (bytes.length === 0) return;
  const parser = new Parser();
  const local = (name: string): string => name.slice(name.indexOf(":") + 1);
  let text = "";
  parser.on("openTag", (name: string, attributes: () => Attributes) => {
    text = "";
    open?.(local(name), attributes);
  });
  parser.on("text", (more: string) => text += decode(more));
  parser.on("cdata", (more: string) => text += more);
  parser.on("closeTag", (name: string) => close?.(local(name), text));
  for (const piece of new TextFile(bytes).pieces()) parser.write(piece);
  parser.end();
}

/** Every element of a small document, with its attributes decoded and without their prefixes. */
function elementsOf(bytes: Uint8Array): { element: string; attributes: Attributes }[] {
  const elements: { element: string; attributes: Attributes }[] = [];
  walkXml(bytes, {
    open(element, attributes) {
      const entries = Object.entries(attributes() || {})
        .map(([name, value]) => [name.replace(/^(?!xmlns).*:/, ""), decode(value)]);
      elements.push({ element, attributes: Object.fromEntries(entries) });
    },
  });
  return elements;
}

function isTrue(attribute: string | undefined): boolean {
  return attribute === "1" || attribute === "true";
}
