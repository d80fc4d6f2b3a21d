import Papa from "npm:papaparse@5.7.2";

/** Whole lines, split into cells. */
export interface Split {
  readonly rows: string[][];
  /** The first row with a quote that is never closed, or is closed in the middle of a cell. */
  readonly fault?: { readonly row: number; readonly isUnclosed: boolean };
}

interface Parsed {
  readonly data: string[][];
  readonly errors: readonly { readonly code: string; readonly row: number }[];
}

const QUOTED = '"[^"]*(?:""[^"]*)*"';
const QUOTED_OR_SPACES = new RegExp(`(?<![^ \\t\\n])${QUOTED}|[ \\t]+`, "g");

/** Splits text whose every line ends in "\n". A space as the delimiter means any run of them. */
export function splitCells(text: string, delimiter: string): Split {
  const isSpaced = delimiter === " ";
  const { data, errors }: Parsed = Papa.parse(isSpaced ? tabbed(text) : unpadded(text, delimiter), {
    delimiter: isSpaced ? "\t" : delimiter,
    newline: "\n",
  });
  const [error] = errors;
  if (error === undefined) return { rows: data.slice(0, -1) };
  return { rows: data, fault: { row: error.row, isUnclosed: error.code === "MissingQuotes" } };
}

/** One tab between cells, and nothing at the ends of a line. */
function tabbed(text: string): string {
  if (!text.includes('"')) return text.replace(/[ \t]+/g, "\t").replace(/^\t|\t$/gm, "");
  return text.replace(QUOTED_OR_SPACES, (match, at: number) => {
    if (match.startsWith('"')) return match;
    return at === 0 || text[at - 1] === "\n" || text[at + match.length] === "\n" ? "" : "\t";
  });
}

/** Without the spaces before an opening quote, which would make the parser take it literally. */
function unpadded(text: string, delimiter: string): string {
  if (!text.includes(' "')) return text;
  const start = `(^|\\u${delimiter.charCodeAt(0).toString(16).padStart(4, "0")})`;
  return text.replace(
    new RegExp(`${start} *(?:(${QUOTED})|("[^"]*(?:""[^"]*)*$(?!\\n)))`, "gm"),
    "$1$2$3",
  );
}
