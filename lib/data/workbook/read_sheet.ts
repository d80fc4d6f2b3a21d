import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";
import { parseDate } from "../cells/parse_date.ts";
import { LIMITS } from "../limits.ts";
import { StringReader, type Workbook } from "./open_workbook.ts";
import { type Attributes, isTrue, walkXml } from "./walk_xml.ts";

export type SheetValue = number | string | boolean | Date | undefined;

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
  if (rows * columns <= LIMITS.sheetCells) return;
  throw new LeaveoutError(
    "too-large",
    `A sheet reaches to row ${withCommas(rows)} and column ${withCommas(columns)}, over the ` +
      `limit of ${withCommas(LIMITS.sheetCells)} cells. Delete any stray cell far from the data, ` +
      "or save it as CSV.",
  );
}
