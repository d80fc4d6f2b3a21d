/**
 * DuckDB splits the cells, and `readData`'s rules judge the first of them. DuckDB's own guesses
 * would make "yes" a boolean, and round a late 1.5 in a column of whole numbers.
 */

import { LeaveoutError } from "../../common/leaveout_error.ts";
import { withCommas } from "../../common/phrases.ts";
import { type CellRules, USUAL_MARKERS } from "../../data/cell_rules.ts";
import { columnFromText } from "../../data/cells/column_from_text.ts";
import { looksNumeric } from "../../data/cells/parse_number.ts";
import { TextCollector } from "../../data/cells/text_collector.ts";
import { cellRules } from "../../data/reading/check_options.ts";
import type { ReadOptions } from "../../data/reading/read_options.ts";
import { DIALECTS } from "../sql/dialect.ts";
import { BAD_CELL, type DuckDb } from "./duckdb.ts";
import { type Files, readAll, type SourceColumn } from "./engine.ts";

/**
 * What `scanData` is told about CSV files, in place of its guesses. Each option is `readData`'s.
 *
 * @example
 * ```ts
 * import type { ScanOptions } from "../../../mod.ts";
 *
 * const survey: ScanOptions = { missing: [-99, "refused"], types: { zip: "text" } };
 * ```
 */
export type ScanOptions = Pick<ReadOptions, "delimiter" | "decimal" | "missing" | "types">;

const { name: quoted, text, double, nan } = DIALECTS.DuckDB;

const JUDGED_ROWS = 20_000, JUDGED_CELLS = 1_000_000;
/** Nothing is skipped, padded or taken for a comment. */
const STRICT = "header = true, skip = 0, comment = '', quote = '\"', escape = '\"', " +
  "all_varchar = true, strict_mode = true, null_padding = false, ignore_errors = false";
const OTHER_NUMERIC_MARKERS = ["na", "n/a", "nan", "-nan", "null", "nat"];
/** A sign, zero or mark that adds nothing, or an exponent. */
const ODD_SPELLING = /^ *(?:\+|-?0\d|-?[.,])|[.,](?:\d*0)? *$|\d[eE]/;
const DATE_FORMS = ["%d%b%Y", "%d-%b-%Y", "%d %b %Y", "%b %d, %Y", "%B %d, %Y"];

export async function csvColumns(
  engine: DuckDb,
  files: string,
  options: ScanOptions,
): Promise<Pick<Files, "from" | "columns">> {
  const delimiter = options.delimiter ?? await sniffDelimiter(engine);
  const from = `read_csv(${files}, ${STRICT}, delim = ${text(delimiter)}, union_by_name = true, ` +
    "sample_size = 1, hive_types_autocast = false)";
  const [names] = await readAll(
    engine,
    `SELECT column_name FROM (DESCRIBE SELECT * FROM ${from})`,
  ) as string[][];
  // DuckDB has numbered any repeated name.
  if (names.every((name) => looksNumeric(name.replace(/_\d+$/, "")))) {
    throw new LeaveoutError(
      "no-header",
      "The file's first row is numbers, and scanData needs the columns' names there. Add them.",
    );
  }
  const cellOf = (name: string): string => `trim(coalesce(${quoted(name)}, ''))`;
  const rows = Math.min(JUDGED_ROWS, Math.ceil(JUDGED_CELLS / names.length));
  const cells = await readAll(
    engine,
    `SELECT ${names.map(cellOf).join(", ")} FROM ${from} LIMIT ${rows}`,
  ) as string[][];
  const hasCommas = delimiter !== "," &&
    cells.some((column) => column.some((cell) => /^-?\d+,(?:\d\d?|\d{4,})$/.test(cell)));
  const decimal = options.decimal ?? (hasCommas ? "," : ".");
  const columns = cellRules(names, { ...options, decimal }).map((rules, j) =>
    judged(cells[j] ?? [], cellOf(rules.name), rules)
  );
  return { from, columns };
}

async function sniffDelimiter(engine: DuckDb): Promise<string> {
  const [first] = await engine.files(), pattern = first.replace(/[*?[]/g, "[$&]");
  // Ragged rows are let by here, to be refused by their line when they are read.
  const sql = `SELECT Delimiter FROM sniff_csv(${text(pattern)}, ignore_errors = true)`;
  return (await readAll(engine, sql))[0][0] as string;
}

function judged(cells: readonly string[], cell: string, rules: CellRules): SourceColumn {
  const { name } = rules, collector = new TextCollector(name, cells.length + 1);
  for (const each of cells) collector.add(each);
  const column = columnFromText(collector.finish(), rules), { type } = column;
  const markers = new Set(["", ...rules.missing ?? USUAL_MARKERS]);
  // "NA" may have been kept, as Namibia's code.
  const keepsNa = type === "text" && column.codes[cells.indexOf("NA")] >= 0;
  if (keepsNa) markers.delete("NA");
  // A long IN would become a join, which every cell would go through.
  const among = (value: string, list: Iterable<string>): string =>
    `list_contains([${Array.from(list, text).join(", ")}], ${value})`;
  const asText = `CASE WHEN ${among(cell, markers)} THEN '' ELSE ${cell} END`;
  if (type === "text") return { name, type, sql: asText, stray: column.stray };

  const isMissing = among(cell, markers) +
    (rules.missing ? "" : ` OR ${among(`lower(${cell})`, OTHER_NUMERIC_MARKERS)}`);
  const refusal = `error(${text(`${BAD_CELL}The column "${name}" has the cell "`)} || ${cell} || ${
    text(
      `", though its first ${withCommas(cells.length)} rows are of the type "${type}". Correct ` +
        `the cell, or give scanData the option "missing" or "types".`,
    )
  })`;
  const parsed = parser(type, cell, rules);
  // A marker such as -99 is itself a number, so it must be looked for first.
  const value = rules.missing ? `CASE WHEN NOT (${isMissing}) THEN ${parsed} END` : parsed;
  const sql = `coalesce(${value}, CASE WHEN ${isMissing} THEN ${nan} ELSE ${refusal} END)`;
  if (type !== "number") return { name, type, sql };
  const isOdd = `regexp_matches(${quoted(name)}, ${text(ODD_SPELLING.source)})`;
  return { name, type, sql, digits: asText, spelling: { isOdd, decimal: rules.decimal } };
}

/** SQL for a cell as a double, or NULL if it is not of the type. */
function parser(type: SourceColumn["type"], cell: string, { name, decimal }: CellRules): string {
  if (type === "boolean") {
    return `CASE lower(${cell}) WHEN 'true' THEN 1e0 WHEN 'false' THEN 0e0 END`;
  }
  if (type === "date") {
    const other = `try_strptime(${cell}, [${DATE_FORMS.map(text).join(", ")}])`;
    return double(`coalesce(epoch_ms(TRY_CAST(${cell} AS TIMESTAMPTZ)), epoch_ms(${other}))`);
  }
  const digits = decimal === "," ? `translate(${cell}, ',.', '.,')` : quoted(name);
  return `TRY_CAST(${digits} AS DOUBLE)`;
}
