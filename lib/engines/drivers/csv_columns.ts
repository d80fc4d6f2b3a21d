/**
 * DuckDB splits the cells, and `readData`'s rules judge the first of them. DuckDB's own guesses
 * would make "yes" a boolean, and round a late 1.5 in a column of whole numbers.
 */

import { statSync } from "node:fs";
import { advisedNote, caveatOf, type Note } from "../../common/note.ts";
import type { CellRules, Column } from "../../data/column.ts";
import { columnFromText } from "../../data/column_from_text.ts";
import { cellRules, type ReadOptions } from "../../data/files/options.ts";
import { USUAL_MARKERS } from "../../data/parse_cell.ts";
import { DIALECTS } from "../sql.ts";
import { type CsvSample, sampleCsv } from "./csv_sample.ts";
import { BAD_CELL, fileList } from "./duckdb.ts";
import type { Files, SourceColumn } from "./engine.ts";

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
export type ScanOptions = Omit<ReadOptions, "format" | "skipFooter" | "sheet">;

const { name: quoted, text, double, nan } = DIALECTS.DuckDB;

/** The largest file's first bytes settle the types, and each other's only its layout. */
const JUDGED_BYTES = 2 ** 19, LAYOUT_BYTES = 2 ** 12;
/** Nothing is guessed, padded or passed over. */
const STRICT = "auto_detect = false, header = false, quote = '\"', strict_mode = true, " +
  "null_padding = false, ignore_errors = false, hive_types_autocast = false";
const OTHER_NUMERIC_MARKERS = ["na", "n/a", "nan", "-nan", "null", "nat"];
/** A sign, zero or mark that adds nothing, or an exponent. */
const ODD_SPELLING = /^ *(?:\+|-?0\d|-?[.,])|[.,](?:\d*0)? *$|\d[eE]/;
const GROUPED = /[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?/;
const DATE_FORMS = ["%d%b%Y", "%d-%b-%Y", "%d %b %Y", "%b %d, %Y", "%B %d, %Y"];

export function csvColumns(
  files: readonly string[],
  options: ScanOptions,
): Pick<Files, "from" | "columns"> {
  const sizes = files.map((file) => statSync(file).size);
  const largest = sizes.indexOf(sizes.reduce((a, b) => Math.max(a, b)));
  const partitions = partitionsOf(files);
  const types = Object.entries(options.types ?? {}).filter(([name]) => !partitions.has(name));
  const judged = sampleCsv(
    files[largest],
    { ...options, types: Object.fromEntries(types) },
    JUDGED_BYTES,
  );
  const { decimal, dataset } = judged;
  const layouts = files.map((file, f) => {
    const { dataset: _, isWhole: __, ...layout } = f === largest
      ? judged
      : sampleCsv(file, { ...options, types: undefined, decimal: decimal ?? "." }, LAYOUT_BYTES);
    return { ...layout, decimal };
  });
  const names = [...new Set([...dataset.names, ...partitions.keys()])];
  const groups = Map.groupBy(files.keys(), (f) => JSON.stringify(layouts[f]));
  const selects = Array.from(groups.values(), (group) => {
    const { names: own, delimiter, skip, escape, encoding } = layouts[group[0]];
    const cells = names.map((name, j) => {
      const cell = own.includes(name)
        ? `"field ${own.indexOf(name)}"`
        : partitions.has(name)
        ? quoted(name)
        : "NULL";
      return `CAST(${cell} AS VARCHAR) AS cell${j}`;
    });
    return `SELECT ${cells.join(", ")} FROM read_csv(${
      fileList(group.map((f) => files[f]))
    }, ${STRICT}, ` +
      `columns = {${own.map((_, j) => `'field ${j}': 'VARCHAR'`).join(", ")}}, skip = ${skip}, ` +
      `delim = ${text(delimiter)}, escape = ${text(escape)}, encoding = '${encoding}', ` +
      `hive_partitioning = ${partitions.size > 0})`;
  });
  const columns = cellRules(names, { ...options, decimal }).map((rules, j): SourceColumn => {
    const { name } = rules, levels = partitions.get(name);
    const column = dataset.names.includes(name)
      ? dataset.column(name, "scan")
      : columnFromText({ codes: Int32Array.from(levels!.keys()), levels: levels! }, rules);
    return {
      ...converted(column, `cell${j}`, rules, judged),
      notes: column.notes?.map((note) =>
        judged.isWhole && files.length === 1 ? note : uncounted(note)
      ),
      lackedBy: levels ? undefined : files.find((_, f) => !layouts[f].names.includes(name)),
    };
  });
  return { from: `(${selects.join(" UNION ALL ")})`, columns };
}

/** The values of each folder such as year=2020 that every file is in. */
function partitionsOf(files: readonly string[]): Map<string, string[]> {
  const pairs = files.map((
    file,
  ) => [...file.matchAll(/(?<=[\\/])([^\\/=]+)=([^\\/=]*)(?=[\\/])/g)]);
  const keysOf = (found: RegExpExecArray[]): string => found.map(([, key]) => key).join("/");
  if (pairs.some((found) => keysOf(found) !== keysOf(pairs[0]))) return new Map();
  return new Map(
    pairs[0].map(([, key], k) => [key, [...new Set(pairs.map((found) => found[k][2]))]]),
  );
}

/** A note from the first rows cannot say how many rows it bears on. */
function uncounted(note: Note): Note {
  const caveat = caveatOf(note);
  return advisedNote(
    note.code,
    caveat.replace(/ \([\d,]+ rows?\)/, ""),
    note.message.slice(caveat.length).trim(),
  );
}

/** The SQL that reads every cell as these first ones were read. */
function converted(
  column: Column,
  raw: string,
  rules: CellRules,
  { delimiter }: CsvSample,
): SourceColumn {
  const { name } = rules, { type } = column, cell = `trim(coalesce(${raw}, ''))`;
  const markers = new Set(["", ...rules.missing ?? USUAL_MARKERS]);
  if (column.notes?.some(({ code }) => code === "na-kept")) markers.delete("NA");
  // A long IN would become a join, which every cell would go through.
  const among = (value: string, list: Iterable<string>): string =>
    `list_contains([${Array.from(list, text).join(", ")}], ${value})`;
  const asText = `CASE WHEN ${among(cell, markers)} THEN '' ELSE nfc_normalize(${cell}) END`;
  if (type === "text") return { name, type, sql: asText, stray: column.stray };

  const isMissing = among(cell, markers) +
    (rules.missing ? "" : ` OR ${among(`lower(${cell})`, OTHER_NUMERIC_MARKERS)}`);
  const rest =
    `", which a scan cannot read as a ${type}, as it did the first cells. Correct it, or ` +
    'give scanData the option "missing", "types" or "decimal".';
  const refusal = `error(${text(`${BAD_CELL}The column "${name}" has the cell "`)} || ${cell} || ${
    text(rest)
  })`;
  const parsed = type === "number" ? numberIn(raw, cell, rules, delimiter) : PARSERS[type](cell);
  // A marker such as -99 is itself a number, so it must be looked for first.
  const value = rules.missing ? `CASE WHEN NOT (${isMissing}) THEN ${parsed} END` : parsed;
  const sql = `coalesce(${value}, CASE WHEN ${isMissing} THEN ${nan} ELSE ${refusal} END)`;
  if (type !== "number") return { name, type, sql };
  const isOdd = `regexp_matches(${raw}, ${text(ODD_SPELLING.source)})`;
  return { name, type, sql, digits: asText, spelling: { isOdd, decimal: rules.decimal } };
}

/** SQL for a cell as a double, or NULL if it is not of the type. */
const PARSERS = {
  boolean: (cell: string): string =>
    `CASE lower(${cell}) WHEN 'true' THEN 1e0 WHEN 'false' THEN 0e0 END`,
  date(cell: string): string {
    const other = `try_strptime(${cell}, [${DATE_FORMS.map(text).join(", ")}])`;
    return double(`coalesce(epoch_ms(TRY_CAST(${cell} AS TIMESTAMPTZ)), epoch_ms(${other}))`);
  },
};

function numberIn(raw: string, cell: string, { decimal }: CellRules, delimiter: string): string {
  const cast = (digits: string): string => `TRY_CAST(${digits} AS DOUBLE)`;
  // Among semicolons, a point may part thousands.
  if (decimal === undefined) return cast(delimiter === ";" ? `replace(${raw}, '.', '?')` : raw);
  const pointed = (value: string): string =>
    decimal === "," ? `translate(${value}, ',.', '.,')` : value;
  const ungrouped = `CASE WHEN regexp_full_match(${pointed(cell)}, ${text(GROUPED.source)}) ` +
    `THEN replace(${pointed(cell)}, ',', '') END`;
  return `coalesce(${cast(pointed(raw))}, ${cast(ungrouped)})`;
}
