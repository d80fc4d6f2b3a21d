import { strFromU8, strToU8, unzipSync, zipSync } from "npm:fflate@0.8.4";
import { LeaveoutError } from "../../common/leaveout_error.ts";
import { quotedList, withCommas } from "../../common/phrases.ts";
import { checkBytes, LIMITS } from "../limits.ts";

/** Stands in a cell whose formula was never calculated. */
export const UNCALCULATED = "#UNCALCULATED!";

const ERROR_TYPE = /(<(?:\w+:)?c\s[^<>]*?\bt=)["']e["']/g;
const FORMULA_WITHOUT_VALUE =
  /<c (r="\w+")(?![^<>]*t="str")[^<>]*><f(?:\s[^<>]*)?(?:\/>|>[^<]*<\/f>)(?:<v ?\/>|<v><\/v>)?<\/c>/g;
const ROW_OR_FILLED_CELL =
  /<(?:\w+:)?(?:row|c(?![^<>]*\/>))\s[^<>]*?\br=["']([^"'<>]*?)(\d[^"'<>]*)["']/g;

/**
 * The workbook, made safe for the library that reads it. That library unzips without limit, fills
 * the whole rectangle up to the farthest cell, and makes error cells empty without a word.
 */
export function repack(bytes: Uint8Array): ArrayBuffer {
  const names: string[] = [];
  let size = 0;
  const parts = unzipSync(bytes, {
    filter: ({ name, originalSize, size: zippedSize }) => {
      names.push(name);
      const isNeeded = /^xl\/(?!pivotCache|calcChain|drawings|charts).*\.(?:xml|rels)$/.test(name);
      if (isNeeded) {
        checkBytes(
          "The unzipped workbook",
          size += Math.max(originalSize, zippedSize),
          LIMITS.documentBytes,
        );
      }
      return isNeeded;
    },
  });
  if (!names.includes("xl/workbook.xml")) {
    throw new LeaveoutError(
      "unsupported-format",
      `The file is a zip archive of ${quotedList(names)}, and not an .xlsx workbook. ` +
        "Unzip it and read one file, or save the spreadsheet as .xlsx.",
    );
  }
  for (const [name, part] of Object.entries(parts)) {
    const xml = strFromU8(part);
    if (!xml.includes("sheetData")) continue;
    checkExtent(xml);
    parts[name] = strToU8(
      xml.replace(ERROR_TYPE, '$1"str"').replace(
        FORMULA_WITHOUT_VALUE,
        `<c $1 t="str"><v>${UNCALCULATED}</v></c>`,
      ),
    );
  }
  return zipSync(parts, { level: 0 }).buffer as ArrayBuffer;
}

function checkExtent(xml: string): void {
  let [rows, columns, lastRow] = [0, 1, 0];
  for (const [, letters, digits] of xml.matchAll(ROW_OR_FILLED_CELL)) {
    lastRow = Math.max(lastRow, Number(digits));
    if (letters === "") continue;
    rows = Math.max(rows, Number(digits));
    let column = 0;
    for (let place = 0; place < letters.length; place++) {
      column = column * 26 + letters.charCodeAt(place) - 64;
    }
    columns = Math.max(columns, column);
  }
  if (Math.max(lastRow, rows * columns) <= LIMITS.sheetCells) return;
  throw new LeaveoutError(
    "too-large",
    `A sheet reaches to row ${withCommas(lastRow)} and column ${withCommas(columns)}, over the ` +
      `limit of ${withCommas(LIMITS.sheetCells)} cells. Delete any stray cell far from the data, ` +
      "or save it as CSV.",
  );
}
