import { posix } from "node:path";
import type { Zip } from "../files/zip.ts";
import { checkBytes, LIMITS } from "../limits.ts";
import { type Attributes, elementsOf, isTrue, walkXml } from "./walk_xml.ts";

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
    checkBytes("The unzipped workbook", size += zip.sizeOf(name), LIMITS.workbookBytes);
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
export class StringReader {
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
