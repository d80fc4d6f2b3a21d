import Papa from "npm:papaparse@5.7.2";

/** Whole lines, split into cells. */
export interface Split {
  readonly rows: string[][];
  /** The first row with a quote that is never closed, or is closed in the middle of a cell. */
  readonly fault?: { readonly row: number; readonly isUnclosed: boolean };
}

interface Parser {
  parse(text: string): { data: string[][]; errors: { code: string; row: number }[] };
}

const PARSERS = new Map<string, Parser>();
const QUOTED = '"[^"]*(?:""[^"]*)*"';
const QUOTED_OR_SPACES = new RegExp(`(?<![^ \\t\\n])${QUOTED}|[ \\t]+`, "g");

/** Splits text whose every line ends in "\n". A space as the delimiter means any run of them. */
export function splitCells(text: string, delimiter: string): Split {
  const { data, errors } = delimiter === " "
    ? parserFor("\t").parse(tabbed(text))
    : parserFor(delimiter).parse(unpadded(text, delimiter));
  const [error] = errors;
  if (error === undefined) return { rows: data.slice(0, -1) };
  return { rows: data, fault: { row: error.row, isUnclosed: error.code === "MissingQuotes" } };
}

/**
 * Papa.parse makes a parser at each call, which keeps its rows alive until a full collection and
 * so halves the speed. Its "fast" mode is the slower one in V8.
 */
function parserFor(delimiter: string): Parser {
  const parser = PARSERS.get(delimiter) ??
    new Papa.Parser({ delimiter, newline: "\n", fastMode: false });
  PARSERS.set(delimiter, parser);
  return parser;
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
