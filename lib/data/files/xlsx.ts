/** .xlsx, streamed: a full sheet's XML is longer than a string can be, and SheetJS needs one. */

import { posix } from "node:path";
import { decode, Parser } from "npm:saxen@11.2.0";
import { checkBytes, damaged, DATA_LIMITS } from "../errors.ts";
import { parseDate } from "../parse_cell.ts";
import type { Zip } from "./archives.ts";
import type { CellPlace, SheetEntry, SheetValue } from "./sheet.ts";
import { isDateFormat, serialDate, Sheet } from "./sheet.ts";
import { openText, textPieces } from "./text_file.ts";

/** What the sheets of an .xlsx file share. */
interface SharedParts {
  readonly strings: readonly string[];
  /** For each style, whether it shows a number as a date. */
  readonly isDateStyle: readonly boolean[];
  readonly countsFrom1904: boolean;
  /** Whether its writer left the formulas for a spreadsheet to calculate. */
  readonly awaitsCalculation: boolean;
}

type Attributes = Readonly<Record<string, string | undefined>>;

/** The ranges of Excel's own formats that are dates or times. */
const DATE_FORMATS = [[14, 22], [27, 36], [45, 45], [47, 47], [50, 58], [71, 81]];

/** Finds the parts by their relationships, as the standard asks: their paths may be any. */
export async function openXlsx(zip: Zip): Promise<SheetEntry[]> {
  const names = new Map(zip.names.map((name) => [name.toLowerCase(), name]));
  let size = 0;
  const part = async (path = ""): Promise<Uint8Array> => {
    const name = names.get(path.toLowerCase());
    if (name === undefined) return new Uint8Array();
    checkBytes("The unzipped workbook", size += zip.sizeOf(name), DATA_LIMITS.workbookBytes);
    return await zip.read(name);
  };
  const related = async (path: string) => {
    const folder = posix.dirname(path);
    const list = await part(posix.join(folder, "_rels", `${posix.basename(path)}.rels`));
    const links = await elementsOf(list);
    return (test: (link: Attributes) => boolean): string | undefined => {
      const target = links.find(test)?.Target;
      return target && posix.resolve("/", folder, target.replaceAll("\\", "/")).slice(1);
    };
  };
  const ofType = (type: string) => ({ Type = "" }: Attributes) => Type.endsWith(`/${type}`);

  const main = (await related(""))(ofType("officeDocument")) ?? "";
  const [elements, linked] = [await elementsOf(await part(main)), await related(main)];
  const all = (name: string): Attributes[] => elements.filter(({ element }) => element === name);
  if (all("sheet").length === 0) throw zip.refusal();
  const shared: SharedParts = {
    strings: await sharedStrings(await part(linked(ofType("sharedStrings")))),
    isDateStyle: await dateStyles(await part(linked(ofType("styles")))),
    countsFrom1904: all("workbookPr").some(({ date1904 }) => isTrue(date1904)),
    awaitsCalculation: all("calcPr").some(({ fullCalcOnLoad }) => isTrue(fullCalcOnLoad)),
  };
  return all("sheet").map(({ name = "", state = "visible", id }) => ({
    name,
    isHidden: state !== "visible",
    read: async () => readSheet(name, await part(linked(({ Id }) => Id === id)), shared),
  }));
}

async function sharedStrings(xml: Uint8Array): Promise<string[]> {
  const strings: string[] = [];
  await walkXml(xml, { close: (element, text) => element === "si" && strings.push(text) });
  return strings;
}

async function dateStyles(xml: Uint8Array): Promise<boolean[]> {
  const codes = new Map<string | undefined, string | undefined>();
  const styles: boolean[] = [];
  let isCellStyle = false;
  for (const { element, numFmtId, formatCode } of await elementsOf(xml)) {
    if (element === "numFmt") codes.set(numFmtId, formatCode);
    if (element === "cellXfs" || element === "cellStyleXfs") isCellStyle = element === "cellXfs";
    if (element === "xf" && isCellStyle) styles.push(isDate(Number(numFmtId), codes.get(numFmtId)));
  }
  return styles;
}

function isDate(id: number, code: string | undefined): boolean {
  if (code !== undefined) return isDateFormat(code);
  return DATE_FORMATS.some(([first, last]) => id >= first && id <= last);
}

async function readSheet(name: string, xml: Uint8Array, book: SharedParts): Promise<Sheet> {
  const sheet = new Sheet(name);
  const zeros: CellPlace[] = [];
  let [row, column, results] = [-1, -1, 0];
  let cell: Attributes = {};
  let stored: string | undefined;
  let isFormula = false;

  function endCell(inline: string): void {
    const value = cell.t === "inlineStr" ? inline || stored : valueOf(stored, cell, book);
    if (isFormula) {
      if (value === undefined) sheet.uncalculated++;
      else if (Number(stored) === 0 && value !== "") zeros.push([row, column]);
      else results++;
    }
    sheet.set(row, column, value);
  }

  await walkXml(xml, {
    open(element, attributes) {
      if (element === "c") {
        cell = attributes();
        column = cell.r === undefined ? column + 1 : columnOf(cell.r);
        stored = undefined;
        isFormula = false;
      } else if (element === "row") {
        const { r, hidden } = attributes();
        [row, column] = [r === undefined ? row + 1 : Number(r) - 1, -1];
        if (isTrue(hidden)) sheet.hiddenRows++;
      } else if (element === "f") isFormula = true;
      else if (element === "mergeCell") {
        const [first, last = first] = (attributes().ref ?? "").split(":").map(placeOf);
        sheet.merges.push([first, last]);
      }
    },
    close(element, text) {
      if (element === "v") stored = text;
      else if (element === "c") endCell(text);
    },
  });
  // XlsxWriter, which pandas uses, stores 0 for every formula.
  if (book.awaitsCalculation && results === 0) {
    for (const [row, column] of zeros) sheet.rows[row]![column] = undefined;
    sheet.uncalculated += zeros.length;
  }
  return sheet;
}

/** An error, such as #DIV/0!, is its text. */
function valueOf(stored: string | undefined, cell: Attributes, book: SharedParts): SheetValue {
  const { t = "n", s = 0 } = cell;
  if (t === "str" || stored === undefined) return stored;
  if (stored === "") return undefined;
  if (t === "s") {
    if (Number(stored) in book.strings) return book.strings[Number(stored)];
    throw damaged("an Excel workbook", "a cell points to a string that is not there");
  }
  if (t === "b") return isTrue(stored);
  const number = t === "d" ? parseDate(stored) : t === "n" ? Number(stored) : NaN;
  if (Number.isNaN(number)) return stored;
  if (t === "d") return new Date(number);
  return book.isDateStyle[Number(s)] ? serialDate(number, book.countsFrom1904) : number;
}

function columnOf(reference: string): number {
  let column = 0;
  for (let at = 0, code; (code = reference.charCodeAt(at)) > 64; at++) {
    column = column * 26 + code % 32;
  }
  return column - 1;
}

function placeOf(reference: string): CellPlace {
  return [Number(reference.replace(/\D/g, "")) - 1, columnOf(reference)];
}

/** What to do at each element, which is named without its prefix. */
interface Visitor {
  open?(element: string, attributes: () => Attributes): void;
  /** The text of a cell or a shared string is its runs, joined. Any other's follows its last tag. */
  close?(element: string, text: string): void;
}

async function walkXml(bytes: Uint8Array, { open, close }: Visitor): Promise<void> {
  if (bytes.length === 0) return;
  const parser = new Parser();
  const local = (name: string): string => name.slice(name.indexOf(":") + 1);
  const runs: string[] = [];
  let text = "";
  parser.on("openTag", (name: string, attributes: () => Attributes) => {
    text = "";
    open?.(local(name), attributes);
  });
  parser.on("text", (more: string) => text += decode(more));
  parser.on("cdata", (more: string) => text += more);
  parser.on("closeTag", (name: string) => {
    const element = local(name);
    if (element === "t") runs.push(text);
    // That run was a guide to the sound of Japanese text.
    if (element === "rPh") runs.pop();
    close?.(element, element === "si" || element === "c" ? joined(runs.splice(0)) : text);
  });
  for await (const piece of textPieces(await openText(() => [bytes]))) parser.write(piece);
  parser.end();
}

/** A control character is written as in "_x000D_". */
function joined(runs: readonly string[]): string {
  const letter = (_: string, code: string): string => String.fromCharCode(parseInt(code, 16));
  return runs.join("").replace(/_x([\da-f]{4})_/gi, letter);
}

/** The decoded attributes, without prefixes, of each element of a small document, and its name. */
async function elementsOf(bytes: Uint8Array): Promise<Attributes[]> {
  const elements: Attributes[] = [];
  await walkXml(bytes, {
    open(element, attributes) {
      const entries = Object.entries(attributes() || {})
        .map(([name, value]) => [name.replace(/^(?!xmlns).*:/, ""), decode(value)]);
      elements.push({ ...Object.fromEntries(entries), element });
    },
  });
  return elements;
}

function isTrue(attribute: string | undefined): boolean {
  return attribute === "1" || attribute === "true";
}
